import { isRecord } from '@stonyx/internal';
import { GuildMember, Role, User } from 'discord.js';
import type { TextValues } from '../../core/wording.ts';

const NUMBER = /^-?\d+(\.\d+)?$/;
const PING = /@(?=everyone|here)|(?<=<)@(?=[!&]?\d+>)/g;
const STAND_IN = /\uf8f0(\d+)\uf8f1/g;
const MAX_DEPTH = 5;

/**
 * Keeps the text of values away from i18next, which could read a part of it as a placeholder or as a nested
 * key. It gets a stand-in for each text, and `restore` puts the texts into its result.
 */
export class HiddenValues {
  readonly values: Record<string, unknown>;
  readonly #texts: string[] = [];

  constructor(values: TextValues) {
    this.values = this.#hideAll(values, 0);
  }

  restore(result: string): string {
    return result.replace(STAND_IN, (standIn, index: string) => this.#texts[Number(index)] ?? standIn);
  }

  #hideAll(values: TextValues, depth: number): Record<string, unknown> {
    return Object.fromEntries(
      Object.entries(values).map(([name, value]) => [name, this.#hide(value, depth)]),
    );
  }

  #hide(value: unknown, depth: number): unknown {
    if (typeof value === 'string')
      return NUMBER.test(value) ? value : this.#standIn(value.replace(PING, '@\u200b'));
    if (value === null || typeof value === 'function') return undefined;
    if (typeof value !== 'object' || value instanceof Date) return value;
    // The app asks for a mention by passing the object. Others, such as a server or a message, give users' text.
    if (value instanceof User || value instanceof GuildMember || value instanceof Role)
      return this.#standIn(value.toString());
    const text = Array.isArray(value) ? undefined : ownTextOf(value);
    if (text !== undefined) return this.#hide(text, depth);
    if (depth >= MAX_DEPTH) return undefined;
    if (Array.isArray(value)) return value.map((each: unknown) => this.#hide(each, depth + 1));
    return isPlain(value) ? this.#hideAll(value, depth + 1) : undefined;
  }

  #standIn(text: string): string {
    return `\uf8f0${this.#texts.push(text) - 1}\uf8f1`;
  }
}

function ownTextOf(value: object): string | undefined {
  const method: unknown = Reflect.get(value, 'toString');
  return typeof method === 'function' && method !== Reflect.get({}, 'toString')
    ? String(method.call(value))
    : undefined;
}

/** A file cannot reach into other objects, since those of discord.js lead to the bot's token. */
function isPlain(value: unknown): value is TextValues {
  return isRecord(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);
}
