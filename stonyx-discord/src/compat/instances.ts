import { CodedError, messageOf, type DiscoveredFile } from '@stonyx/internal';

/**
 * Builds what a file exports. A class is built once, so a reload keeps the state of files that did not
 * change.
 */
export class Instances {
  readonly #byClass = new WeakMap<object, object>();
  readonly #bot: unknown;

  constructor(bot: unknown) {
    this.#bot = bot;
  }

  /** Gives the default export or, if there is none, the named exports as one object. */
  of({ exports, shownPath }: DiscoveredFile): unknown {
    const exported = exports.default ?? exports;
    if (typeof exported !== 'function' || !Function.prototype.toString.call(exported).startsWith('class'))
      return exported;
    try {
      const instance = this.#byClass.get(exported) ?? (Reflect.construct(exported, []) as object);
      this.#byClass.set(exported, instance);
      return Object.assign(instance, { _bot: this.#bot });
    } catch (cause) {
      throw new CodedError('IMPORT_FAILED', {
        problem: `The class in ${shownPath} could not be constructed: ${messageOf(cause)}`,
        cause,
      });
    }
  }
}
