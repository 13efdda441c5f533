import { Heap } from './heap.ts';

/** Keeps items in the order of the time at which each next needs attention. */
export class Alarms<Item extends { wakeAt: number }> {
  readonly #heap = new Heap<Item>((a, b) => a.wakeAt - b.wakeAt);

  get next(): number {
    return this.#heap.first()?.wakeAt ?? Infinity;
  }

  get size(): number {
    return this.#heap.size;
  }

  items(): Item[] {
    return this.#heap.items();
  }

  /** A time of Infinity removes the item. */
  set(item: Item, wakeAt: number): void {
    if (wakeAt === item.wakeAt) return;
    item.wakeAt = wakeAt;
    if (wakeAt === Infinity) this.#heap.remove(item);
    else this.#heap.place(item);
  }

  /** The item stays first until it is given a later time. */
  firstDue(now: number): Item | undefined {
    return this.next <= now ? this.#heap.first() : undefined;
  }
}
