import type { Redis } from 'ioredis';
import type { ClusterContext } from './context.ts';

/** Redis disconnects a subscriber that falls 8 MiB behind. */
export const MAX_BUS_BYTES = 4 * 1024 * 1024;

type Topic =
  | 'ended'
  | 'abort'
  | 'update'
  | 'presence'
  | 'joined'
  | 'broadcast'
  | 'gather'
  | 'gathered'
  | 'ungather';
type Listener = (key: string, body: Buffer) => unknown;

/**
 * Messages between servers, as "<topic> <key>\n<body>". One can be missed during an outage, so all
 * that matters is also found by the next tick.
 */
export class Bus {
  readonly #context: ClusterContext;
  readonly #subscriber: Redis;
  readonly #listeners = new Map<string, Listener>();

  constructor(context: ClusterContext, subscriber: Redis) {
    this.#context = context;
    this.#subscriber = subscriber;
    subscriber.on('messageBuffer', (_channel: Buffer, message: Buffer) => {
      this.#deliver(message).catch((error: unknown) =>
        context.log.error('A message from another server was dropped.', error),
      );
    });
  }

  async subscribe(): Promise<void> {
    const { prefix, serverId } = this.#context;
    await this.#subscriber.subscribe(`${prefix}to:all`, `${prefix}to:${serverId}`);
  }

  on(topic: Topic, listener: Listener): void {
    this.#listeners.set(topic, listener);
  }

  /** `to` is a server's id, or "all", which includes this server. Resolves with the number of receivers. */
  send(to: string, topic: Topic, key: string, body?: Buffer): Promise<number> {
    const head = Buffer.from(`${topic} ${key}\n`);
    return this.#context.redis.publish(
      `${this.#context.prefix}to:${to}`,
      body ? Buffer.concat([head, body]) : head,
    );
  }

  async #deliver(message: Buffer): Promise<void> {
    const headEnd = message.indexOf('\n');
    const [topic = '', key = ''] = message.toString('latin1', 0, headEnd).split(' ');
    await this.#listeners.get(topic)?.(key, message.subarray(headEnd + 1));
  }
}
