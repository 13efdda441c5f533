import type { Sealer } from '@stonyx/internal/redis';
import { SocketError, type SocketErrorCode } from '../errors.ts';
import { asSocketError } from '../jobs/failures.ts';
import type { Demand } from '../jobs/matching.ts';
import type { ValueCodec } from '../jobs/types.ts';

export interface StoredJob extends Demand {
  data: unknown;
  attempts: number;
  attemptTimeout?: number | undefined;
  keep: boolean;
  /** It is there for a job with `waitForWorker`, whose record lasts for that wait too until the job starts. */
  timeout?: number | undefined;
  /** Whether anybody wants to hear of its start and progress. */
  isWatched: boolean;
}

export type StoredOutcome =
  | { value?: unknown }
  | { code: SocketErrorCode; problem: string; fix?: string | undefined };

export type JobUpdate = { start: { worker: string; attempt: number } } | { progress?: unknown };

export function failureOutcome(error: unknown): StoredOutcome {
  const { code, problem, fix } = asSocketError(error);
  return { code, problem, fix };
}

export function errorOf(outcome: StoredOutcome): SocketError | undefined {
  return 'code' in outcome ? new SocketError(outcome.code, outcome) : undefined;
}

/** Turns values into the encrypted bytes that Redis sees, and back. */
export class Envelopes {
  readonly #sealer: Sealer;
  readonly #codec: ValueCodec;

  constructor(sealer: Sealer, codec: ValueCodec) {
    this.#sealer = sealer;
    this.#codec = codec;
  }

  seal(value: unknown, label: string, maxBytes = Infinity): Buffer {
    const bytes = this.#codec.encode(value);
    if (bytes.length > maxBytes) {
      throw new SocketError('TOO_LARGE', {
        problem: `A message of ${bytes.length} bytes is over the limit of ${maxBytes} for passing it through Redis.`,
        fix: 'Send less, or put the data in shared storage and send a reference.',
      });
    }
    return this.#sealer.seal(bytes, label);
  }

  /** Only a process with our key can have written what opens, so its shape is trusted. */
  open<Value>(sealed: Buffer, label: string): Value {
    return this.#codec.decode(this.#sealer.open(sealed, label)) as Value;
  }
}
