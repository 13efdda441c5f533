const FIRST_CAPACITY = 4;

/**
 * The calls in flight, by a number that is never given out twice. A Map would do, but a busy one is
 * rebuilt all the time, and its discarded tables keep settled calls alive through the next collection.
 */
export class CallTable<Entry extends { call: number }> {
  #slots: (Entry | undefined)[] = Array.from({ length: FIRST_CAPACITY });
  #size = 0;
  #lastCall = 0;

  get size(): number {
    return this.#size;
  }

  /** Gives the entry its number. Numbers whose slot is taken are skipped. */
  add(entry: Entry): void {
    if (this.#size * 2 >= this.#slots.length) this.#grow();
    do entry.call = ++this.#lastCall;
    while (this.#slots[entry.call % this.#slots.length]);
    this.#slots[entry.call % this.#slots.length] = entry;
    this.#size++;
  }

  get(call: number): Entry | undefined {
    const entry = this.#slots[call % this.#slots.length];
    return entry?.call === call ? entry : undefined;
  }

  take(call: number): Entry | undefined {
    const entry = this.get(call);
    if (!entry) return undefined;
    this.#slots[call % this.#slots.length] = undefined;
    this.#size--;
    return entry;
  }

  /** Oldest first. */
  entries(): Entry[] {
    return this.#slots.filter(entry => entry !== undefined).sort((a, b) => a.call - b.call);
  }

  /** Numbers that differ modulo one length also differ modulo its double. */
  #grow(): void {
    const entries = this.entries();
    this.#slots = Array.from({ length: this.#slots.length * 2 });
    for (const entry of entries) this.#slots[entry.call % this.#slots.length] = entry;
  }
}
