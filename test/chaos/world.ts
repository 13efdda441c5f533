// The processes of a chaos run, and the lines between them.
import { startProxy } from '../../stonyx-sockets/test/support/proxy.ts';
import { startRedisLine } from '../../stonyx-sockets/test/support/redis-line.ts';
import { startFleet } from '../relay/fleet.ts';
import { startRedis } from '../support/redis.ts';

export const WORKERS = 3;
/** The time to acknowledge a command. It is longer than Discord's, for the sake of slow machines. */
export const DEADLINE_MS = 10_000;

export async function startWorld(cwd: string, withRedis: boolean) {
  const redis = withRedis ? await startRedis({ appendOnly: true }) : undefined;
  const redisLine = redis && (await startRedisLine(redis.port));
  const urls = redisLine && { SOCKET_REDIS_URL: redisLine.url, DISCORD_REDIS_URL: redisLine.url };
  const env = {
    ...urls,
    DISCORD_PREFIX: '!',
    SOCKET_CONCURRENCY: '32',
    SOCKET_HEARTBEAT_INTERVAL: '2000',
    SOCKET_RECONNECT_BASE_DELAY: '100',
    SOCKET_RECONNECT_MAX_DELAY: '1000',
  };
  const simulator = { rateLimits: true, responseDeadline: DEADLINE_MS };
  const fleet = await startFleet(cwd, { bots: withRedis ? 2 : 1, env, simulator });
  const bots = await Promise.all(fleet.ports.map((_, shard) => fleet.startBot(shard)));
  // Each worker has its own line to each bot, and starts with a different one.
  const lines = await Promise.all(
    Array.from({ length: WORKERS }, () => Promise.all(fleet.ports.map(port => startProxy(port)))),
  );
  const startWorker = (index: number) =>
    fleet.startWorker(
      `worker-${index}`,
      lines[index].map((_, at) => lines[index][(index + at) % bots.length].port),
    );
  const workers = await Promise.all(lines.map((_, index) => startWorker(index)));
  const everyProcess = [...bots, ...workers];
  const botKills: { shard: number; at: number }[] = [];
  const workerKills: { pid: number; at: number }[] = [];
  const shardsDown = new Set<number>();
  let isStopped = false;

  return {
    fleet,
    redis,
    redisLine,
    lines,
    botKills,
    workerKills,
    isUp: (shard: number) => !shardsDown.has(shard),
    isStopped: () => isStopped,
    async killWorker(index: number) {
      workerKills.push({ pid: workers[index].child.pid!, at: performance.now() });
      await workers[index].stop('SIGKILL');
      everyProcess.push((workers[index] = await startWorker(index)));
    },
    signalWorker: (index: number, signal: 'SIGSTOP' | 'SIGCONT') => workers[index].child.kill(signal),
    async killBot(shard: number) {
      shardsDown.add(shard);
      await bots[shard].stop('SIGKILL');
      botKills.push({ shard, at: performance.now() });
      everyProcess.push((bots[shard] = await fleet.startBot(shard)));
      shardsDown.delete(shard);
    },
    /** What is still held for jobs, in the bots and in Redis. */
    async leftovers() {
      const held = await Promise.all(
        fleet.ports.map(async (_, shard) =>
          JSON.parse((await fleet.member('auditor', shard).run('/held')).content),
        ),
      );
      const keys = (await redis?.use(client => client.keys('*'))) ?? [];
      return [
        ...held.flatMap(counts =>
          Object.entries(counts)
            .filter(([, count]) => count !== 0)
            .map(entry => entry.join(': ')),
        ),
        // Leases and the list of known workers stay for as long as bots run.
        ...keys.filter(key => !/:(server|bot|known-workers|identify)\b/.test(key)),
      ];
    },
    logs: () => everyProcess.map(({ child, output }) => `Process ${child.pid}:\n${output}`).join('\n'),
    async stop() {
      isStopped = true;
      await Promise.all([
        fleet.stop(),
        redis?.kill(),
        redisLine?.close(),
        ...lines.flat().map(line => line.close()),
      ]);
    },
  };
}

export type World = Awaited<ReturnType<typeof startWorld>>;
