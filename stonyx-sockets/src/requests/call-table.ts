const FIRST_CAPACITY = 4;

/**
 * Holds the calls in flight by number, and never gives out a number twice. It is a ring and not a Map,
 * because a busy Map is rebuilt often, and its discarded tables keep settled calls alive through the next
 * garbage collection.
 */
export class CallTable<Entry extends { call: number }> {
  #slots: (Entry | undefined)[] = Array.from({ length: FIRST_CAPACITY });
  #size = 0;
  #lastCall = 0;

  get size(): number {
    return this.#size;
  }

  /** Adds the entry and sets its `call` to the next number whose slot is free. */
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

  /** Returns the entries, oldest first. */
  entries(): Entry[] {
    return this.#slots.filter(entry => entry !== undefined).sort((a, b) => a.call - b.call);
  }

  /** Doubles the ring. Entries that had different slots before still have different slots afterwards. */
  #grow(): void {
    const entries = this.entries();
    this.#slots = Array.from({ length: this.#slots.length * 2 });
    for (const entry of entries) this.#slots[entry.call % this.#slots.length] = entry;
  }
}
