import { colourAt, type Colour, type Palette } from './palettes.ts';
import type { View } from './places.ts';

export interface Picture {
  view: View;
  palette: Palette;
  /** The width in pixels. */
  size: number;
}

const MAX_STEPS = 1500;
const ESCAPE_RADIUS = 100;
const INSIDE: Colour = [6, 4, 14];
/** Where each pixel is sampled, to smooth its edges. */
const SAMPLES = [
  [0.25, 0.25],
  [0.75, 0.75],
] as const;

/** Iterates z² + c. The steps to escape choose the colour, and the slope there lights it like a relief. */
function colourOfPoint(cx: number, cy: number, palette: Palette, pixel: number): Colour {
  let x = 0,
    y = 0,
    dx = 0,
    dy = 0,
    steps = 0;
  while (x * x + y * y < ESCAPE_RADIUS ** 2) {
    if (++steps > MAX_STEPS) return INSIDE;
    const nextDx = 2 * (x * dx - y * dy) + 1;
    dy = 2 * (x * dy + y * dx);
    dx = nextDx;
    const nextX = x * x - y * y + cx;
    y = 2 * x * y + cy;
    x = nextX;
  }
  const radius = Math.hypot(x, y);
  const smoothSteps = Math.max(1, steps + 3 - Math.log2(Math.log(radius)));
  const slope = Math.atan2(y, x) - Math.atan2(dy, dx);
  const pixelsFromSet = (radius * Math.log(radius)) / Math.hypot(dx, dy) / pixel;
  const light =
    (0.88 + 0.2 * Math.cos(slope - Math.PI * 0.75)) * Math.min(1, 0.45 + Math.sqrt(pixelsFromSet * 2));
  const [red, green, blue] = colourAt(palette, Math.log(smoothSteps) * 0.55);
  return [red * light, green * light, blue * light];
}

export function heightOf({ size }: Picture): number {
  return Math.round((size * 2) / 3);
}

export function drawRow(picture: Picture, row: number): Uint8Array {
  const { view, palette, size } = picture;
  const pixel = view.span / size;
  const [left, top] = [view.x - view.span / 2, view.y + (heightOf(picture) * pixel) / 2];
  const bytes = new Uint8ClampedArray(size * 3);
  for (let column = 0; column < size; column++) {
    const colours = SAMPLES.map(([across, down]) =>
      colourOfPoint(left + (column + across) * pixel, top - (row + down) * pixel, palette, pixel),
    );
    for (const channel of [0, 1, 2] as const) {
      bytes[column * 3 + channel] =
        colours.reduce((sum, colour) => sum + colour[channel], 0) / colours.length;
    }
  }
  return new Uint8Array(bytes.buffer);
}
