import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';

/** A value up to this size is its own text. */
export const MAX_INLINE_BYTES = 64 * 1024;
/** On a line of 1 Mbit/s, a piece holds other commands up for 2 s, which is less than a lease. */
const PIECE_BYTES = 256 * 1024;
const REFERENCE = /^@(.+)\/(\d+)$/;

/** Runs one command of a transfer. It may repeat the command, or throw to stop the transfer. */
export type Attempt = <Reply>(command: () => Promise<Reply>) => Promise<Reply>;

/**
 * Turns bytes into short text and back. A large value goes into a hash, one piece at a time, and its text names
 * those pieces. In one command it would hold up every other on the connection until they timed out.
 */
export class Pieces {
  readonly #redis: Redis;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  /** The hash expires after `keepMs`. */
  async write(hash: string, bytes: Buffer, keepMs: number, attempt: Attempt): Promise<string> {
    if (bytes.length <= MAX_INLINE_BYTES) return bytes.toString('base64');
    const [name, count] = [randomUUID(), Math.ceil(bytes.length / PIECE_BYTES)];
    for (let index = 0; index < count; index++) {
      const piece = bytes.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES);
      const write = (): Promise<unknown> =>
        Promise.all([this.#redis.hset(hash, `${name}/${index}`, piece), this.#redis.pexpire(hash, keepMs)]);
      await attempt(() => this.#inTurn(write));
    }
    return `@${name}/${count}`;
  }

  /** Throws if a piece is missing. */
  async read(hash: string, text: string, attempt: Attempt): Promise<Buffer> {
    const [, name, count] = REFERENCE.exec(text) ?? [];
    if (!name) return Buffer.from(text, 'base64');
    const pieces: Buffer[] = [];
    while (pieces.length < Number(count)) {
      const field = `${name}/${pieces.length}`;
      const piece = await attempt(() => this.#inTurn(() => this.#redis.hgetBuffer(hash, field)));
      if (!piece) throw new Error('A part of a large value is no longer in Redis.');
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  }

  /** All transfers share one piece in flight, so that many of them delay other commands no more than one does. */
  #inTurn<Reply>(command: () => Promise<Reply>): Promise<Reply> {
    const reply = this.#turn.then(command);
    this.#turn = reply.catch(() => {});
    return reply;
  }
}
