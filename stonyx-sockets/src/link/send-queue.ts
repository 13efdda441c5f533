// This file decides which waiting message is sent next. It does no I/O.
import type { Encoded } from '../protocol/encoding.ts';
import { MAX_OPEN_TRANSFERS, type Resumable } from '../protocol/pieces.ts';
import { Line, type InLine } from './line.ts';

/**
 * What a message must stay in order with. A `message` expects no answer, and keeps its place among messages,
 * requests and the replies to requests. A `request` also keeps its place among requests. Jobs, their results
 * and progress are `free`: they neither wait for anything nor hold it up.
 */
export type Order = 'message' | 'request' | 'reply' | 'free';

/** A message that waits to be sent. */
export class Parcel implements InLine<Parcel> {
  line: Line<Parcel> | undefined;
  ahead: Parcel | undefined;
  behind: Parcel | undefined;
  /** Called when the last byte has been handed to the socket. */
  onSent: (() => void) | undefined;
  /** The number of its transfer, once the first piece has been sent. */
  transfer: number | undefined;
  /** Where the next piece starts. */
  offset: number;
  readonly order: Order;
  /** A small message, or the frame of a large one, which is sent in pieces. */
  readonly content: Encoded | Buffer;
  readonly resumable: Resumable | undefined;

  constructor(order: Order, content: Encoded | Buffer, resumable?: Resumable) {
    this.order = order;
    this.content = content;
    this.resumable = resumable;
    this.offset = resumable?.from ?? 0;
  }

  get isWaiting(): boolean {
    return this.line !== undefined;
  }
}

/** A parcel first waits for those that it must follow, then for room at the receiver, and then takes turns. */
export class SendQueue {
  /** The size of all the parcels. Each is held whole until its last piece is sent. */
  bytes = 0;
  readonly #following = new Line<Parcel>();
  readonly #unopened = new Line<Parcel>();
  readonly #turns = new Line<Parcel>();
  /** How many parcels of each order no longer follow another. */
  readonly #released: Record<Order, number> = { message: 0, request: 0, reply: 0, free: 0 };
  #followingMessages = 0;
  #openTransfers = 0;
  #openBytes = 0;
  /** The bytes sent so far in the current turn. */
  #turnBytes = 0;
  readonly #maxOpenBytes: number;

  constructor(maxOpenBytes: number) {
    this.#maxOpenBytes = maxOpenBytes;
  }

  /** The parcel whose turn it is. */
  get next(): Parcel | undefined {
    return this.#turns.first;
  }

  /** Whether a new message of this order may be sent before everything that is queued. */
  mayOvertake(order: Order): boolean {
    if (order === 'free' || this.bytes === 0) return true;
    const isLineClear = order === 'reply' ? this.#followingMessages === 0 : !this.#following.first;
    return isLineClear && this.#isUnblocked(order);
  }

  freeParcels(): Parcel[] {
    return [...this.#turns, ...this.#unopened].filter(({ order }) => order === 'free');
  }

  add(parcel: Parcel): void {
    if (this.mayOvertake(parcel.order)) this.#release(parcel);
    else {
      this.#following.append(parcel);
      if (parcel.order === 'message') this.#followingMessages++;
    }
    this.bytes += parcel.content.byteLength;
  }

  /** Sends a parcel that has just had its turn to the back. */
  rotate(parcel: Parcel): void {
    this.#turns.remove(parcel);
    this.#turns.append(parcel);
    this.#turnBytes = 0;
  }

  /**
   * Removes a parcel whose last `sentBytes` have just been sent. The parcel that followed it gets the rest of
   * its turn, so that a stream of small messages has the same share of the link as one transfer.
   */
  finish(parcel: Parcel, sentBytes: number, bytesPerTurn: number): void {
    const follower = this.#following.first;
    this.remove(parcel);
    this.#turnBytes += sentBytes;
    if (follower?.line === this.#turns && this.#turnBytes < bytesPerTurn) {
      this.#turns.remove(follower);
      this.#turns.prepend(follower);
    } else this.#turnBytes = 0;
  }

  remove(parcel: Parcel): void {
    const { line, content, order } = parcel;
    line?.remove(parcel);
    this.bytes -= content.byteLength;
    if (line !== this.#following) this.#released[order]--;
    else if (order === 'message') this.#followingMessages--;
    if (line === this.#turns && Buffer.isBuffer(content)) {
      this.#openTransfers--;
      this.#openBytes -= content.byteLength;
    }

    for (
      let next = this.#following.first;
      next && this.#isUnblocked(next.order);
      next = this.#following.first
    ) {
      this.#following.remove(next);
      if (next.order === 'message') this.#followingMessages--;
      this.#release(next);
    }
    this.#openTransfersThatFit();
  }

  #isUnblocked(order: Order): boolean {
    const { message, request, reply } = this.#released;
    if (order === 'reply') return message === 0;
    return message + request + (order === 'message' ? reply : 0) === 0;
  }

  #release(parcel: Parcel): void {
    this.#released[parcel.order]++;
    if (!Buffer.isBuffer(parcel.content)) return this.#turns.append(parcel);
    this.#unopened.append(parcel);
    this.#openTransfersThatFit();
  }

  #openTransfersThatFit(): void {
    for (let next = this.#unopened.first; next; next = this.#unopened.first) {
      const { byteLength } = next.content;
      if (this.#openTransfers >= MAX_OPEN_TRANSFERS || this.#openBytes + byteLength > this.#maxOpenBytes)
        return;
      this.#openTransfers++;
      this.#openBytes += byteLength;
      this.#unopened.remove(next);
      this.#turns.append(next);
    }
  }
}
