// Turns a message into JSON and attachments, and back.
import { isAscii } from 'node:buffer';
import { isRecord, messageOf } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { bytesOfView, typeNameOf, viewOfBytes } from './binary.ts';
import { maxDecodedBytes, trimToLimit } from './decoded-size.ts';
import { shortJson } from './short-json.ts';
import { detach, isPlainJson, reattach, type Detached, type DetachOptions } from './values.ts';
import { Violation } from './violation.ts';

/**
 * How binary values are sent: after the JSON (`attached`), inside it (`base64`), or however `JSON.stringify`
 * writes them (`plain`).
 */
export type Format = 'attached' | 'base64' | 'plain';

/** The key under which a received message holds the limit on decoded size, if its data was past that limit. */
export const PAST_LIMIT = Symbol('past the limit on decoded size');

export type Received = Record<string, unknown> & { [PAST_LIMIT]?: number };

export interface Attachment {
  value: Uint8Array | string;
  byteLength: number;
}

export interface Encoded {
  json: string;
  attachments: readonly Attachment[];
  /** The size of the JSON and the attachments together. */
  byteLength: number;
}

/**
 * A string of this length or more is sent as an attachment, because copying it is faster than escaping it for
 * JSON.
 */
const LONG_TEXT = 4096;
const NO_ATTACHMENTS: readonly Attachment[] = [];

/** Returns a message's entry for one attachment. `source` is its length, or its bytes in base64. */
function entryFor({ path, value }: Detached, source: unknown): unknown[] {
  if (typeof value === 'string') return [path, 'text', source];
  if (Buffer.isBuffer(value)) return [path, 'buffer', source];
  const type = typeNameOf(value);
  return type === 'Uint8Array' ? [path, 'bytes', source] : [path, 'bytes', source, type];
}

function serialise(message: object, attachments = NO_ATTACHMENTS): Encoded {
  const json = JSON.stringify(message);
  let byteLength = Buffer.byteLength(json);
  for (const attachment of attachments) byteLength += attachment.byteLength;
  return { json, attachments, byteLength };
}

function encodeDetached(message: object, format: Format, options: DetachOptions): Encoded {
  const { rest, detached } = detach(message, options);
  if (format === 'plain') return serialise(message);
  if (detached.length === 0) return serialise(rest);

  const attachments: Attachment[] = [];
  rest.attachments = detached.map(item => {
    const value = typeof item.value === 'string' ? item.value : bytesOfView(item.value);
    if (format === 'base64') return entryFor(item, Buffer.from(value).toString('base64'));
    const byteLength = Buffer.byteLength(value);
    attachments.push({ value, byteLength });
    return entryFor(item, byteLength);
  });
  return serialise(rest, attachments);
}

function tryPlain(message: object, longText: number): Encoded | undefined {
  try {
    const json = shortJson(message);
    if (json !== undefined) return { json, attachments: NO_ATTACHMENTS, byteLength: json.length };
    return isPlainJson(message, longText) ? serialise(message) : undefined;
  } catch {
    // The slower way meets the same fault, and can say where it is.
    return undefined;
  }
}

/** `hasTypedArrays` is false for a peer that lacks the ability `typedArrays`. */
export function encodeMessage(message: object, format: Format, hasTypedArrays = true): Encoded {
  const longText = format === 'attached' ? LONG_TEXT : Infinity;
  try {
    return tryPlain(message, longText) ?? encodeDetached(message, format, { longText, hasTypedArrays });
  } catch (error) {
    if (error instanceof SocketError) throw error;
    throw new SocketError('INVALID_DATA', {
      problem: `The data cannot be sent (${messageOf(error)}).`,
      fix: 'Send plain values and binary data.',
    });
  }
}

/** Copies the attachments of a message that has to wait, because the caller may change its bytes meanwhile. */
export function snapshot(message: Encoded): Encoded {
  if (message.attachments.length === 0) return message;
  const attachments = message.attachments.map(({ value, byteLength }) => ({
    value: typeof value === 'string' ? value : Buffer.from(value),
    byteLength,
  }));
  return { ...message, attachments };
}

/** Long ASCII text is quicker to copy than to decode. */
function textOf(bytes: Buffer): string {
  return bytes.toString(bytes.length >= LONG_TEXT && isAscii(bytes) ? 'latin1' : 'utf8');
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(textOf(bytes));
  } catch {
    throw new Violation('invalid JSON');
  }
}

/**
 * Parses one message, or a frame's list of them. A message whose data would decode to more than the limit for
 * `maxMessageBytes` loses that data, and is marked with `PAST_LIMIT`.
 */
export function parseMessages(bytes: Buffer, maxMessageBytes: number, isList: boolean): unknown {
  const limit = maxDecodedBytes(maxMessageBytes);
  const rest = trimToLimit(bytes, limit, isList);
  if (!rest) return parseJson(bytes);
  const parsed = parseJson(rest.json);
  const messages: unknown[] = isList && Array.isArray(parsed) ? parsed : [parsed];
  for (const index of rest.trimmed) asMessage(messages[index])[PAST_LIMIT] = limit;
  return parsed;
}

export function asMessage(value: unknown): Received {
  if (!isRecord(value)) throw new Violation('a message must be an object');
  return value;
}

function valueOfKind(kind: unknown, bytes: Buffer | undefined, type: unknown): Detached['value'] | undefined {
  if (kind === 'text') return bytes && textOf(bytes);
  if (kind === 'bytes') return bytes && viewOfBytes(bytes, type);
  return kind === 'buffer' ? bytes : undefined;
}

/**
 * Puts a message's attachments back in their places. `bytesOf` receives the third item of each entry, which is
 * a length or base64 text, and returns the bytes. The result is true if the message now holds some of those
 * bytes themselves, and not a copy.
 */
export function restoreAttachments(
  message: Received,
  bytesOf: (source: unknown) => Buffer | undefined,
): boolean {
  const entries = message.attachments;
  if (!Array.isArray(entries)) throw new Violation('invalid attachment');
  delete message.attachments;
  let holdsBytes = false;
  for (const entry of entries as unknown[]) {
    const [path, kind, source, type] = Array.isArray(entry) ? (entry as unknown[]) : [];
    const bytes = bytesOf(source);
    const value = valueOfKind(kind, bytes, type);
    if (value === undefined || !reattach(message, path, value)) throw new Violation('invalid attachment');
    holdsBytes ||= value === bytes;
  }
  return holdsBytes;
}
