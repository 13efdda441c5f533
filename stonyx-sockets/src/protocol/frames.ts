// A frame is two 32-bit lengths, a JSON array of messages, then the attachments of those messages.
import {
  asMessage,
  encodeMessage,
  parseMessages,
  PAST_LIMIT,
  restoreAttachments,
  type Encoded,
  type Received,
} from './encoding.ts';
import { free } from './free.ts';
import { closeCodes, Violation } from './violation.ts';

const HEADER_BYTES = 8;
/** The bytes that a frame adds to its messages: the header and the two brackets of the array. */
export const FRAME_OVERHEAD = HEADER_BYTES + 2;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;

function writeText(frame: Buffer, text: string, offset: number, byteLength: number): void {
  // If the text has as many bytes as characters, it is ASCII, which can be copied without transcoding.
  frame.write(text, offset, byteLength, text.length === byteLength ? 'latin1' : 'utf8');
}

/** Joins messages into one frame. There must be at least one. It is built in `scratch`, if it is shorter. */
export function buildFrame(messages: readonly Encoded[], scratch?: Buffer): Buffer {
  let json = '';
  let length = FRAME_OVERHEAD - 1;
  let attachedBytes = 0;
  for (const message of messages) {
    json += json === '' ? message.json : `,${message.json}`;
    length += message.byteLength + 1;
    for (const { byteLength } of message.attachments) attachedBytes += byteLength;
  }

  const frame = scratch && length < scratch.length ? scratch.subarray(0, length) : Buffer.allocUnsafe(length);
  let offset = length - attachedBytes;
  frame.writeUInt32BE(offset - HEADER_BYTES, 0);
  frame.writeUInt32BE(attachedBytes, 4);
  // The brackets are written apart, because adding them to one long text would copy it.
  frame[HEADER_BYTES] = OPEN_ARRAY;
  writeText(frame, json, HEADER_BYTES + 1, offset - FRAME_OVERHEAD);
  frame[offset - 1] = CLOSE_ARRAY;
  if (attachedBytes === 0) return frame;

  for (const { attachments } of messages) {
    for (const { value, byteLength } of attachments) {
      if (typeof value === 'string') writeText(frame, value, offset, byteLength);
      else frame.set(value, offset);
      offset += byteLength;
    }
  }
  return frame;
}

function lengthOfFrame(bytes: Buffer, start: number): number {
  return HEADER_BYTES + bytes.readUInt32BE(start) + bytes.readUInt32BE(start + 4);
}

interface ParsedFrame {
  messages: Received[];
  /** Whether a message holds a part of the frame's memory, as a Buffer. */
  isHeld: boolean;
}

function parseFrame(frame: Buffer, maxBytes: number): ParsedFrame {
  let offset = HEADER_BYTES + frame.readUInt32BE(0);
  const messages = parseMessages(frame.subarray(HEADER_BYTES, offset), maxBytes, true);
  if (!Array.isArray(messages)) throw new Violation('a frame must hold an array');

  const nextBytes = (length: unknown): Buffer | undefined => {
    const isLength = typeof length === 'number' && Number.isInteger(length) && length >= 0;
    if (!isLength || offset + length > frame.length) return undefined;
    const start = offset;
    offset += length;
    return frame.subarray(start, offset);
  };
  // The list of a message's attachments may have been left out with its data. The attachments after it then
  // cannot be found, so their messages are refused too.
  let passedLimit: number | undefined;
  let isHeld = false;
  for (const item of messages) {
    const message = asMessage(item);
    if (message.attachments === undefined) continue;
    passedLimit ??= message[PAST_LIMIT];
    if (passedLimit !== undefined) message[PAST_LIMIT] = passedLimit;
    else if (restoreAttachments(message, nextBytes)) isHeld = true;
  }
  if (offset !== frame.length && passedLimit === undefined) throw new Violation('unclaimed bytes in a frame');
  return { messages: messages as Received[], isHeld };
}

/** Parses bytes that must be exactly one frame with one message. */
export function parseSingle(frame: Buffer, maxBytes: number): Received {
  if (frame.length < HEADER_BYTES || lengthOfFrame(frame, 0) !== frame.length) {
    throw new Violation('incomplete frame');
  }
  const [message, ...others] = parseFrame(frame, maxBytes).messages;
  if (!message || others.length > 0) throw new Violation('the frame must hold one message');
  return message;
}

/** Reassembles frames from a stream that may be cut anywhere. */
export class FrameReader {
  /** The first bytes of a header whose remainder has not arrived yet. */
  #head: Buffer | undefined;
  #partial: Buffer | undefined;
  #filled = 0;

  /**
   * Delivers the messages of each frame that this chunk completes. A frame longer than `maxBytes` is refused
   * as soon as its header arrives. The chunk may be freed, so the caller must not use it again.
   */
  read(chunk: Buffer, maxBytes: number, deliver: (message: Received) => void): void {
    const bytes = this.#head ? Buffer.concat([this.#head, chunk]) : chunk;
    this.#head = undefined;

    let isChunkHeld = false;
    for (let offset = 0; offset < bytes.length;) {
      if (!this.#partial) {
        if (bytes.length - offset < HEADER_BYTES) {
          this.#head = bytes.subarray(offset);
          return;
        }
        const length = lengthOfFrame(bytes, offset);
        if (length > maxBytes) throw new Violation('message too large', closeCodes.tooLarge);
        if (offset + length <= bytes.length) {
          const frame = length === bytes.length ? bytes : bytes.subarray(offset, offset + length);
          offset += length;
          const { messages, isHeld } = parseFrame(frame, maxBytes);
          isChunkHeld ||= isHeld;
          for (const message of messages) deliver(message);
          continue;
        }
        this.#partial = Buffer.allocUnsafe(length);
        this.#filled = 0;
      }

      const frame = this.#partial;
      const copied = bytes.copy(frame, this.#filled, offset);
      offset += copied;
      this.#filled += copied;
      if (this.#filled < frame.length) break;
      this.#partial = undefined;
      const { messages, isHeld } = parseFrame(frame, maxBytes);
      if (!isHeld) free(frame);
      for (const message of messages) deliver(message);
    }
    if (!isChunkHeld) free(bytes);
  }
}

/** Encodes one value as one frame. It is used to store values in Redis and to pass them to worker threads. */
export const valueCodec = {
  encode(value: unknown): Buffer {
    return buildFrame([encodeMessage({ value }, 'attached')]);
  },
  decode(bytes: Uint8Array): unknown {
    // A stored value was accepted once, so it opens whatever its size.
    return parseSingle(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength), Infinity).value;
  },
};
