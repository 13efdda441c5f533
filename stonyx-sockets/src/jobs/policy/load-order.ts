import { Heap } from './heap.ts';

interface Entry<Item> {
  readonly item: Item;
  level: Level<Item>;
  previous: Entry<Item> | undefined;
  next: Entry<Item> | undefined;
}

/** A linked list of the items that have the same load, in the order that they reached it. */
interface Level<Item> {
  readonly load: number;
  first: Entry<Item> | undefined;
  last: Entry<Item> | undefined;
}

/**
 * Keeps items sorted by load, lowest first. Items with the same load take turns. A load is a worker's running
 * jobs divided by its concurrency, so there are few distinct loads, and a change costs the same however many
 * items there are.
 */
export class LoadOrder<Item> {
  readonly #entries = new Map<Item, Entry<Item>>();
  readonly #levels = new Map<number, Level<Item>>();
  readonly #occupied = new Heap<Level<Item>>((a, b) => a.load - b.load);

  get size(): number {
    return this.#entries.size;
  }

  /** Returns the items, in no particular order. */
  items(): Item[] {
    return [...this.#entries.keys()];
  }

  /** Yields the items whose load is below this one, in no particular order. */
  *below(load: number): Generator<Item> {
    for (const level of this.#levels.values()) {
      if (level.load >= load) continue;
      for (let entry = level.first; entry; entry = entry.next) yield entry.item;
    }
  }

  first(): Item | undefined {
    return this.#occupied.first()?.first?.item;
  }

  second(): Item | undefined {
    return (this.#occupied.first()?.first?.next ?? this.#occupied.second()?.first)?.item;
  }

  /** Adds or moves the item, and puts it behind the others that have this load. */
  place(item: Item, load: number): void {
    let entry = this.#entries.get(item);
    if (entry) this.#unlink(entry);
    const level = this.#levels.get(load) ?? this.#addLevel(load);
    if (!entry) {
      entry = { item, level, previous: undefined, next: undefined };
      this.#entries.set(item, entry);
    }

    entry.level = level;
    entry.previous = level.last;
    entry.next = undefined;
    if (level.last) level.last.next = entry;
    else level.first = entry;
    level.last = entry;
  }

  remove(item: Item): void {
    const entry = this.#entries.get(item);
    if (entry) this.#unlink(entry);
    this.#entries.delete(item);
  }

  #addLevel(load: number): Level<Item> {
    const level = { load, first: undefined, last: undefined };
    this.#levels.set(load, level);
    this.#occupied.place(level);
    return level;
  }

  #unlink({ level, previous, next }: Entry<Item>): void {
    if (previous) previous.next = next;
    else level.first = next;
    if (next) next.previous = previous;
    else level.last = previous;
    if (level.first) return;
    this.#levels.delete(level.load);
    this.#occupied.remove(level);
  }
}
