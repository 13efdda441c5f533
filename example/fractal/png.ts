import { crc32, deflateSync } from 'node:zlib';

const SIGNATURE = Buffer.from('\x89PNG\r\n\x1a\n', 'latin1');
const EIGHT_BIT_RGB = Buffer.of(8, 2, 0, 0, 0);
const NO_FILTER = Buffer.of(0);

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function chunk(type: string, ...data: Buffer[]): Buffer {
  const body = Buffer.concat([Buffer.from(type), ...data]);
  return Buffer.concat([uint32(body.length - type.length), body, uint32(crc32(body))]);
}

/** Each row holds three bytes a pixel. */
export function encodePng(width: number, rows: Uint8Array[]): Buffer {
  return Buffer.concat([
    SIGNATURE,
    chunk('IHDR', uint32(width), uint32(rows.length), EIGHT_BIT_RGB),
    chunk('IDAT', deflateSync(Buffer.concat(rows.flatMap(row => [NO_FILTER, row])))),
    chunk('IEND'),
  ]);
}
