/** A quick job shows no status at all. */
const FIRST_EDIT_MS = 700;
/** Discord allows about five edits in five seconds for each reply, or for each channel. */
const EDIT_INTERVAL_MS = 1500;
const TICK_MS = 100;
/** 200 a second, which is a turn in every interval for 300 jobs. It keeps a long queue from filling the uplink. */
const EDITS_PER_TICK = 20;
/** 20 a second, which leaves most of the bot's 50 requests a second to answers. */
const CHANNEL_EDITS_PER_TICK = 2;

/** How many urgent edits a channel may get ahead of its pace. Its later edits wait that much longer. */
const URGENT_EDITS = 2;

export interface Status {
  /** Set for a message that is edited with the bot's token. All in one channel share a rate limit. */
  readonly channelId: string | undefined;
  /** Whether it would now show something else. */
  readonly hasNews: boolean;
  /** It must not reject. */
  refresh(): Promise<void>;
}

/** Decides when each job's status is edited. */
export class StatusPacer {
  /** When each may next be edited. The one whose last edit is oldest comes first. */
  readonly #notBefore = new Map<Status, number>();
  readonly #channelsBusyUntil = new Map<string, number>();
  readonly #urgent = new Set<Status>();
  #edits = 0;
  #channelEdits = 0;
  #timer: NodeJS.Timeout | undefined;

  get size(): number {
    return this.#notBefore.size;
  }

  add(status: Status): void {
    this.#notBefore.set(status, performance.now() + FIRST_EDIT_MS);
    this.#timer ??= setInterval(() => this.#tick(), TICK_MS).unref();
  }

  remove(status: Status): void {
    this.#notBefore.delete(status);
    this.#urgent.delete(status);
  }

  /** Gives it the next turn, since the user is waiting for what it has to show. */
  hurry(status: Status): void {
    if (!this.#notBefore.has(status) || this.#urgent.has(status)) return;
    this.#urgent.add(status);
    // What has arrived together is shown together.
    setImmediate(() => this.#serveUrgent(performance.now()));
  }

  #tick(): void {
    const now = performance.now();
    const busyUntil = this.#channelsBusyUntil;
    for (const [channelId, until] of busyUntil) if (until <= now) busyUntil.delete(channelId);
    if (this.#notBefore.size === 0 && busyUntil.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }

    this.#edits = 0;
    this.#channelEdits = 0;
    this.#serveUrgent(now);
    for (const [status, notBefore] of this.#notBefore) {
      if (this.#edits === EDITS_PER_TICK) return;
      if (notBefore <= now && status.hasNews) this.#editIfRoom(status, now, 0);
    }
  }

  #serveUrgent(now: number): void {
    for (const status of this.#urgent) {
      if (this.#edits === EDITS_PER_TICK) return;
      if (this.#notBefore.get(status) === Infinity) continue;
      if (status.hasNews) this.#editIfRoom(status, now, URGENT_EDITS * EDIT_INTERVAL_MS);
      else this.#urgent.delete(status);
    }
  }

  #editIfRoom(status: Status, now: number, aheadMs: number): void {
    const { channelId } = status;
    if (channelId !== undefined) {
      const freeAt = Math.max(now, this.#channelsBusyUntil.get(channelId) ?? now);
      if (this.#channelEdits === CHANNEL_EDITS_PER_TICK || freeAt > now + aheadMs) return;
      this.#channelEdits++;
      this.#channelsBusyUntil.set(channelId, freeAt + EDIT_INTERVAL_MS);
    }
    this.#edits++;
    this.#urgent.delete(status);
    this.#edit(status, now);
  }

  /** Its next turn comes after the interval, and never while this edit is on its way. */
  #edit(status: Status, now: number): void {
    this.#notBefore.delete(status);
    this.#notBefore.set(status, Infinity);
    void status.refresh().then(() => {
      if (this.#notBefore.has(status)) this.#notBefore.set(status, now + EDIT_INTERVAL_MS);
    });
  }
}
