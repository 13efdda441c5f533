import { heightOf, type Picture } from './draw.ts';
import { encodePng } from './png.ts';

const WIDTH = 400;

/** A small PNG of a picture that has every `step`th row drawn so far. It is made of blocks that wide. */
export function previewOf(picture: Picture, rows: Uint8Array[], step: number): Buffer {
  const size = Math.min(WIDTH, picture.size);
  const blockAt = (position: number): number => Math.floor((position * picture.size) / size / step) * step;
  const small = Array.from({ length: heightOf({ ...picture, size }) }, (_row, y) => {
    const row = rows[blockAt(y)];
    return new Uint8Array(size * 3).map(
      (_byte, at) => row?.[blockAt(Math.floor(at / 3)) * 3 + (at % 3)] ?? 0,
    );
  });
  return encodePng(size, small);
}
