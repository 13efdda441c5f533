// What both ends know of a notice: its shape and its limits.
import { SocketError } from '../errors.ts';
import { valueCodec } from '../protocol/frames.ts';
import { isName, MAX_NAME_LENGTH } from '../protocol/login.ts';
import { isTooDeep, tooDeep } from '../protocol/values.ts';

/** What a worker said with `notify`. */
export interface WorkerNotice {
  /** The name that the worker logged in with. */
  worker: string;
  name: string;
  /** It comes from the worker, so check it before you use it. */
  data: unknown;
}

const MAX_NOTICE_BYTES = 64 * 1024;
export const NOTICE_LIFETIME_MS = 3_600_000;
export const NOTICE_BURST = 100;
export const NOTICES_PER_SECOND = 10;

/** Throws unless this can be a notice. Returns the data's encoding, which later changes to it do not affect. */
export function encodeNotice(name: unknown, data: unknown): Buffer {
  if (!isName(name)) {
    throw new SocketError('INVALID_ARGUMENT', {
      problem: `The name of a notice must be one line of 1 to ${MAX_NAME_LENGTH} characters.`,
      fix: "Call notify('name', data).",
    });
  }
  const bytes = valueCodec.encode(data);
  if (bytes.length > MAX_NOTICE_BYTES) {
    throw new SocketError('TOO_LARGE', {
      problem: `The notice has ${bytes.length} bytes, and the limit is ${MAX_NOTICE_BYTES}.`,
      fix: 'Send less, and let a job fetch the rest.',
    });
  }
  if (isTooDeep({ data })) throw new SocketError('TOO_LARGE', tooDeep());
  return bytes;
}

/** One worker's allowance of notices, which refills steadily. */
export class NoticeRate {
  #left = NOTICE_BURST;
  #countedAt = 0;

  take(nowMs: number): boolean {
    const earned = ((nowMs - this.#countedAt) / 1000) * NOTICES_PER_SECOND;
    this.#left = Math.min(NOTICE_BURST, this.#left + earned);
    this.#countedAt = nowMs;
    if (this.#left < 1) return false;
    this.#left--;
    return true;
  }
}
