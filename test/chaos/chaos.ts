// The seed fixes the commands and the order of the faults. Their timing is up to the machine.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { startProxy } from '../../stonyx-sockets/test/support/proxy.ts';
import { startFleet } from '../relay/fleet.ts';
import { eventually } from '../support/eventually.ts';
import { startRedis } from '../support/redis.ts';
import { chaosApp } from './app.ts';
import { finalAnswer, judge } from './verdict.ts';

const WORKERS = 3;
/** Just under the 50 edits a second that discord.js allows each process. */
const COMMANDS_PER_SECOND_PER_BOT = 36;
/** Commands sent between the end of one fault and the next, so that each finds jobs in flight. */
const RUN_UP = 80;
const SETTLE_MS = 90_000;

export interface ChaosOptions {
  withRedis: boolean;
  commands: number;
  /** How many commands pass between two faults. */
  faultEvery: number;
  seed: number;
}

async function startWorld(cwd: string, withRedis: boolean) {
  const redis = withRedis ? await startRedis({ appendOnly: true }) : undefined;
  const urls = redis && { SOCKET_REDIS_URL: redis.url, DISCORD_REDIS_URL: redis.url };
  const env = {
    ...urls,
    SOCKET_CONCURRENCY: '8',
    SOCKET_HEARTBEAT_INTERVAL: '2000',
    SOCKET_RECONNECT_BASE_DELAY: '100',
    SOCKET_RECONNECT_MAX_DELAY: '1000',
  };
  const fleet = await startFleet(cwd, { bots: withRedis ? 2 : 1, env });
  const bots = await Promise.all(fleet.ports.map((_, shard) => fleet.startBot(shard)));
  // Each worker has its own line to each bot, and starts with a different one.
  const lines = await Promise.all(
    Array.from({ length: WORKERS }, () => Promise.all(fleet.ports.map(startProxy))),
  );
  const portsOf = (index: number) =>
    lines[index].map((_, at) => lines[index][(index + at) % bots.length].port);
  const workers = await Promise.all(
    lines.map((_, index) => fleet.startWorker(`worker-${index}`, portsOf(index))),
  );
  const earlierLogs: string[] = [];

  const faults: Record<string, (pick: number) => Promise<unknown>> = {
    async 'worker killed'(pick) {
      const index = pick % WORKERS;
      await workers[index].stop('SIGKILL');
      workers[index] = await fleet.startWorker(`worker-${index}`, portsOf(index));
    },
    'link cut': async pick => lines[pick % WORKERS].forEach(line => line.cut()),
    async 'link silenced'(pick) {
      for (const line of lines[pick % WORKERS]) line.stall('both');
      await delay(1000 + (pick % 5000));
      for (const line of lines[pick % WORKERS]) line.flow();
    },
    ...(redis && {
      async 'bot killed'(pick) {
        const shard = pick % bots.length;
        earlierLogs.push((await bots[shard].stop('SIGKILL')).output);
        bots[shard] = await fleet.startBot(shard);
      },
      async 'Redis killed'(pick) {
        await redis.kill();
        await delay(pick % 7000);
        await redis.start();
      },
    }),
  };
  const stop = () => Promise.all([fleet.stop(), redis?.kill(), ...lines.flat().map(line => line.close())]);
  return {
    fleet,
    redis,
    faults,
    stop,
    logs: () => [...earlierLogs, ...bots.map(bot => bot.output)].join('\n'),
  };
}

type World = Awaited<ReturnType<typeof startWorld>>;

/** What is still held for jobs, in the bots and in Redis. */
async function leftovers({ fleet, redis }: World) {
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
    ...keys.filter(key =>
      /:(job|line|owner|owed|owes):|:queue:\w+:(wait|active|delayed|prioritized|failed|completed)$/.test(key),
    ),
  ];
}

export async function runChaos({ withRedis, commands, faultEvery, seed }: ChaosOptions) {
  const cwd = chaosApp();
  const world = await startWorld(cwd, withRedis);
  const { fleet, faults } = world;
  const picks = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: commands });
  const kinds = Object.keys(faults);
  const injected: Record<string, number> = {};
  const sent = [];
  let fault: Promise<unknown> | undefined;
  let faultCount = 0;

  try {
    const gapMs = 1000 / (COMMANDS_PER_SECOND_PER_BOT * fleet.ports.length);
    for (const [number, pick] of picks.entries()) {
      if (number % faultEvery === faultEvery - RUN_UP) await fault;
      if (number % faultEvery === faultEvery - 1) {
        const kind = kinds[(seed + faultCount++) % kinds.length];
        injected[kind] = (injected[kind] ?? 0) + 1;
        fault = faults[kind](pick);
      }
      const options = {
        number,
        attempts: pick % 2 === 0 ? 1 : 3,
        milliseconds: pick % 49 === 0 ? 1500 : (pick >> 8) % 100,
      };
      // Discord cannot deliver to a shard that is down, so the user tries the other server.
      let shard = number;
      const exchange = await eventually(() => {
        try {
          return [fleet.member(`user-${number % 2000}`, shard++ % fleet.ports.length).run('/job', options)];
        } catch (error) {
          if (error.code !== 'NOT_CONNECTED') throw error;
        }
      });
      sent.push({ ...options, exchange: exchange[0] });
      await delay(gapMs);
    }
    await fault;

    await Promise.allSettled(sent.map(({ exchange }) => exchange.acknowledged()));
    const isOwed = ({ exchange }) =>
      exchange.callback && !finalAnswer(exchange.history.at(-1)?.content ?? '');
    await eventually(() => !sent.some(isOwed), SETTLE_MS).catch(() => {});
    await eventually(async () => (await leftovers(world)).length === 0, SETTLE_MS / 3).catch(() => {});

    const starts = readFileSync(join(cwd, 'starts.log'), 'utf8').split('\n').filter(Boolean).map(Number);
    const records = sent.map(({ exchange, ...options }) => ({
      ...options,
      isAccepted: Boolean(exchange.callback),
      versions: exchange.history,
    }));
    return { injected, ...judge(records, starts), leftovers: await leftovers(world), logs: world.logs() };
  } finally {
    await world.stop();
  }
}
