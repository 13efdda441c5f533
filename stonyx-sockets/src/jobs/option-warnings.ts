import { didYouMean, isRecord, printable, type Logger } from '@stonyx/internal';

/** A program that makes up its keys cannot fill the log or the memory. */
const MAX_WARNINGS = 100;

/** A call's options. One that is `checked` is refused elsewhere if it is wrong, and a `private` one is never suggested. */
export type OptionKinds = Readonly<Record<string, 'boolean' | 'function' | 'checked' | 'private'>>;

function listed(kinds: OptionKinds): string[] {
  return Object.keys(kinds).filter(key => kinds[key] !== 'private');
}

/** Warns once of each option that cannot have its effect. Released programs pass such options, so none is refused. */
export class OptionWarnings {
  readonly #log: Logger;
  readonly #given = new Set<string>();

  constructor(log: Logger) {
    this.#log = log;
  }

  check(call: string, options: unknown, kinds: OptionKinds): void {
    if (options === undefined || options === null) return;
    if (!isRecord(options)) {
      return this.#warn(
        `The options of ${call}() are not an object, so they are ignored. Pass { ${listed(kinds).join(', ')} } or a part of it.`,
      );
    }
    for (const key of Object.keys(options)) {
      const kind = Object.hasOwn(kinds, key) ? kinds[key] : undefined;
      const value = options[key];
      if (!kind) {
        const fix = didYouMean(key, listed(kinds)) ?? `Its options are ${listed(kinds).join(', ')}.`;
        this.#warn(`${call}() has no option "${printable(key)}", so it is ignored. ${fix}`);
      } else if (value && (kind === 'boolean' || kind === 'function') && typeof value !== kind) {
        const expected = kind === 'boolean' ? 'true or false' : 'a function';
        this.#warn(`The option "${key}" of ${call}() is of the wrong type. Pass ${expected}.`);
      }
    }
  }

  #warn(text: string): void {
    if (this.#given.has(text) || this.#given.size >= MAX_WARNINGS) return;
    this.#given.add(text);
    this.#log.warn(text);
  }
}
