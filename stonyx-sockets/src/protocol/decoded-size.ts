// Parsed JSON can take twenty times the memory of its text: "{}," is 3 bytes, and becomes 64. So before a long
// text is parsed, its decoded size is estimated, and the fields that would pass the limit are left out. The
// rest of the message still says which call it belongs to, so that call alone fails.
import { closeCodes, Violation } from './violation.ts';

const MIN_LIMIT_BYTES = 96 * 1024 * 1024;
/** The room past the limit for the fields that cannot be left out, such as call numbers. */
const SPARE_BYTES = 1024 * 1024;
/** What V8 allocates for each part of a value, rounded up. The characters of strings are not counted. */
const COST = { container: 64, string: 16, item: 16, newShape: 128, indexedObject: 288 };
/** No text costs more than this for each of its bytes. */
const MAX_COST_PER_BYTE = 96;
const MAX_INDEX_DIGITS = 10;
const REMEMBERED_SHAPES = 4096;

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('"\\,:[]{}');
const NULL = Buffer.from('null');

export function maxDecodedBytes(maxMessageBytes: number): number {
  return Math.max(3 * maxMessageBytes, MIN_LIMIT_BYTES);
}

export interface Trimmed {
  json: Buffer;
  /** The indexes of the messages that had a field replaced by null. */
  trimmed: number[];
}

/** Objects with the same keys share a shape, so a key costs much only when its shape is new. */
class KeyCosts {
  #shape = 1;
  #hasIndex = false;
  readonly #known = new Int32Array(REMEMBERED_SHAPES);

  startObject(): void {
    this.#shape = 1;
    this.#hasIndex = false;
  }

  /** Returns the cost of the key whose characters lie from `start` up to `end`. */
  of(json: Buffer, start: number, end: number): number {
    let shape = Math.imul(this.#shape, 31);
    let isIndex = end > start && end - start <= MAX_INDEX_DIGITS;
    for (let at = start; at < end; at++) {
      const byte = json[at] ?? 0;
      shape = Math.imul(shape ^ byte, 16_777_619);
      isIndex &&= byte >= 0x30 && byte <= 0x39;
    }
    if (isIndex) {
      const cost = this.#hasIndex ? COST.container : COST.indexedObject;
      this.#hasIndex = true;
      return cost;
    }
    const slot = (shape >>> 8) % REMEMBERED_SHAPES;
    const isKnown = this.#known[slot] === shape;
    this.#known[slot] = shape;
    this.#shape = shape;
    return isKnown ? 0 : COST.newShape;
  }
}

function endOfString(json: Buffer, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== QUOTE) at += json[at] === BACKSLASH ? 2 : 1;
  return at;
}

/**
 * Leaves out the arrays and objects that would take the decoded size past the limit. `json` is one message, or
 * a list of them. Returns undefined if nothing had to be left out.
 */
export function trimToLimit(json: Buffer, limit: number, isList: boolean): Trimmed | undefined {
  if (json.length * MAX_COST_PER_BYTE <= limit) return undefined;
  const fieldDepth = isList ? 2 : 1;
  const keys = new KeyCosts();
  const parts: Buffer[] = [];
  const trimmed: number[] = [];
  const field = { start: 0, costBefore: 0 };
  const lastString = { start: 0, end: 0 };
  let depth = 0;
  let cost = 0;
  let message = 0;
  let keptFrom = 0;

  for (let at = 0; at < json.length; at++) {
    const byte = json[at];
    if (byte === QUOTE) {
      cost += COST.string;
      lastString.start = at + 1;
      at = endOfString(json, at);
      lastString.end = at;
    } else if (byte === COLON) {
      cost += keys.of(json, lastString.start, lastString.end);
      // A run of colons is not JSON, and must not have the same key read again and again.
      lastString.start = lastString.end;
    } else if (byte === COMMA) {
      cost += COST.item;
      if (depth < fieldDepth) message++;
    } else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) {
      if (depth++ === fieldDepth) {
        field.start = at;
        field.costBefore = cost;
      }
      if (byte === OPEN_OBJECT) keys.startObject();
      cost += COST.container;
    } else if ((byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) && --depth === fieldDepth && cost > limit) {
      parts.push(json.subarray(keptFrom, field.start), NULL);
      trimmed.push(message);
      keptFrom = at + 1;
      cost = field.costBefore + COST.container;
    }
    if (depth <= fieldDepth && cost > limit + SPARE_BYTES) break;
  }

  if (cost > limit + SPARE_BYTES) {
    throw new Violation('too many values in a message', closeCodes.tooLarge);
  }
  return parts.length === 0
    ? undefined
    : { json: Buffer.concat([...parts, json.subarray(keptFrom)]), trimmed };
}
