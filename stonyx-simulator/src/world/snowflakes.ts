import { createHash } from 'node:crypto';
import { SimulatorError } from '../errors.ts';

const DISCORD_EPOCH = 1_420_070_400_000;
const SEQUENCE_SIZE = 2 ** 22;
const STABLE_IDS_START = Date.UTC(2021, 0);

function snowflake(sinceEpoch: number, sequence: number): string {
  return String((BigInt(sinceEpoch) << 22n) | BigInt(sequence % SEQUENCE_SIZE));
}

export function isSnowflake(text: string): boolean {
  return /^\d{1,20}$/.test(text);
}

export function timeOf(id: string): number {
  return Number(BigInt(id) >> 22n) + DISCORD_EPOCH;
}

export function shardOf(guildId: string | undefined, shardCount: number): number {
  return guildId === undefined || shardCount === 1 ? 0 : (timeOf(guildId) - DISCORD_EPOCH) % shardCount;
}

export function compareIds(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a > b));
}

interface IdOptions {
  /** An id that the caller chose, because the app's files name it. */
  id?: string;
  shard?: number;
  shardCount?: number;
}

export class Snowflakes {
  #sequence = 0;
  readonly #taken = new Set<string>();

  at(time: number): string {
    return snowflake(Math.floor(time) - DISCORD_EPOCH, this.#sequence++);
  }

  /** The same id in every run, so that what an app stores about a guild or a person outlives a restart. */
  stable(key: string, { id: chosen, shard = 0, shardCount = 1 }: IdOptions = {}): string {
    if (chosen !== undefined) return this.#claim(chosen);
    const hash = createHash('sha256').update(key).digest();
    const sinceEpoch = STABLE_IDS_START - DISCORD_EPOCH + hash.readUInt32BE(0);
    const id = snowflake(sinceEpoch - (sinceEpoch % shardCount) + shard, hash.readUInt32BE(4));
    if (this.#taken.has(id)) return this.stable(`${key}+`, { shard, shardCount });
    this.#taken.add(id);
    return id;
  }

  #claim(id: string): string {
    if (typeof id !== 'string' || !/^\d{17,20}$/.test(id) || this.#taken.has(id)) {
      throw new SimulatorError('INVALID_ARGUMENT', {
        problem: `The id ${id} ${this.#taken.has(id) ? 'is in use' : 'is not a snowflake'}.`,
        fix: 'Give a string of 17 to 20 digits that nothing else has, or leave it out.',
      });
    }
    this.#taken.add(id);
    return id;
  }
}
