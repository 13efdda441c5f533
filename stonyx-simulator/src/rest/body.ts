import type { IncomingMessage } from 'node:http';
import type { Upload } from '../world/files.ts';
import { apiError, httpError } from './api-error.ts';

export interface Body {
  json: unknown;
  uploads: Map<string, Upload>;
}

/** Undefined when the body is over the limit. The rest is still read, so that the sender gets the answer. */
async function readBytes(request: IncomingMessage, maxBytes: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= maxBytes) chunks.push(chunk);
  }
  return size > maxBytes ? undefined : Buffer.concat(chunks);
}

function parseJson(text: string): unknown {
  try {
    return text === '' ? undefined : JSON.parse(text);
  } catch {
    throw apiError('invalidJson');
  }
}

export async function readBody(request: IncomingMessage, maxBytes: number): Promise<Body> {
  const bytes = await readBytes(request, maxBytes);
  if (!bytes) throw apiError('tooLarge');
  const type = request.headers['content-type'] ?? '';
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
