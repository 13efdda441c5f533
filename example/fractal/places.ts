/** A view of the Mandelbrot set: its centre, and how much of the real axis it spans. */
export interface View {
  x: number;
  y: number;
  span: number;
}

export const places: { title: string; view: View }[] = [
  { title: 'Seahorse Valley', view: { x: -0.7475, y: 0.1155, span: 0.014 } },
  { title: 'Elephant Valley', view: { x: 0.2855, y: 0.0115, span: 0.006 } },
  { title: 'Double Spiral', view: { x: -0.74364, y: 0.13183, span: 0.00012 } },
  { title: 'Triple Spiral', view: { x: -0.0888, y: 0.6549, span: 0.004 } },
  { title: 'Lightning', view: { x: -0.1607, y: 1.0368, span: 0.07 } },
  { title: 'The Whole Set', view: { x: -0.7, y: 0, span: 3.6 } },
];

export function findPlaces(typed: string): typeof places {
  return places.filter(({ title }) => title.toLowerCase().includes(typed.trim().toLowerCase()));
}
