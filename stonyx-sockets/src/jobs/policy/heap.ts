/** Records where each item is in a heap. */
export interface Places<Item> {
  get(item: Item): number | undefined;
  set(item: Item, place: number): unknown;
  delete(item: Item): unknown;
}

/** A binary min-heap that can also move or remove any item in logarithmic time. */
export class Heap<Item> {
  readonly #items: Item[] = [];
  readonly #places: Places<Item>;
  readonly #compare: (a: Item, b: Item) => number;

  constructor(compare: (a: Item, b: Item) => number, places: Places<Item> = new Map<Item, number>()) {
    this.#compare = compare;
    this.#places = places;
  }

  get size(): number {
    return this.#items.length;
  }

  first(): Item | undefined {
    return this.#items[0];
  }

  second(): Item | undefined {
    return this.#items[this.#smallerChild(0)];
  }

  /** Returns the items, in no particular order. */
  items(): Item[] {
    return [...this.#items];
  }

  sorted(): Item[] {
    return this.#items.toSorted(this.#compare);
  }

  /** Adds the item, or moves it after its rank has changed. */
  place(item: Item): void {
    const place = this.#places.get(item) ?? this.#items.length;
    this.#items[place] = item;
    this.#settle(item, place);
  }

  remove(item: Item): boolean {
    const place = this.#places.get(item);
    if (place === undefined) return false;
    this.#places.delete(item);
    const last = this.#items.pop() as Item;
    if (last !== item) this.#settle(last, place);
    return true;
  }

  #at(place: number): Item {
    return this.#items[place] as Item;
  }

  #smallerChild(place: number): number {
    const left = place * 2 + 1;
    return left + 1 < this.#items.length && this.#compare(this.#at(left + 1), this.#at(left)) < 0
      ? left + 1
      : left;
  }

  #put(item: Item, place: number): void {
    this.#items[place] = item;
    this.#places.set(item, place);
  }

  #settle(item: Item, from: number): void {
    let place = from;
    while (place > 0) {
      const parent = (place - 1) >> 1;
      if (this.#compare(item, this.#at(parent)) >= 0) break;
      this.#put(this.#at(parent), place);
      place = parent;
    }
    for (
      let child = this.#smallerChild(place);
      child < this.#items.length;
      child = this.#smallerChild(place)
    ) {
      if (this.#compare(this.#at(child), item) >= 0) break;
      this.#put(this.#at(child), place);
      place = child;
    }
    this.#put(item, place);
  }
}
