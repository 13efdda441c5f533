// A worker is less trusted than the bot, so its result is rebuilt from checked parts and never passed on.
import { isRecord } from '@stonyx/internal';
import type { APIEmbed } from 'discord.js';

export interface ResultFile {
  name: string;
  data: Uint8Array;
  /** Alt text. */
  description?: string;
}

/** What a worker's handler returns, for the relay to post. */
export type RelayResult =
  | string
  | {
      content?: string;
      embeds?: readonly (APIEmbed | { toJSON(): APIEmbed })[];
      files?: readonly ResultFile[];
    };

export interface Answer {
  content: string;
  embeds: APIEmbed[];
  files: (ResultFile & { data: Buffer })[];
}

export class BadResult extends Error {
  readonly code: 'RESULT_TOO_LARGE' | 'RESULT_MALFORMED';

  constructor(code: BadResult['code'], message: string) {
    super(message);
    this.code = code;
  }
}

const MAX_CONTENT_LENGTH = 100_000;
const MAX_EMBED_TEXT = 6000;
export const MAX_REQUEST_BYTES = 25 * 1024 * 1024;
const FILE_NAME = /^[^/\\\p{Cc}]+$/u;
const LINK = /^(https?|attachment):\/\/\S+$/i;

/** Checks one value and returns its clean copy. `path` names it in errors. */
type Check<Value> = (value: unknown, path: string) => Value;

function malformed(path: string, expected: string): never {
  throw new BadResult('RESULT_MALFORMED', `${path} must be ${expected}.`);
}

function atMost(size: number, limit: number, path: string, unit: string): void {
  if (size > limit)
    throw new BadResult('RESULT_TOO_LARGE', `${path} has ${size} ${unit}, and the limit is ${limit}.`);
}

function optional<Value>(check: Check<Value>): Check<Value | undefined> {
  return (value, path) => (value === undefined || value === null ? undefined : check(value, path));
}

function text(limit: number, pattern?: RegExp, expected = 'text'): Check<string> {
  return (value, path) => {
    if (typeof value !== 'string') return malformed(path, expected);
    // Discord counts code points, and a string has at most two units for each.
    if (value.length > limit)
      atMost(value.length > 2 * limit ? value.length : Array.from(value).length, limit, path, 'characters');
    return !pattern || pattern.test(value) ? value : malformed(path, expected);
  };
}

function list<Item>(limit: number, check: Check<Item>): Check<Item[]> {
  return (value, path) => {
    if (!Array.isArray(value)) return malformed(path, 'a list');
    atMost(value.length, limit, path, 'items');
    return value.map((item, index) => check(item, `${path}[${index}]`));
  };
}

function shape<Value>(checks: { [Key in keyof Value]: Check<Value[Key]> }): Check<Value> {
  return (value, path) => {
    if (!isRecord(value) || value instanceof Uint8Array)
      return malformed(path, `an object with ${Object.keys(checks).join(', ')}`);
    const entries = Object.entries<Check<unknown>>(checks).map(([key, check]) => [
      key,
      check(value[key], `${path}.${key}`),
    ]);
    return Object.fromEntries(entries.filter(([, item]) => item !== undefined)) as Value;
  };
}

const link = text(2048, LINK, 'an http, https or attachment URL');
const picture = optional(shape({ url: link }));

const embed: Check<APIEmbed> = shape({
  title: optional(text(256)),
  description: optional(text(4096)),
  url: optional(link),
  color: optional((value, path) =>
    typeof value === 'number' && value === (value & 0xffffff)
      ? value
      : malformed(path, 'a colour such as 0xff8800'),
  ),
  timestamp: optional(text(40, /^\d{4}-\d\d-\d\dT/, 'a date')),
  author: optional(shape({ name: text(256), url: optional(link), icon_url: optional(link) })),
  footer: optional(shape({ text: text(2048), icon_url: optional(link) })),
  image: picture,
  thumbnail: picture,
  fields: optional(
    list(25, shape({ name: text(256), value: text(1024), inline: optional(value => value === true) })),
  ),
});

const file = shape({
  name: text(200, FILE_NAME, 'a file name with no folder'),
  data: (value, path) =>
    value instanceof Uint8Array
      ? Buffer.from(value.buffer, value.byteOffset, value.length)
      : malformed(path, 'a Buffer or Uint8Array, never a path or URL'),
  description: optional(text(1024)),
});

const message = shape({
  content: optional(text(MAX_CONTENT_LENGTH)),
  embeds: optional(list(10, embed)),
  files: optional(list(10, file)),
});

function embedTextLength({ title, description, author, footer, fields = [] }: APIEmbed): number {
  const texts = [
    title,
    description,
    author?.name,
    footer?.text,
    ...fields.flatMap(field => [field.name, field.value]),
  ];
  return Array.from(texts.join('')).length;
}

/**
 * Gives undefined for a handler that returned nothing to show, and throws `BadResult` for what cannot be
 * posted.
 */
export function checkResult(result: unknown, maxFileBytes: number): Answer | undefined {
  if (result === undefined || result === null) return undefined;
  const checked = message(typeof result === 'string' ? { content: result } : result, 'result');
  if (Object.keys(checked).length === 0)
    malformed('result', 'text, or an object with content, embeds or files');

  const { content = '', embeds = [], files = [] } = checked;
  atMost(
    embeds.reduce((sum, each) => sum + embedTextLength(each), 0),
    MAX_EMBED_TEXT,
    'result.embeds',
    'characters',
  );
  files.forEach(({ data }, index) => atMost(data.length, maxFileBytes, `result.files[${index}]`, 'bytes'));
  atMost(
    files.reduce((sum, { data }) => sum + data.length, 0),
    Math.max(MAX_REQUEST_BYTES, maxFileBytes),
    'result.files',
    'bytes',
  );
  return content.trim() || embeds.length > 0 || files.length > 0 ? { content, embeds, files } : undefined;
}
