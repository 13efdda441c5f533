import type { IncomingMessage } from 'node:http';
import type { Upload } from '../world/files.ts';
import { apiError, httpError } from './api-error.ts';

export interface Body {
  json: unknown;
  uploads: Map<string, Upload>;
}

const MAY_HOLD_LONG_INTEGER = /[:,[]\s*\d{17}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

export interface RawBody {
  /** Undefined when the body is over the limit. */
  bytes: Buffer | undefined;
  size: number;
}

/**
 * Resolves with undefined when the client hangs up midway. A body over the limit is still read to its end, so
 * that the sender gets the answer.
 */
export function readBody(request: IncomingMessage, maxBytes: number): Promise<RawBody | undefined> {
  return new Promise(resolve => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= maxBytes) chunks.push(chunk);
    });
    request.on('end', () => resolve({ bytes: size > maxBytes ? undefined : Buffer.concat(chunks), size }));
    request.on('close', () => resolve(undefined));
  });
}

/** Some libraries write ids as numbers, whose last digits JavaScript would lose. Those are read as strings. */
export function parseJson(text: string): unknown {
  if (text === '') return undefined;
  try {
    // This comes first, because the patterns are only right for valid JSON.
    const value: unknown = JSON.parse(text);
    if (!MAY_HOLD_LONG_INTEGER.test(text)) return value;
    return JSON.parse(
      text.replace(STRING_OR_NUMBER, part => (/^\d{17,20}$/.test(part) ? `"${part}"` : part)),
    );
  } catch {
    throw apiError('invalidJson');
  }
}

export async function parseBody({ bytes }: RawBody, type = ''): Promise<Body> {
  if (!bytes) throw apiError('tooLarge');
  const body: Body = { json: undefined, uploads: new Map() };
  if (!type.startsWith('multipart/form-data')) return { ...body, json: parseJson(bytes.toString()) };

  const form = await new Response(bytes, { headers: { 'content-type': type } }).formData().catch(() => {
    throw httpError(400);
  });
  for (const [field, value] of form) {
    if (typeof value !== 'string') {
      const index = /^files\[(\d+)\]$/.exec(field)?.[1] ?? field;
      body.uploads.set(index, { name: value.name, data: new Uint8Array(await value.arrayBuffer()) });
    } else if (field === 'payload_json') body.json = parseJson(value);
  }
  return body;
}
