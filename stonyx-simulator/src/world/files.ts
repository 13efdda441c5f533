import { extname } from 'node:path';
import { SimulatorError } from '../errors.ts';

export interface Upload {
  name: string;
  data: Uint8Array | string;
}

export interface Attachment {
  readonly id: string;
  readonly name: string;
  readonly size: number;
  readonly contentType: string;
  readonly description?: string;
  /** Serves the bytes for as long as the simulator runs. */
  readonly url: string;
  readonly data: Buffer;
}

const MAX_KEPT_BYTES = 256 * 2 ** 20;
const MAX_KEPT_FILES = 50_000;
const CONTENT_TYPES = new Map([
  ['.png', 'image/png'],
  ['.jpg', 'image/jpeg'],
  ['.jpeg', 'image/jpeg'],
  ['.gif', 'image/gif'],
  ['.webp', 'image/webp'],
  ['.txt', 'text/plain; charset=utf-8'],
  ['.json', 'application/json; charset=utf-8'],
]);

/** The name that Discord gives an upload: spaces become underscores, accents and other odd characters go. */
export function storedFileName(name: string): string {
  const plain = name
    .normalize('NFKD')
    .replace(/[\s/\\]+/g, '_')
    .replace(/[^\w.-]/g, '');
  const extension = /\.[a-z\d]+$/i.exec(plain)?.[0] ?? '';
  const stem = plain.slice(0, plain.length - extension.length).replace(/^[._]+/, '');
  return `${stem || 'file'}${extension}`;
}

/** The bytes of the newest attachments. Messages hold only a handle, so that old bytes can be freed. */
export class Files {
  readonly #kept = new Map<string, { bytes: Buffer; contentType: string }>();
  #keptBytes = 0;

  add(id: string, origin: string, upload: Upload & { description?: string }): Attachment {
    const bytes = Buffer.from(upload.data);
    const name = storedFileName(upload.name);
    const contentType = CONTENT_TYPES.get(extname(name).toLowerCase()) ?? 'application/octet-stream';
    this.#kept.set(id, { bytes, contentType });
    this.#keptBytes += bytes.length;
    for (const [oldId, old] of this.#kept) {
      if (this.#keptBytes <= MAX_KEPT_BYTES && this.#kept.size <= MAX_KEPT_FILES) break;
      this.#kept.delete(oldId);
      this.#keptBytes -= old.bytes.length;
    }
    const url = `${origin}/attachments/${id}/${encodeURIComponent(name)}`;
    return this.#handle({ id, name, size: bytes.length, contentType, description: upload.description, url });
  }

  /** The file that is served at this path. */
  at(path: string): { bytes: Buffer; contentType: string } | undefined {
    return this.#kept.get(/^\/attachments\/(\d+)\//.exec(path)?.[1] ?? '');
  }

  #handle(facts: Omit<Attachment, 'data'>): Attachment {
    const kept = this.#kept;
    return {
      ...facts,
      get data() {
        const file = kept.get(facts.id);
        if (file) return file.bytes;
        throw new SimulatorError('SIMULATOR_FULL', {
          problem: `${facts.name} was dropped to make room for newer files.`,
          fix: 'Read a file soon after it arrives.',
        });
      },
    };
  }
}

export function attachmentPayload({ id, name, size, contentType, description, url }: Attachment): object {
  return { id, filename: name, size, content_type: contentType, description, url, proxy_url: url };
}
