export type Colour = [red: number, green: number, blue: number];

const palettes = {
  fire: [0x1a0423, 0x7a0c3c, 0xe2361f, 0xffa229, 0xfff6cf, 0xd9641e, 0x4d0f2e],
  ice: [0x040b33, 0x0f3c96, 0x1fa5e0, 0xe6fbff, 0xffc15e, 0x8a3fa8, 0x171456],
  forest: [0x04201c, 0x0b6150, 0x3fb56b, 0xf0f7b0, 0xe0a23a, 0x1d6f6a, 0x08303a],
};

export type Palette = keyof typeof palettes;

export const paletteNames = ['fire', 'ice', 'forest'] as const satisfies Palette[];

/** Blends a palette's colours in a loop that repeats at each whole number. */
export function colourAt(palette: Palette, position: number): Colour {
  const stops = palettes[palette];
  const scaled = (position - Math.floor(position)) * stops.length;
  const index = Math.floor(scaled);
  const [from = 0, to = 0] = [stops[index], stops[(index + 1) % stops.length]];
  const channel = (shift: number): number => {
    const [start, end] = [(from >> shift) & 0xff, (to >> shift) & 0xff];
    return start + (end - start) * (scaled - index);
  };
  return [channel(16), channel(8), channel(0)];
}
