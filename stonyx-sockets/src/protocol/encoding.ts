// Turns a message into JSON and attachments, and back.
import { isRecord, messageOf } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { detach, isPlainJson, reattach, type Detached } from './values.ts';
import { Violation } from './violation.ts';

/**
 * How binary values are sent: after the JSON (`attached`), inside it (`base64`), or however `JSON.stringify`
 * writes them (`plain`).
 */
export type Format = 'attached' | 'base64' | 'plain';

export type Received = Record<string, unknown>;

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

function kindOf(value: Detached['value']): string {
  if (typeof value === 'string') return 'text';
  return Buffer.isBuffer(value) ? 'buffer' : 'bytes';
}

function serialise(message: object, attachments = NO_ATTACHMENTS): Encoded {
  const json = JSON.stringify(message);
  let byteLength = Buffer.byteLength(json);
  for (const attachment of attachments) byteLength += attachment.byteLength;
  return { json, attachments, byteLength };
}

function encodeDetached(message: object, format: Format, longText: number): Encoded {
  const { rest, detached } = detach(message, longText);
  if (format === 'plain') return serialise(message);
  if (detached.length === 0) return serialise(rest);

  const attachments = detached.map(({ value }) => ({ value, byteLength: Buffer.byteLength(value) }));
  rest.attachments = detached.map(({ path, value }, index) => [
    path,
    kindOf(value),
    format === 'base64' ? Buffer.from(value).toString('base64') : attachments[index]?.byteLength,
  ]);
  return serialise(rest, format === 'base64' ? NO_ATTACHMENTS : attachments);
}

export function encodeMessage(message: object, format: Format): Encoded {
  const longText = format === 'attached' ? LONG_TEXT : Infinity;
  try {
    return isPlainJson(message, longText) ? serialise(message) : encodeDetached(message, format, longText);
  } catch (error) {
    if (error instanceof SocketError) throw error;
    throw new SocketError('INVALID_DATA', {
      problem: `The data cannot be sent (${messageOf(error)}).`,
      fix: 'Use JSON values, Buffers and Uint8Arrays.',
    });
  }
}

export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    throw new Violation('invalid JSON');
  }
}

export function asMessage(value: unknown): Received {
  if (!isRecord(value)) throw new Violation('a message must be an object');
  return value;
}

function valueOfKind(kind: unknown, bytes: Buffer | undefined): Detached['value'] | undefined {
  if (kind === 'text') return bytes?.toString();
  if (kind === 'bytes') return bytes && new Uint8Array(bytes);
  return kind === 'buffer' ? bytes : undefined;
}

/**
 * Puts a message's attachments back in their places. `bytesOf` receives the last item of each entry, which is
 * a length or base64 text, and returns the bytes.
 */
export function restoreAttachments(
  message: Received,
  bytesOf: (source: unknown) => Buffer | undefined,
): void {
  const entries = message.attachments;
  if (!Array.isArray(entries)) throw new Violation('invalid attachment');
  delete message.attachments;
  for (const entry of entries as unknown[]) {
    const [path, kind, source] = Array.isArray(entry) ? (entry as unknown[]) : [];
    const value = valueOfKind(kind, bytesOf(source));
    if (value === undefined || !reattach(message, path, value)) throw new Violation('invalid attachment');
  }
}
