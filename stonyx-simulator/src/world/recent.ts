// These bounded collections drop their oldest tenth at once, so that adding stays cheap when they are full.

/** Appends to a list that keeps only its newest `limit` items. */
export function pushRecent<Item>(list: Item[], item: Item, limit: number): void {
  if (list.push(item) > limit) list.splice(0, Math.ceil(limit / 10));
}

/** A map that keeps only its newest `limit` entries. */
export class RecentMap<Value> extends Map<string, Value> {
  readonly #limit: number;
  readonly #onForget: ((value: Value) => void) | undefined;

  constructor(limit: number, onForget?: (value: Value) => void) {
    super();
    this.#limit = limit;
    this.#onForget = onForget;
  }

  override set(key: string, value: Value): this {
    super.set(key, value);
    if (this.size <= this.#limit) return this;
    for (const [oldKey, oldValue] of this) {
      if (this.size <= this.#limit * 0.9) break;
      this.delete(oldKey);
      this.#onForget?.(oldValue);
    }
    return this;
  }
}
