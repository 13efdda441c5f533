import type { Logger } from '@stonyx/internal';
import { channelName } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';

/** Redis disconnects a subscriber that falls 8 MiB behind. */
export const MAX_BUS_BYTES = 4 * 1024 * 1024;

type JobTopic = 'queued' | 'moved' | 'report' | 'live' | 'ended' | 'adopt';
type Topic = JobTopic | 'presence' | 'joined' | 'notice' | 'broadcast' | 'gather' | 'gathered' | 'ungather';
type Listener = (key: string, body: Buffer, sender: string) => unknown;

/**
 * Messages to the other servers, as "<topic> <sender> <key>\n<body>". One can be missed during an outage, so
 * all that matters is also found by the next tick, or when the subscriber is back.
 */
export class Bus {
  readonly #redis: Redis;
  readonly #channels: string;
  readonly #serverId: string;
  readonly #listeners = new Map<string, Listener[]>();

  constructor(redis: Redis, prefix: string, serverId: string) {
    this.#redis = redis;
    this.#channels = channelName(redis, `${prefix}to`);
    this.#serverId = serverId;
  }

  async listen(subscriber: Redis, log: Logger): Promise<void> {
    subscriber.on('messageBuffer', (_channel: Buffer, message: Buffer) => {
      this.#deliver(message).catch((error: unknown) => {
        if (this.#redis.status === 'ready') log.error('A message from another server was dropped.', error);
      });
    });
    await subscriber.subscribe(`${this.#channels}:all`, `${this.#channels}:${this.#serverId}`);
  }

  on(topic: Topic, listener: Listener): void {
    this.#listeners.set(topic, [...(this.#listeners.get(topic) ?? []), listener]);
  }

  /** `to` is a server's id, or "all". Resolves with the number of receivers. */
  send(to: string, topic: Topic, key: string, body: Buffer | string = ''): Promise<number> {
    const head = Buffer.from(`${topic} ${this.#serverId} ${key}\n`);
    return this.#redis.publish(`${this.#channels}:${to}`, Buffer.concat([head, Buffer.from(body)]));
  }

  /** Sends news that the others would also find by themselves. */
  hint(topic: Topic, key: string, body?: Buffer | string, to = 'all'): void {
    this.send(to, topic, key, body).catch(() => {});
  }

  async #deliver(message: Buffer): Promise<void> {
    const headEnd = message.indexOf('\n');
    const [topic = '', sender = '', key = ''] = message.toString('latin1', 0, headEnd).split(' ');
    if (sender === this.#serverId) return;
    const body = message.subarray(headEnd + 1);
    for (const listener of this.#listeners.get(topic) ?? []) await listener(key, body, sender);
  }
}
