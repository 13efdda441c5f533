// Faults that strike whatever is in flight. Those of one group take turns, and the groups overlap.
import { setTimeout as delay } from 'node:timers/promises';
import type { Failure } from '@stonyx/simulator';
import type { Dice } from './dice.ts';
import { WORKERS, type World } from './world.ts';

export interface FaultGroup {
  /** Commands sent between the end of one fault and the next, so that each finds jobs in flight. */
  runUp: number;
  /** Each resolves once it is over. */
  faults: Record<string, (roll: Dice) => Promise<unknown>>;
}

function workerFaults(world: World): FaultGroup['faults'] {
  return {
    'worker killed': roll => world.killWorker(roll(WORKERS)),
    'link cut': async roll => world.lines[roll(WORKERS)].forEach(line => line.cut()),
    async 'link silenced'(roll) {
      const lines = world.lines[roll(WORKERS)];
      for (const line of lines) line.stall('both');
      await delay(1000 + roll(5000));
      for (const line of lines) line.flow();
    },
  };
}

function serverFaults(world: World): FaultGroup['faults'] {
  const { redis, fleet } = world;
  if (!redis) return {};
  return {
    'bot killed': roll => world.killBot(roll(fleet.ports.length)),
    async 'Redis killed'(roll) {
      await redis.kill();
      await delay(roll(7000));
      await redis.start();
    },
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
    { runUp: 700, faults: serverFaults(world) },
    { runUp: 80, faults: discordFaults(world) },
  ].filter(({ faults }) => Object.keys(faults).length > 0);
}
