// Faults that strike whatever is in flight. Those of one group take turns, and the groups overlap.
import { setTimeout as delay } from 'node:timers/promises';
import type { Failure } from '@stonyx/simulator';
import type { Dice } from './dice.ts';
import { WORKERS, type World } from './world.ts';

const FULL_SPEED = 1e9;

export interface FaultGroup {
  /** Commands sent between the end of one fault and the next, so that each finds jobs in flight. */
  runUp: number;
  /** Each resolves once it is over. */
  faults: Record<string, (roll: Dice) => Promise<unknown>>;
}

/** Each is shorter than `workerGrace`, so only the death of its worker may cost a job its result. */
function workerFaults(world: World): FaultGroup['faults'] {
  type Line = World['lines'][number][number];
  /** Disturbs one worker's lines for a while. */
  const onLines =
    (begin: (line: Line, roll: Dice) => void, end?: (line: Line) => void) => async (roll: Dice) => {
      const lines = world.lines[roll(WORKERS)];
      for (const line of lines) begin(line, roll);
      await delay(1000 + roll(5000));
      for (const line of lines) end?.(line);
    };
  const throttle = (line: Line, bytesPerSecond: number) => {
    line.throttle('up', bytesPerSecond);
    line.throttle('down', bytesPerSecond);
  };
  return {
    'worker killed': roll => world.killWorker(roll(WORKERS)),
    'link cut': async roll => world.lines[roll(WORKERS)].forEach(line => line.cut()),
    'link silenced': onLines(
      (line, roll) => line.stall((['both', 'up', 'down'] as const)[roll(3)]),
      line => line.flow(),
    ),
    'link dropped at the bot alone': onLines(line => line.cutFor('server')),
    'link slowed': onLines(
      (line, roll) => throttle(line, 10_000 + roll(90_000)),
      line => throttle(line, FULL_SPEED),
    ),
    'link dropped at the worker alone': async roll =>
      world.lines[roll(WORKERS)].forEach(line => line.cutFor('client')),
    async 'worker asleep'(roll) {
      const index = roll(WORKERS);
      world.signalWorker(index, 'SIGSTOP');
      await delay(1000 + roll(5000));
      world.signalWorker(index, 'SIGCONT');
    },
  };
}

function serverFaults(world: World): FaultGroup['faults'] {
  const { redis, redisLine, fleet } = world;
  return {
    'bot killed': roll => world.killBot(roll(fleet.ports.length)),
    ...(redis && {
      async 'Redis killed'(roll) {
        await redis.kill();
        await delay(roll(7000));
        await redis.start();
      },
      async 'Redis slowed'(roll) {
        redisLine!.throttle(100_000 + roll(400_000));
        await delay(2000 + roll(5000));
        redisLine!.throttle(Infinity);
      },
      async 'Redis demoted'(roll) {
        await redis.demote();
        await delay(1000 + roll(6000));
        await redis.promote();
      },
    }),
  };
}

function discordFaults({ fleet: { discord } }: World): FaultGroup['faults'] {
  /** Fails a share of the requests for a while. It spares a bot's login, which is not the relay's concern. */
  const burst = (percent: number, failure: (pick: number, hasBotToken: boolean) => Failure | undefined) => {
    return async (roll: Dice) => {
      const lastsMs = 500 + roll(1500);
      let pick = roll(100);
      const stop = discord.failWhen(({ path, hasBotToken }) => {
        // Steps of 37 visit every number below 100, well mixed.
        pick += 37;
        const isSpared = /^\/(gateway|applications)/.test(path) || pick % 100 >= percent;
        return isSpared ? undefined : failure(pick, hasBotToken);
      });
      await delay(lastsMs);
      stop();
    };
  };
  return {
    'server errors': burst(80, pick => ({ status: [500, 502, 503, 504][pick % 4] })),
    'responses lost': burst(40, pick => ({ afterEffect: true, reset: pick % 2 === 0 })),
    'connections reset': burst(40, () => ({ reset: true })),
    'route 429s': burst(30, pick => ({ status: 429, retryAfter: 100 + (pick % 900) })),
    // Replies to interactions are exempt from the global limit.
    'global 429s': burst(50, (_, hasBotToken) =>
      hasBotToken ? { status: 429, global: true, retryAfter: 1000 } : undefined,
    ),
    async latency(roll) {
      discord.configure({ latency: 100 + roll(400) });
      await delay(1000 + roll(2000));
      discord.configure({ latency: 0 });
    },
  };
}

export function faultGroups(world: World): FaultGroup[] {
  return [
    { runUp: 80, faults: workerFaults(world) },
    { runUp: 1000, faults: serverFaults(world) },
    { runUp: 80, faults: discordFaults(world) },
  ];
}
