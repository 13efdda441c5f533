/** A quick job shows no status at all. */
const FIRST_EDIT_MS = 700;
/** Discord allows about five edits in five seconds for each reply, or for each channel. */
const EDIT_INTERVAL_MS = 1500;
/**
 * One edit a tick over all jobs, which leaves most of Discord's 50 requests a second to the rest of the
 * bot.
 */
const TICK_MS = 100;

export interface StatusView {
  /** Views that share one of Discord's rate limits share this. */
  readonly bucket: string;
  /** The text to show now. */
  render(): string;
  /** Must not reject. */
  show(text: string): Promise<void>;
}

interface Entry {
  shown: string | undefined;
  readonly notBefore: number;
  edit: Promise<void> | undefined;
}

/** Decides when each job's status message is edited. */
export class ProgressBoard {
  /** Least recently edited first. */
  readonly #entries = new Map<StatusView, Entry>();
  readonly #busyUntil = new Map<string, number>();
  #timer: NodeJS.Timeout | undefined;

  get size(): number {
    return this.#entries.size;
  }

  add(view: StatusView, shown?: string): void {
    this.#entries.set(view, {
      shown,
      notBefore: performance.now() + (shown ? EDIT_INTERVAL_MS : FIRST_EDIT_MS),
      edit: undefined,
    });
    this.#timer ??= setInterval(() => this.#tick(), TICK_MS).unref();
  }

  /** Resolves when its last edit has landed, so that nothing can overwrite what is written next. */
  async remove(view: StatusView): Promise<void> {
    const edit = this.#entries.get(view)?.edit;
    this.#entries.delete(view);
    await edit;
  }

  #tick(): void {
    const now = performance.now();
    for (const [bucket, until] of this.#busyUntil) if (until <= now) this.#busyUntil.delete(bucket);
    if (this.#entries.size === 0 && this.#busyUntil.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }

    for (const [view, entry] of this.#entries) {
      if (entry.edit || entry.notBefore > now || this.#busyUntil.has(view.bucket)) continue;
      const text = view.render();
      if (text === entry.shown) continue;
      entry.shown = text;
      entry.edit = view.show(text).finally(() => (entry.edit = undefined));
      this.#busyUntil.set(view.bucket, now + EDIT_INTERVAL_MS);
      this.#entries.delete(view);
      this.#entries.set(view, entry);
      return;
    }
  }
}
