import type { Sealer } from '@stonyx/internal/redis';
import { SocketError, type SocketErrorCode } from '../errors.ts';
import { asSocketError } from '../jobs/failures.ts';
import type { ValueCodec } from '../jobs/types.ts';

export type StoredOutcome =
  | { value?: unknown }
  | { code: SocketErrorCode; problem: string; fix?: string | undefined };

export function failureOutcome(error: unknown): StoredOutcome {
  const { code, problem, fix } = asSocketError(error);
  return { code, problem, fix };
}

export function valueOf(outcome: StoredOutcome): unknown {
  if ('code' in outcome) throw new SocketError(outcome.code, outcome);
  return outcome.value;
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

  /** Text is read as base64. Only a process with our key can have written what opens, so its shape is trusted. */
  open<Value>(sealed: Buffer | string, label: string): Value {
    const bytes = typeof sealed === 'string' ? Buffer.from(sealed, 'base64') : sealed;
    return this.#codec.decode(this.#sealer.open(bytes, label)) as Value;
  }
}
