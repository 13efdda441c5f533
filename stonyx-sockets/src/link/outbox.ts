import { encodeMessage, snapshot, type Encoded } from '../protocol/encoding.ts';
import { buildFrame } from '../protocol/frames.ts';
import { maxOpenBytes, resumeOffset } from '../protocol/pieces.ts';
import { Parcel, SendQueue, type Order } from './send-queue.ts';
import { SendWindow } from './send-window.ts';

/** A message of up to this size is never cut into pieces. */
export const SMALL_BYTES = 4096;
/** Small messages may go this far past a full window, so that they need not wait for an acknowledgement. */
const OVERTAKING_BYTES = 32_768;
/** While only small messages are sent, marks are this far apart, so that they cost next to nothing. */
const SMALL_MARK_BYTES = 24_576;
/** A piece of this size fills four records. */
const MAX_PIECE_BYTES = 261_000;
/** This covers a piece's own fields, its frame's header and its records' tags. */
const PIECE_OVERHEAD = 512;

/** The call that a kept job's result answers, and that call's `partial` field. */
export interface KeptResult {
  call: number;
  partial: unknown;
}

export interface OutboxParts {
  /** The size of the largest message that the peer accepts. */
  maxMessageBytes: number;
  write(message: Encoded, isRider?: boolean): void;
  flush(): void;
  /** Whether acknowledgements can be read. If they cannot, waiting for them would stop the link. */
  isReading(): boolean;
}

/**
 * Shares one direction of a link between messages. What the window has room for is written at once. The rest
 * waits here, and large messages then take turns to send a piece.
 */
export class Outbox {
  #lastTransfer = 0;
  /** The bytes of small messages that have been sent past the window since it last had room. */
  #overtakingBytes = 0;
  #isPumping = false;
  #watchers: { parcels: Parcel[]; notify(): void }[] = [];
  readonly #window = new SendWindow();
  readonly #queue: SendQueue;
  readonly #parts: OutboxParts;

  constructor(parts: OutboxParts) {
    this.#parts = parts;
    this.#queue = new SendQueue(maxOpenBytes(parts.maxMessageBytes));
  }

  get queuedBytes(): number {
    return this.#queue.bytes;
  }

  /** Sends a message, and returns its parcel if any of it has to wait. */
  send(message: Encoded, order: Order, kept?: KeptResult): Parcel | undefined {
    const isSmall = message.byteLength <= SMALL_BYTES;
    const isWritten =
      !kept &&
      this.#queue.mayOvertake(order) &&
      (isSmall ? this.#trySmall(message) : this.#tryWhole(message));
    if (isWritten) return undefined;

    // The bytes are copied now, because the caller may change them as soon as this returns.
    const frame = isSmall && !kept ? undefined : buildFrame([message]);
    const resumable = frame && kept && { answers: kept.call, from: resumeOffset(kept.partial, frame) };
    const parcel = new Parcel(order, frame ?? snapshot(message), resumable);
    this.#queue.add(parcel);
    this.pump();
    return parcel.isWaiting ? parcel : undefined;
  }

  /** Takes back what has not been sent of a message. The peer discards the pieces that it has. */
  withdraw(parcel: Parcel): void {
    if (!parcel.isWaiting) return;
    this.#queue.remove(parcel);
    if (parcel.transfer !== undefined) this.#writeOwn({ piece: parcel.transfer, dropped: true });
    this.pump();
  }

  /** Calls back when the jobs and results that are waiting now have been sent or withdrawn. */
  afterJobs(notify: () => void): void {
    this.#watchers.push({ parcels: this.#queue.freeParcels(), notify });
    this.#notifyWatchers();
  }

  acknowledge(mark: number): void {
    this.#window.acknowledge(mark, performance.now());
    if (this.#queue.next) this.pump();
  }

  /** Sends what the window has room for, or everything if the link is about to close. */
  pump(isClosing = false): void {
    // A parcel's `onSent` may send another message, which the loop below then picks up.
    if (this.#isPumping) return;
    this.#isPumping = true;
    try {
      const isPaced = !isClosing && this.#parts.isReading();
      this.#window.age(performance.now());
      for (let parcel = this.#queue.next; parcel; parcel = this.#queue.next) {
        if (isPaced) this.#markAloneIfDue();
        if (isPaced && this.#window.room <= 0) break;
        this.#overtakingBytes = 0;
        this.#takeTurn(parcel, isPaced);
      }
    } finally {
      this.#isPumping = false;
    }
    this.#notifyWatchers();
  }

  #trySmall(message: Encoded): boolean {
    const window = this.#window;
    const { byteLength } = message;
    if (window.room > 0 && this.#queue.bytes === 0) this.#overtakingBytes = 0;
    else if (this.#overtakingBytes + byteLength > OVERTAKING_BYTES) return false;
    else this.#overtakingBytes += byteLength;

    window.count(byteLength);
    if (window.unmarkedBytes >= SMALL_MARK_BYTES) this.#markIfDue();
    this.#parts.write(message);
    return true;
  }

  /** On a line that has shown that it is fast, a large message is not worth cutting. */
  #tryWhole(message: Encoded): boolean {
    if (this.#queue.bytes > 0) return false;
    this.#window.age(performance.now());
    this.#markAloneIfDue();
    if (message.byteLength > this.#window.room) return false;
    this.#writeCounted(message);
    return true;
  }

  /** The mark is written first so that it shares the message's frame, which the peer reads as a whole. */
  #writeCounted(message: Encoded): void {
    this.#window.count(message.byteLength);
    this.#markIfDue();
    this.#parts.write(message);
  }

  #takeTurn(parcel: Parcel, isPaced: boolean): void {
    const { content } = parcel;
    const share = isPaced ? Math.ceil(this.#window.size / 4) : Infinity;
    const turnBytes = Math.min(share, MAX_PIECE_BYTES, this.#parts.maxMessageBytes - PIECE_OVERHEAD);
    const message = Buffer.isBuffer(content) ? this.#cut(parcel, content, turnBytes) : content;
    if (isPaced) this.#writeCounted(message);
    else this.#parts.write(message);
    if (message !== content) this.#parts.flush();

    if (message !== content && parcel.offset < content.byteLength) return this.#queue.rotate(parcel);
    this.#queue.finish(parcel, message.byteLength, turnBytes);
    parcel.onSent?.();
  }

  #cut(parcel: Parcel, frame: Buffer, maxBytes: number): Encoded {
    const opening = parcel.transfer === undefined ? { size: frame.length, ...parcel.resumable } : undefined;
    const data = frame.subarray(parcel.offset, parcel.offset + maxBytes);
    parcel.transfer ??= ++this.#lastTransfer;
    parcel.offset += data.length;
    return encodeMessage({ piece: parcel.transfer, ...opening, data }, 'attached');
  }

  #markIfDue(): void {
    if (this.#window.isMarkDue) this.#writeOwn({ mark: this.#window.mark(performance.now()) });
  }

  /** A mark that measures the empty line must not wait for the bytes that follow it. */
  #markAloneIfDue(): void {
    if (!this.#window.isMarkDue) return;
    this.#markIfDue();
    this.#parts.flush();
  }

  #writeOwn(message: object): void {
    this.#parts.write(encodeMessage(message, 'attached'), true);
  }

  #notifyWatchers(): void {
    if (this.#watchers.length === 0) return;
    const done = this.#watchers.filter(({ parcels }) => !parcels.some(parcel => parcel.isWaiting));
    this.#watchers = this.#watchers.filter(watcher => !done.includes(watcher));
    for (const watcher of done) watcher.notify();
  }
}
