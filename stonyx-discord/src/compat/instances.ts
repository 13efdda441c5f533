import { CodedError, isRecord, messageOf, type DiscoveredFile } from '@stonyx/internal';
import type { Client } from 'discord.js';
import { isClient, signatureIn } from './parameters.ts';
import { codeOfFunction } from './source.ts';

type Class = new (...args: unknown[]) => object;

export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && Function.prototype.toString.call(value).startsWith('class');
}

function takesClient(given: unknown): boolean {
  if (!isClass(given)) return false;
  const code = codeOfFunction(given);
  const start = code.search(/(?<![.\w])constructor\s*\(/);
  const [first] = start < 0 ? [] : signatureIn(code.slice(start)).parameters;
  return start < 0 || first?.isRest ? takesClient(Object.getPrototypeOf(given)) : isClient(first?.name);
}

/**
 * The files decide the client's intents, so they load before it exists, and a reload can replace it. A class
 * therefore gets an object that passes everything on to the client of the moment.
 */
function forwardTo(current: () => Client | null | undefined): object {
  return new Proxy(
    {},
    {
      get(_target, key): unknown {
        const client = current();
        const value: unknown = client ? Reflect.get(client, key) : undefined;
        const isMethod = client && typeof value === 'function' && !Object.hasOwn(client, key);
        return isMethod && key !== 'constructor' ? value.bind(client) : value;
      },
      set: (target, key, value) => Reflect.set(current() ?? target, key, value),
      has: (target, key) => key in (current() ?? target),
      getPrototypeOf: target => Reflect.getPrototypeOf(current() ?? target),
    },
  );
}

/**
 * Builds what a file exports. A class is built once, so a reload keeps the state of files that did not
 * change.
 */
export class Instances {
  readonly #byClass = new WeakMap<object, object>();
  readonly #bot: { client: Client | null } | undefined;

  constructor(bot?: { client: Client | null }) {
    this.#bot = bot;
  }

  get client(): Client | null | undefined {
    return this.#bot?.client;
  }

  /** Gives the default export or, if there is none, the named exports as one object. */
  of({ exports, shownPath }: DiscoveredFile): unknown {
    return this.#build(exports.default ?? exports, shownPath);
  }

  /** Gives each named export that is an object, or a class with one of these methods. */
  named({ exports, shownPath }: DiscoveredFile, methods: readonly string[]): unknown[] {
    const all = Object.values(isRecord(exports.default) ? exports.default : exports);
    const hasMethod = (each: Class): boolean => methods.some(method => method in each.prototype);
    return [...new Set(all)]
      .filter(each => isRecord(each) || (isClass(each) && hasMethod(each)))
      .flatMap(each => {
        try {
          return [this.#build(each, shownPath)];
        } catch {
          // A class that needs arguments is a helper, such as the base of the app's commands.
          return [];
        }
      });
  }

  #build(exported: unknown, file: string): unknown {
    if (!isClass(exported)) return exported;
    const needsClient = takesClient(exported);
    try {
      const instance =
        this.#byClass.get(exported) ?? new exported(...(needsClient ? [forwardTo(() => this.client)] : []));
      this.#byClass.set(exported, instance);
      return Object.assign(instance, { _bot: this.#bot });
    } catch (cause) {
      throw new CodedError('IMPORT_FAILED', {
        problem: `The class in ${file} could not be constructed: ${messageOf(cause)}`,
        fix: needsClient
          ? 'The client does not exist yet, so keep it in the constructor and use it in the methods.'
          : 'If it is a helper, list it in discord.ignore.',
        cause,
      });
    }
  }
}
