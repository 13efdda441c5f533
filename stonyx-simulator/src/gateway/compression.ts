import { constants, deflateRawSync, deflateSync } from 'node:zlib';

/** Turns a frame's JSON into what goes on the wire. */
export type Encoder = (frame: string) => string | Buffer;

const ZLIB_HEADER = Buffer.from([0x78, 0x9c]);

export const asText: Encoder = frame => frame;

/** What an identify's `compress` asks for: each frame is a whole zlib document. */
export const asZlibPayload: Encoder = frame => deflateSync(frame);

/**
 * What `compress=zlib-stream` asks for: one zlib stream for the whole connection, flushed after each frame.
 * No frame refers to an earlier one, which is valid and keeps sending synchronous.
 */
export function zlibStream(): Encoder {
  let hasBegun = false;
  return frame => {
    const blocks = deflateRawSync(frame, { finishFlush: constants.Z_SYNC_FLUSH });
    if (hasBegun) return blocks;
    hasBegun = true;
    return Buffer.concat([ZLIB_HEADER, blocks]);
  };
}
