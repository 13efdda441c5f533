/** A place in a `Line`. An item stands in at most one line. */
export interface InLine<Item extends InLine<Item>> {
  line: Line<Item> | undefined;
  ahead: Item | undefined;
  behind: Item | undefined;
}

/** A linked list. A link may queue a million messages, so every operation takes constant time. */
export class Line<Item extends InLine<Item>> {
  first: Item | undefined;
  #last: Item | undefined;

  append(item: Item): void {
    this.#insert(item, this.#last, undefined);
  }

  prepend(item: Item): void {
    this.#insert(item, undefined, this.first);
  }

  remove(item: Item): void {
    this.#join(item.ahead, item.behind);
    item.line = undefined;
    item.ahead = undefined;
    item.behind = undefined;
  }

  *[Symbol.iterator](): Iterator<Item> {
    for (let item = this.first; item; item = item.behind) yield item;
  }

  #insert(item: Item, ahead: Item | undefined, behind: Item | undefined): void {
    item.line = this;
    this.#join(ahead, item);
    this.#join(item, behind);
  }

  #join(ahead: Item | undefined, behind: Item | undefined): void {
    if (ahead) ahead.behind = behind;
    else this.first = behind;
    if (behind) behind.ahead = ahead;
    else this.#last = ahead;
  }
}
