// The kernel and a home router together buffer megabytes, and nothing can overtake what is already in them. So
// a sender puts marks between its messages, and the time that each takes to be echoed sets how many bytes it
// may have on their way. This file does no I/O, and the time is an argument.

const MIN_WINDOW_BYTES = 16_384;
const FIRST_WINDOW_BYTES = 32_768;
const MAX_WINDOW_BYTES = 4 * 1024 * 1024;
/** How long our own bytes may wait in buffers, which is how long they hold up an urgent message. */
const QUEUE_DELAY_MS = 250;
/** A window that has not been needed for this long is forgotten, because the line may have changed. */
const UNUSED_MS = 2000;
/** Measuring the empty line leaves it idle for one round trip, so it is done only this often. */
const MEASURE_AFTER = { roundTrips: 20, minMs: 5000, maxMs: 30_000 };

interface Mark {
  /** The number of bytes sent before the mark. It is also the mark's name. */
  position: number;
  inFlight: number;
  sentAtMs: number;
  measuresEmptyLine: boolean;
}

/** Decides how many unacknowledged bytes one direction of a link may hold. */
export class SendWindow {
  size = FIRST_WINDOW_BYTES;
  #sent = 0;
  #marked = 0;
  #acknowledged = 0;
  #sizedAtMs = -Infinity;
  /** The round trip of the line with none of our bytes waiting in it. */
  #emptyTripMs = 0;
  #measuredAtMs = -Infinity;
  #needsMeasuring = true;
  readonly #marks: Mark[] = [];

  /** The number of bytes that may be sent now. It is zero or less when the window is full. */
  get room(): number {
    const isEmptying = this.#needsMeasuring && this.#marks.length > 0;
    return isEmptying ? 0 : this.size - (this.#sent - this.#acknowledged);
  }

  get unmarkedBytes(): number {
    return this.#sent - this.#marked;
  }

  get isMarkDue(): boolean {
    return this.unmarkedBytes >= this.size / 4 || (this.#needsMeasuring && this.#marks.length === 0);
  }

  /** The round trip that the window aims for. The half on top allows for a line whose delay varies. */
  get #targetTripMs(): number {
    return 1.5 * this.#emptyTripMs + QUEUE_DELAY_MS;
  }

  /** Forgets what is too old to trust. Call it before sending anything large. */
  age(nowMs: number): void {
    const { roundTrips, minMs, maxMs } = MEASURE_AFTER;
    const periodMs = Math.min(Math.max(roundTrips * this.#emptyTripMs, minMs), maxMs);
    this.#needsMeasuring = nowMs - this.#measuredAtMs > periodMs;
    if (this.#marks.length > 0 || !this.#isUnused(nowMs)) return;
    this.#resize(Math.min(this.size, FIRST_WINDOW_BYTES), nowMs);
    this.#marked = this.#sent;
    this.#acknowledged = this.#sent;
  }

  count(bytes: number): void {
    this.#sent += bytes;
  }

  /** Notes a mark after the bytes counted so far, and returns the number to send in it. */
  mark(nowMs: number): number {
    const measuresEmptyLine = this.#needsMeasuring && this.#marks.length === 0;
    if (measuresEmptyLine) {
      this.#needsMeasuring = false;
      this.#measuredAtMs = nowMs;
    }
    // The mark counts as a byte, so that no two marks have the same number.
    const position = ++this.#sent;
    this.#marked = position;
    this.#marks.push({
      position,
      inFlight: position - this.#acknowledged,
      sentAtMs: nowMs,
      measuresEmptyLine,
    });
    return position;
  }

  /** Takes the peer's echo of a mark, which also stands for every earlier mark. */
  acknowledge(position: number, nowMs: number): void {
    const passed = this.#marks.splice(0, this.#marks.findIndex(mark => mark.position === position) + 1);
    const mark = passed.at(-1);
    if (!mark) return;
    this.#acknowledged = position;

    const tripMs = nowMs - mark.sentAtMs;
    if (tripMs < this.#emptyTripMs || passed.some(({ measuresEmptyLine }) => measuresEmptyLine)) {
      this.#emptyTripMs = tripMs;
    }
    // The line carried `inFlight` bytes in `tripMs`. A quick trip with few bytes says nothing against a larger
    // window, so only a slow trip or disuse shrinks it.
    const proven = mark.inFlight * Math.min(2, this.#targetTripMs / tripMs);
    if (proven >= this.size || tripMs > this.#targetTripMs || this.#isUnused(nowMs))
      this.#resize(proven, nowMs);
  }

  #isUnused(nowMs: number): boolean {
    return nowMs - this.#sizedAtMs > UNUSED_MS + 2 * this.#targetTripMs;
  }

  #resize(bytes: number, nowMs: number): void {
    this.size = Math.min(Math.max(Math.floor(bytes), MIN_WINDOW_BYTES), MAX_WINDOW_BYTES);
    this.#sizedAtMs = nowMs;
  }
}
