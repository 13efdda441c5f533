// Keeps the app's secrets out of a pack. No message here shows a secret's value.
import { basename, join, sep } from 'node:path';
import { isConcealed, isRecord } from '@stonyx/internal';
import { packFailed } from './failure.ts';
import { isInside } from './layout.ts';
import type { Stores } from './stores.ts';

const SECRET_NAME = /(token|secret|password|passwd|passphrase|key|credential|webhook(_?url)?)s?$/i;
const URL_PASSWORD = /\b[a-z+]{2,20}:\/\/[^\s:/@"'`]{0,100}:([^\s/@"'`${}]{4,500})@/i;
/** A shorter value would match ordinary words. */
const MIN_LENGTH = 8;
/** A name only hints at a secret, so a value as short as "postgres" earns no more than a warning. */
const SURE_LENGTH = 16;
const MAX_CONFIG_DEPTH = 8;
const SHAPES: Record<string, RegExp> = {
  'a private key': /-----BEGIN [A-Z ]*PRIVATE KEY-----(?:\s|\\[rn])+[\w+/:, -]{20}/,
  "a worker's token": /stonyx\d{1,3}_[\da-f]{64}/i,
  "the list of the workers' tokens": /"psk\\?":\s*\\?"[\da-f]{64}\\?",\s*\\?"proofHash/,
  "the key of the list of the workers' tokens": /stonyx-list-key-\d+ [\da-f]{64}/,
  "a Discord bot's token": /(?<![\w-])[MNO][\w-]{23,27}\.[\w-]{6}\.[\w-]{27,40}(?![\w-])/,
  "a Discord webhook's token": /discord(?:app)?\.com\/api\/(?:v\d+\/)?webhooks\/\d+\/[\w-]{60}/,
};
const SECRET_FILE = /^(\.env(\..*)?|.*\.env|\.npmrc|\.netrc|\.pypirc)$/i;

function* valuesIn(value: unknown, name: string, depth = 0): Iterable<[string, string]> {
  if (typeof value === 'string') yield [name, value];
  else if (depth === MAX_CONFIG_DEPTH) return;
  else if (Array.isArray(value)) for (const item of value) yield* valuesIn(item, name, depth + 1);
  else if (isRecord(value))
    for (const [key, item] of Object.entries(value))
      yield* valuesIn(item, name ? `${name}.${key}` : key, depth + 1);
}

export class Secrets {
  readonly #values: { name: string; value: string; isSure: boolean }[] = [];
  readonly #root: string;
  readonly #stores: Stores;

  /** `sources` are the environment and the config. */
  constructor(root: string, stores: Stores, sources: object[]) {
    this.#root = root;
    this.#stores = stores;
    for (const [name, value] of sources.flatMap(source => [...valuesIn({ ...source }, '')])) {
      const isNamed = SECRET_NAME.test(name) && value !== 'AUTH_KEY';
      const secret = URL_PASSWORD.exec(value)?.[1] ?? (isNamed || isConcealed(value) ? value : '');
      const isSure = isConcealed(secret) || secret.length >= SURE_LENGTH;
      if (secret.length >= MIN_LENGTH) this.#values.push({ name, value: secret, isSure });
    }
  }

  /** Says what a file is, if it must never be packed. */
  forbids(path: string): string | undefined {
    if (SECRET_FILE.test(basename(path)) || path.split(sep).includes('.git')) return 'a file of secrets';
    const stem = path.replace(/\.[^./\\]+$/, '');
    if (stem === join(this.#root, 'config', 'environment')) return "the app's config";
    const store = this.#stores.find(path);
    return store && `part of ${store}`;
  }

  /** Whether a file may be the app's own stored data, and so is packed only if it is asked for. */
  isStored(path: string): boolean {
    return isInside(join(this.#root, 'data'), path);
  }

  /** Throws if the contents hold a secret. Returns warnings if they might. */
  check(shownPath: string, contents: string | Uint8Array): string[] {
    const bytes =
      typeof contents === 'string'
        ? Buffer.from(contents)
        : Buffer.from(contents.buffer, contents.byteOffset, contents.length);
    const text = bytes.toString('latin1');
    const held = this.#values.filter(({ value }) =>
      [Buffer.from(value), Buffer.from(value, 'utf16le')].some(form => bytes.includes(form)),
    );
    const name = held.find(each => each.isSure)?.name;
    const sure = name ? `the value of ${name}` : Object.keys(SHAPES).find(kind => SHAPES[kind]?.test(text));
    if (sure) {
      throw packFailed(
        `${shownPath} holds ${sure}, and whoever gets the folder could read it.`,
        'Take it out. A handler can read what it needs from process.env on its own machine. If a setting is no secret, give it a name that says so.',
      );
    }
    const likely = held.map(each => `the value of ${each.name}`);
    if (URL_PASSWORD.test(text)) likely.push('a URL with a password');
    return likely.map(what => `${shownPath} holds ${what}. Take it out if it is a secret.`);
  }
}
