import { codeOf } from '@stonyx/internal';
import { SocketError } from '../../errors.ts';
import { SMALL_BYTES } from '../../link/outbox.ts';
import { RequestRejection } from '../rejection.ts';
import type { Line } from './line.ts';
import { MAX_OUTPUT_BYTES } from './terms.ts';

/** A writer is held back while this much is unacknowledged, and no more than this is on its way. */
export const WINDOW_BYTES = 65_536;
const PIECE_BYTES = 16_384;
const MIN_PIECE_BYTES = 16;
const COALESCE_MS = 50;
const ROOM = Promise.resolve();

export function tooMuchOutput(): RequestRejection {
  return new RequestRejection('TOO_LARGE', {
    problem: `The handler wrote more than ${MAX_OUTPUT_BYTES} bytes, which is the limit.`,
    fix: 'Write less, or return a file.',
  });
}

function isHighSurrogate(code: number): boolean {
  return code >= 0xd800 && code <= 0xdbff;
}

interface Wait {
  promise: Promise<void>;
  resolve(): void;
  reject(reason: Error): void;
}

function newWait(): Wait {
  const wait = {} as Wait;
  wait.promise = new Promise((resolve, reject) => Object.assign(wait, { resolve, reject }));
  // An abort is no fault of a writer that does not await.
  wait.promise.catch(() => {});
  return wait;
}

/**
 * What one run has written and its caller has not acknowledged. If the caller takes no output, that is all of
 * it. Offsets count bytes of UTF-8 from the start of the output.
 */
export class Output {
  #line: Line | undefined;
  /** Holds the bytes from `#base` to `#written`. */
  #bytes = Buffer.alloc(0);
  #base = 0;
  #taken = 0;
  #sent = 0;
  #written = 0;
  /** A piece that is short may wait for more, unless it starts before this offset. */
  #urgent = 0;
  /** The first half of a surrogate pair, until the next write brings the second. */
  #half = '';
  #pieceBytes = PIECE_BYTES;
  #sentAt = -Infinity;
  /** Only one piece waits in the link at a time, because the link may reorder them. */
  #isSending = false;
  #timer: NodeJS.Timeout | undefined;
  #room: Wait | undefined;
  #flushes: { upTo: number; resolve(): void }[] = [];
  /** What every write returns once no more is taken. It is one promise, so that a rejection is reported once. */
  #refusal: Promise<void> | undefined;
  #isOverLimit = false;

  /** Sends all that is unacknowledged on this line, or keeps it for the result if the line takes no output. */
  use(line: Line | undefined): void {
    this.#line = line?.terms.output ? line : undefined;
    this.#sent = this.#taken;
    this.#isSending = false;
    this.#advance();
  }

  write(text: unknown): Promise<void> {
    if (this.#refusal) return this.#refusal;
    if (typeof text !== 'string') {
      const problem = `Output must be text, and the handler wrote or yielded ${text === null ? 'null' : `a value of the type ${typeof text}`}.`;
      const fix = 'Pass a string. For a stream of bytes, call setEncoding("utf8") on it.';
      return Promise.reject(new SocketError('INVALID_ARGUMENT', { problem, fix }));
    }
    const joined = this.#half + text;
    this.#half = isHighSurrogate(joined.charCodeAt(joined.length - 1)) ? joined.slice(-1) : '';
    if (!this.#append(this.#half ? joined.slice(0, -1) : joined))
      return (this.#refusal = Promise.reject(tooMuchOutput()));
    if (this.#isFull) this.#line?.poll?.();
    this.#pump();
    return this.#refusal ?? (this.#isFull ? (this.#room ??= newWait()).promise : ROOM);
  }

  acknowledge(offset: number): void {
    this.#taken = Math.max(this.#taken, Math.min(offset, this.#written));
    this.#sent = Math.max(this.#sent, this.#taken);
    this.#advance();
  }

  /** Resolves when all that has been written so far is safe with the caller, or never will be. */
  flush(): Promise<void> {
    return new Promise(resolve => {
      this.#urgent = this.#written;
      this.#flushes.push({ upTo: this.#written, resolve });
      this.#advance();
    });
  }

  /** Takes no more writes, and flushes. */
  close(): Promise<void> {
    if (!this.#refusal) this.#append(this.#half);
    this.#refusal ??= ROOM;
    return this.flush();
  }

  /** Returns the run's result, given what its handler returned. Call it after `close`. */
  resultFor(value: unknown): unknown {
    if (this.#isOverLimit) throw tooMuchOutput();
    if (this.#line || (value !== undefined && value !== null)) return value;
    if (this.#taken === 0) return this.#bytes.toString('utf8', 0, this.#written);
    const problem = 'Its output began on a server that takes output, and ended on an older one.';
    throw new RequestRejection('OUTCOME_UNKNOWN', { problem });
  }

  abort(reason: Error): void {
    const wait = this.#room ?? newWait();
    wait.reject(reason);
    this.#refusal = wait.promise;
    this.#bytes = Buffer.alloc(0);
    this.#written = this.#taken = this.#base = 0;
    this.use(undefined);
  }

  get #isFull(): boolean {
    return this.#line !== undefined && this.#written - this.#taken >= WINDOW_BYTES;
  }

  #append(text: string): boolean {
    const size = Buffer.byteLength(text);
    this.#isOverLimit = this.#written + size > MAX_OUTPUT_BYTES;
    if (this.#isOverLimit) return false;
    if (this.#written + size - this.#base > this.#bytes.length) {
      const held = this.#bytes.subarray(this.#taken - this.#base, this.#written - this.#base);
      const wanted = Math.min(2 * (held.length + size) + SMALL_BYTES, MAX_OUTPUT_BYTES);
      if (wanted > this.#bytes.length) this.#bytes = Buffer.allocUnsafe(wanted);
      held.copy(this.#bytes);
      this.#base = this.#taken;
    }
    if (size > 0) this.#written += this.#bytes.write(text, this.#written - this.#base);
    return true;
  }

  #advance(): void {
    this.#pump();
    if (!this.#isFull) {
      this.#room?.resolve();
      this.#room = undefined;
    }
    const safe = this.#line ? this.#taken : Infinity;
    while (this.#flushes[0] && this.#flushes[0].upTo <= safe) this.#flushes.shift()?.resolve();
  }

  #pump(): void {
    const line = this.#line;
    while (line?.isOpen && !this.#isSending && this.#sent < this.#written) {
      const onItsWay = this.#sent - this.#taken;
      if (onItsWay >= WINDOW_BYTES) return;
      const isShort = this.#written - this.#sent < this.#pieceBytes && this.#sent >= this.#urgent;
      // Short pieces overtake the link's queue, so on a slow line they would crowd out other short messages.
      if (isShort && !line.isCheap && (onItsWay >= SMALL_BYTES || this.#waitsForMore())) return;
      this.#sendPiece(line);
    }
  }

  /** The clock is checked on every write, because a timer never fires while the handler is in a busy loop. */
  #waitsForMore(): boolean {
    const waitMs = this.#sentAt + COALESCE_MS - performance.now();
    if (waitMs <= 0) return false;
    if (this.#timer) return true;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.#pump();
    }, waitMs);
    return true;
  }

  #sendPiece(line: Line): void {
    const [at, base] = [this.#sent, this.#base];
    let end = Math.min(at + this.#pieceBytes, this.#written);
    while (end < this.#written && (this.#bytes.readUInt8(end - base) & 0xc0) === 0x80) end--;
    try {
      this.#isSending = !line.send({ at, text: this.#bytes.toString('utf8', at - base, end - base) }, () => {
        if (this.#line !== line) return;
        this.#isSending = false;
        this.#pump();
      });
      this.#sent = end;
      this.#sentAt = performance.now();
    } catch (error) {
      // The peer's message limit may be as low as a kilobyte.
      if (codeOf(error) !== 'TOO_LARGE' || this.#pieceBytes <= MIN_PIECE_BYTES) throw error;
      this.#pieceBytes /= 2;
    }
  }
}
