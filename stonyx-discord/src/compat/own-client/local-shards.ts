// A ShardingManager would start the bot's client in other processes, out of our reach. So its shard file runs
// here, with all the shards in one client. The two talk as a manager and its thread do, through discord.js's own
// code, which keeps `client.shard` and `broadcastEval` working.
import { once } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import { showPath, type Logger } from '@stonyx/internal';
import { Events, ShardEvents, ShardingManager, type Client, type Shard } from 'discord.js';

interface Receiver {
  _handleMessage(message: unknown): unknown;
}

// oxlint-disable-next-line typescript/unbound-method
const { spawn } = ShardingManager.prototype;
const NEWS = [
  [Events.ClientReady, '_ready'],
  [Events.ShardDisconnect, '_disconnect'],
  [Events.ShardReconnecting, '_reconnecting'],
  [Events.ShardResume, '_resume'],
] as const;

/** A client reads its shards from these variables. With a mode that it does not know, it links to no parent. */
function announceShards({ shardList }: ShardingManager, amount: number | 'auto'): void {
  const all = amount === 'auto' ? amount : [...Array(amount).keys()];
  process.env.SHARDS = JSON.stringify(shardList === 'auto' || amount === 'auto' ? all : shardList);
  if (amount !== 'auto') process.env.SHARD_COUNT = String(amount);
  process.env.SHARDING_MANAGER_MODE = 'local';
}

function link(shard: Shard, client: Client): void {
  const { port1: toClient, port2: toManager } = new MessageChannel();
  const receivers = [
    [toClient, Object.assign(shard, { worker: toClient })],
    [toManager, Object.assign(client.shard ?? {}, { mode: 'worker', parentPort: toManager })],
  ] as const;
  for (const [port, receiver] of receivers)
    port
      .on('message', (message: unknown) => (receiver as unknown as Receiver)._handleMessage(message))
      .unref();
  client.once(Events.ClientReady, () => (shard.manager.totalShards = client.options.shardCount ?? 1));
  for (const [event, key] of NEWS) client.on(event, () => toManager.postMessage({ [key]: true }));
}

export class LocalShards {
  readonly #log: Logger;
  #shard: Shard | undefined;
  /** The manager would have kept the bot online, with a new process. */
  readonly #carryOn = (error: unknown): void =>
    this.#log.error(
      'Nothing caught this error. The bot carries on, since its shard cannot be respawned.',
      error,
    );

  constructor(log: Logger) {
    this.#log = log;
  }

  /** From now on, `manager.spawn()` calls `run` with its shard file. */
  start(run: (path: string, args: string[]) => void): void {
    const spawnHere = async (manager: ShardingManager, amount: number | 'auto'): Promise<void> => {
      this.#log.info(
        `The ShardingManager's file ${showPath(manager.file)} runs all its shards in this process.`,
      );
      announceShards(manager, amount);
      if (manager.respawn) process.on('uncaughtException', this.#carryOn);
      const shard = this.#onlyShardOf(manager);
      run(manager.file, manager.shardArgs);
      await once(shard, ShardEvents.Ready);
    };
    ShardingManager.prototype.spawn = async function (
      this: ShardingManager,
      { amount = this.totalShards } = {},
    ) {
      await spawnHere(this, amount);
      return this.shards;
    };
  }

  adopt(client: Client): void {
    if (this.#shard && client.shard) link(this.#shard, client);
  }

  stop(): void {
    ShardingManager.prototype.spawn = spawn;
    process.off('uncaughtException', this.#carryOn);
  }

  #onlyShardOf(manager: ShardingManager): Shard {
    const [id = 0] = manager.shardList === 'auto' ? [] : manager.shardList;
    manager.shardList = [id];
    const shard = manager.createShard(id);
    const refuse = (): void =>
      this.#log.warn('A shard cannot be ended or respawned by itself. Restart the bot.');
    this.#shard = Object.assign(shard, { kill: refuse, respawn: async () => refuse() });
    return shard;
  }
}
