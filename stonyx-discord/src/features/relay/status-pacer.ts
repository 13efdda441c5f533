/** A quick job shows no status at all. */
const FIRST_EDIT_MS = 700;
/** Discord allows about five edits in five seconds for each reply, or for each channel. */
const EDIT_INTERVAL_MS = 1500;
const TICK_MS = 100;
/** 200 a second, which is a turn in every interval for 300 jobs. It keeps a long queue from filling the uplink. */
const EDITS_PER_TICK = 20;
/** 20 a second, which leaves most of the bot's 50 requests a second to answers. */
const CHANNEL_EDITS_PER_TICK = 2;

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
  }

  #tick(): void {
    const now = performance.now();
    const busyUntil = this.#channelsBusyUntil;
    for (const [channelId, until] of busyUntil) if (until <= now) busyUntil.delete(channelId);
    if (this.#notBefore.size === 0 && busyUntil.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }

    let edits = 0;
    let channelEdits = 0;
    for (const [status, notBefore] of this.#notBefore) {
      if (notBefore > now || !status.hasNews) continue;
      const { channelId } = status;
      if (channelId !== undefined) {
        if (channelEdits === CHANNEL_EDITS_PER_TICK || busyUntil.has(channelId)) continue;
        channelEdits++;
        busyUntil.set(channelId, now + EDIT_INTERVAL_MS);
      }
      this.#edit(status, now);
      if (++edits === EDITS_PER_TICK) return;
    }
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
