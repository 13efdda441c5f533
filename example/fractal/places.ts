/** A view of the Mandelbrot set: its centre, and how much of the real axis it spans. */
export interface View {
  x: number;
  y: number;
  span: number;
}

export const places = new Map<string, View>([
  ['Seahorse Valley', { x: -0.7475, y: 0.1155, span: 0.014 }],
  ['Elephant Valley', { x: 0.2855, y: 0.0115, span: 0.006 }],
  ['Double Spiral', { x: -0.74364, y: 0.13183, span: 0.00012 }],
  ['Triple Spiral', { x: -0.0888, y: 0.6549, span: 0.004 }],
  ['Lightning', { x: -0.1607, y: 1.0368, span: 0.07 }],
  ['The Whole Set', { x: -0.7, y: 0, span: 3.6 }],
]);
