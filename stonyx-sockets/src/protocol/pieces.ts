// A large message travels as a transfer: a frame that holds only that message, cut into pieces that are
// themselves messages. This file has the limits of transfers, and puts their pieces together. It does no I/O.
import { createHash } from 'node:crypto';
import { isRecord } from '@stonyx/internal';
import type { Received } from './encoding.ts';
import { parseSingle } from './frames.ts';
import { isCount } from './login.ts';
import { closeCodes, Violation } from './violation.ts';

export const MAX_OPEN_TRANSFERS = 64;

/** The most that the sizes of a link's unfinished transfers may add up to. */
export function maxOpenBytes(maxMessageBytes: number): number {
  return 2 * maxMessageBytes;
}

/**
 * Describes the transfer of a kept job's result. Its frame leaves out the call number, so that the frame is the
 * same on every link.
 */
export interface Resumable {
  answers: number;
  /** The number of bytes that the receiver has from an earlier link. */
  from?: number;
}

/** A frame of which only the first `filled` bytes have arrived. */
export interface PartialFrame {
  bytes: Buffer;
  filled: number;
}

interface Transfer {
  size: number;
  filled: number;
  /** It is undefined if the transfer carries on a result that is no longer wanted. */
  bytes: Buffer | undefined;
  answers: number | undefined;
}

function sha256(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}

/** Returns the `partial` field of a call, which tells the worker how much of its result has arrived. */
export function describePartial({ bytes, filled }: PartialFrame): object {
  return { size: bytes.length, bytes: filled, sha256: sha256(bytes.subarray(0, filled)) };
}

/** Returns the offset from which to send a frame, if the call's `partial` field describes its start. */
export function resumeOffset(partial: unknown, frame: Buffer): number | undefined {
  if (!isRecord(partial) || partial.size !== frame.length) return undefined;
  const { bytes } = partial;
  const isInside = isCount(bytes, 1) && bytes < frame.length;
  return isInside && partial.sha256 === sha256(frame.subarray(0, bytes)) ? bytes : undefined;
}

/** Puts together the transfers that arrive on one link. */
export class Assembler {
  #openBytes = 0;
  readonly #open = new Map<unknown, Transfer>();
  /** The starts of results from earlier links, by the number of the call that asks for the rest. */
  readonly #expected = new Map<number, PartialFrame>();
  readonly #maxMessageBytes: number;

  constructor(maxMessageBytes: number) {
    this.#maxMessageBytes = maxMessageBytes;
  }

  /** Takes a piece, and returns the message if that was its last. */
  add(piece: Received): Received | undefined {
    const { piece: number, data } = piece;
    if (piece.size !== undefined) this.#begin(piece);
    const transfer = this.#open.get(number);
    if (!transfer) throw new Violation('a piece of no transfer');
    if (piece.dropped === true) return this.#close(number, transfer);
    if (!(data instanceof Uint8Array) || transfer.filled + data.length > transfer.size) {
      throw new Violation('invalid piece');
    }

    transfer.bytes?.set(data, transfer.filled);
    transfer.filled += data.length;
    if (transfer.filled < transfer.size) return undefined;
    this.#close(number, transfer);
    const message = transfer.bytes && parseSingle(transfer.bytes, this.#maxMessageBytes);
    if (message && transfer.answers !== undefined) message.reply = transfer.answers;
    return message;
  }

  /** Lets the answer to this call carry on from a start that arrived on an earlier link. */
  expect(call: number, start: PartialFrame): void {
    this.#expected.set(call, start);
  }

  stopExpecting(call: number): void {
    this.#expected.delete(call);
  }

  /** Returns what has arrived of the answer to this call. */
  partialAnswer(call: number): PartialFrame | undefined {
    for (const { answers, bytes, filled } of this.#open.values()) {
      if (answers === call && bytes) return { bytes, filled };
    }
    return this.#expected.get(call);
  }

  #begin({ piece: number, size, answers, from = 0 }: Received): void {
    const isAnswer = typeof answers === 'number';
    const isValid =
      isCount(size, 1) && isCount(from, 0) && (isAnswer || (answers === undefined && from === 0));
    if (!isValid || typeof number !== 'number' || this.#open.has(number))
      throw new Violation('invalid piece');
    if (size > this.#maxMessageBytes) throw new Violation('message too large', closeCodes.tooLarge);
    if (
      this.#open.size >= MAX_OPEN_TRANSFERS ||
      this.#openBytes + size > maxOpenBytes(this.#maxMessageBytes)
    ) {
      throw new Violation('too many unfinished transfers', closeCodes.tooLarge);
    }

    const start = isAnswer ? this.#expected.get(answers) : undefined;
    if (isAnswer) this.stopExpecting(answers);
    if (from > 0 && start && (start.filled !== from || start.bytes.length !== size)) {
      throw new Violation('a transfer carries on from the wrong place');
    }
    // The frame is parsed only when every byte of it has been written, so it need not be cleared.
    const bytes = from > 0 ? start?.bytes : Buffer.allocUnsafe(size);
    this.#open.set(number, { size, filled: from, bytes, answers: isAnswer ? answers : undefined });
    this.#openBytes += size;
  }

  #close(number: unknown, { size }: Transfer): undefined {
    this.#open.delete(number);
    this.#openBytes -= size;
  }
}
