// Commands a second from the gateway to the final edit. Each bot has a simulator of its own, with rate limits on.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Simulator } from '@stonyx/simulator';
import { startFleet } from '../../test/relay/fleet.ts';
import { startProcess } from '../../test/support/processes.ts';
import { printTable, ratio } from '../support/report.ts';
import { interleavedMedians, isQuick } from '../support/rounds.ts';
import { bareApp, stonyxApp } from './apps.ts';
import { runLoad, USERS } from './load.ts';

const WARM_UP_MS = isQuick ? 500 : 3000;
/** Whole seconds, because discord.js lets its 50 requests go together once a second. */
const ROUND_MS = isQuick ? 1000 : 2000;
const simulator = { rateLimits: true };

interface Running {
  discord: Simulator;
  stop(): Promise<void>;
}

async function startBare(rest?: object): Promise<Running> {
  const discord = await Simulator.start(simulator);
  const bot = startProcess(process.execPath, ['bot.js'], { cwd: bareApp(rest), env: discord.env });
  await bot.waitFor(/Registered/);
  return { discord, stop: () => bot.stop('SIGKILL').then(() => discord.close()) };
}

async function startStonyx(env = {}): Promise<Running> {
  const cwd = stonyxApp();
  const fleet = await startFleet(cwd, { simulator, env: { STONYX_LOG_FORMAT: 'json', ...env } });
  const bot = await fleet.startBot(0);
  await fleet.startWorker('home', fleet.ports);
  return {
    discord: fleet.discord,
    async stop() {
      await fleet.stop();
      assert.ok(existsSync(join(cwd, 'data/relay')), 'The embedded store was not used.');
      // A bot that warns may have fallen back to something cheaper than its defaults.
      assert.doesNotMatch(bot.output, /"level":"(warn|error)"/);
    },
  };
}

const bots = {
  'discord.js, no worker': await startBare(),
  'The same with its global limiter off': await startBare({ globalRequestsPerSecond: 1e9 }),
  'Stonyx, through a worker': await startStonyx(),
  'The same with 64 slots in place of 4': await startStonyx({ SOCKET_CONCURRENCY: '64' }),
};
const names = Object.keys(bots) as (keyof typeof bots)[];

await interleavedMedians(names, name => runLoad(bots[name].discord, WARM_UP_MS), 1);
const figures = await interleavedMedians(names, name => runLoad(bots[name].discord, ROUND_MS));
printTable(
  `Commands that are deferred and then answered, from ${USERS} users at once`,
  ['Bot', 'Commands a second', 'Against discord.js', "Bot's CPU for each (µs)", 'Global 429s', 'Route 429s'],
  names.map(name => {
    const { perSecond, cpu } = figures[name];
    const { globalRateLimited, routeRateLimited } = bots[name].discord.counts;
    const against = ratio(perSecond, figures['discord.js, no worker'].perSecond);
    return [name, perSecond, against, cpu, globalRateLimited, routeRateLimited];
  }),
);
await Promise.all(names.map(name => bots[name].stop()));
