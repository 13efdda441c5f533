import { Heap, type Places } from './heap.ts';

export interface Sleeper {
  wakeAt: number;
  alarmPlace: number | undefined;
}

/** Every job passes through the heap, and a Map of their places would cost more than the rest of a dispatch. */
const ownPlaces: Places<Sleeper> = {
  get: item => item.alarmPlace,
  set: (item, place) => (item.alarmPlace = place),
  delete: item => (item.alarmPlace = undefined),
};

/** Keeps items in the order of the time at which each next needs attention. */
export class Alarms<Item extends Sleeper> {
  readonly #heap = new Heap<Item>((a, b) => a.wakeAt - b.wakeAt, ownPlaces);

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
