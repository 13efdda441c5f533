/** Changes that come together, such as several `/settings add`, are registered together. */
const GATHER_MS = 1000;
/** Discord allows only a few writes a minute, so a setting that keeps changing must not spend them all. */
const AFTER_REGISTERING_MS = 15_000;

/** Gathers the servers whose settings have changed, and hands them over one batch at a time. */
export class ChangedServers {
  readonly #waiting = new Set<string>();
  /** The servers that were registered a moment ago. Their changes wait until their timer ends. */
  readonly #resting = new Map<string, NodeJS.Timeout>();
  readonly #register: (guildIds: string[]) => Promise<string[]>;
  /** Stays set while a batch is under way. */
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  /** `register` gives the servers for which it had to ask Discord. It must not reject. */
  constructor(register: (guildIds: string[]) => Promise<string[]>) {
    this.#register = register;
  }

  add(guildId: string): void {
    this.#waiting.add(guildId);
    if (!this.#resting.has(guildId)) this.#schedule();
  }

  close(): void {
    this.#isClosed = true;
    for (const timer of [this.#timer, ...this.#resting.values()]) clearTimeout(timer);
  }

  #schedule(): void {
    if (this.#isClosed || this.#waiting.size === 0) return;
    this.#timer ??= setTimeout(() => void this.#handOver(), GATHER_MS).unref();
  }

  #due(): string[] {
    return [...this.#waiting].filter(guildId => !this.#resting.has(guildId));
  }

  async #handOver(): Promise<void> {
    const batch = this.#due();
    for (const guildId of batch) this.#waiting.delete(guildId);
    for (const guildId of await this.#register(batch)) this.#rest(guildId);
    this.#timer = undefined;
    if (this.#due().length > 0) this.#schedule();
  }

  #rest(guildId: string): void {
    if (this.#isClosed) return;
    const wake = (): void => {
      this.#resting.delete(guildId);
      this.#schedule();
    };
    this.#resting.set(guildId, setTimeout(wake, AFTER_REGISTERING_MS).unref());
  }
}
