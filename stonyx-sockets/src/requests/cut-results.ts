import { maxOpenBytes, type PartialFrame } from '../protocol/pieces.ts';
import type { JobIdentity } from './job.ts';

const HOLD_MS = 120_000;
const MAX_RESULTS = 1024;

function keyOf({ id, attempt }: JobIdentity): string {
  return `${attempt}:${id}`;
}

/**
 * Holds the starts of results whose links ended during the upload, so that their workers need to send only the
 * rest. A server has one for all its links. Past its limits the oldest are forgotten, and are sent again whole.
 */
export class CutResults {
  #bytes = 0;
  readonly #held = new Map<string, { start: PartialFrame; expiry: NodeJS.Timeout }>();
  readonly #maxBytes: number;

  constructor(maxMessageBytes: number) {
    this.#maxBytes = maxOpenBytes(maxMessageBytes);
  }

  put(job: JobIdentity, start: PartialFrame): void {
    const key = keyOf(job);
    this.#remove(key);
    this.#held.set(key, { start, expiry: setTimeout(() => this.#remove(key), HOLD_MS).unref() });
    this.#bytes += start.bytes.length;
    for (const oldest of this.#held.keys()) {
      if (this.#bytes <= this.#maxBytes && this.#held.size <= MAX_RESULTS) break;
      this.#remove(oldest);
    }
  }

  take(job: JobIdentity): PartialFrame | undefined {
    return this.#held.size === 0 ? undefined : this.#remove(keyOf(job));
  }

  #remove(key: string): PartialFrame | undefined {
    const entry = this.#held.get(key);
    if (!entry) return undefined;
    clearTimeout(entry.expiry);
    this.#held.delete(key);
    this.#bytes -= entry.start.bytes.length;
    return entry.start;
  }
}
