// Two waits that a person feels. They have no peer, so they are plain times.
import { setTimeout as delay } from 'node:timers/promises';
import { startApp } from '@stonyx/simulator/testing';
import { relayApp } from '../../test/relay/app.ts';
import { startFleet } from '../../test/relay/fleet.ts';
import { eventually } from '../../test/support/eventually.ts';
import { tempApp, writeFiles } from '../../test/support/folders.ts';
import { startRedis } from '../../test/support/redis.ts';
import { findTool } from '../../test/support/tools.ts';
import { printTable } from '../support/report.ts';
import { isQuick } from '../support/rounds.ts';
import { median } from '../support/statistics.ts';

const SAVES = isQuick ? 1 : 10;
const RESTARTS = isQuick ? 1 : 3;

const command = (run: string): string =>
  `import { defineCommand } from '@stonyx/discord'; import { word } from '../word.ts';
  export default defineCommand({ description: 'A command', run: ctx => ${run} });`;

const edits: Record<string, [commandName: string, files: (text: string) => Record<string, string>]> = {
  'A command': ['own', text => ({ 'discord-commands/own.ts': command(`ctx.reply('${text}')`) })],
  'A file that 100 commands import': [
    'c0',
    text => ({ 'word.ts': `export const word: string = '${text}';` }),
  ],
  "A worker's handler": [
    'far',
    text => ({ 'socket-handlers/far.ts': `export default class { client() { return '${text}'; } }` }),
  ],
};

async function summarise(count: number, measure: (round: number) => Promise<number>): Promise<number[]> {
  const times = [];
  for (let round = 0; round < count; round++) times.push(await measure(round));
  return [median(times), Math.max(...times)];
}

async function measureReloads(): Promise<void> {
  const cwd = tempApp({
    'socket-handlers/auth.ts': `export { AuthHandler as default } from '@stonyx/sockets';`,
    'discord-commands/far.ts': command(`ctx.relay('far')`),
    ...Object.fromEntries(
      Array.from({ length: 98 }, (_, index) => [`discord-commands/c${index}.ts`, command('ctx.reply(word)')]),
    ),
    ...Object.assign({}, ...Object.values(edits).map(([, files]) => files('first'))),
  });
  const app = await startApp({ cwd, watch: true });
  const rows = [];
  for (const [title, [name, files]] of Object.entries(edits)) {
    const times = await summarise(SAVES, async round => {
      const savedAt = performance.now();
      writeFiles(cwd, files(`version ${round}`));
      await eventually(async () => (await app.member('mina').run(`/${name}`)).content === `version ${round}`);
      return performance.now() - savedAt;
    });
    rows.push([title, ...times]);
  }
  await app.stop();
  printTable(
    'From a save to a reply with the new code, in an app of 100 TypeScript commands',
    ['Saved', 'Median (ms)', 'Slowest (ms)'],
    rows,
  );
}

async function secondsToAnswer({
  downMs,
  killsWorker,
}: {
  downMs: number;
  killsWorker: boolean;
}): Promise<number> {
  const redis = await startRedis({ appendOnly: true });
  const { cwd, open } = relayApp();
  const env = { SOCKET_REDIS_URL: redis.url, DISCORD_REDIS_URL: redis.url };
  const fleet = await startFleet(cwd, { env, simulator: { waitTimeout: 180_000 } });
  try {
    const bot = await fleet.startBot(0);
    const worker = await fleet.startWorker('home', fleet.ports);
    const exchange = fleet.member('mina').run('/job gate:go');
    await exchange.reply(/Running/);
    await Promise.all([bot.stop('SIGKILL'), killsWorker && worker.stop('SIGKILL')]);
    open('go');
    await delay(downMs);
    const restartedAt = performance.now();
    fleet.spawnBot(0);
    if (killsWorker) fleet.spawnWorker('home', fleet.ports);
    await exchange.reply(killsWorker ? 'may or may not' : 'the result');
    return (performance.now() - restartedAt) / 1000;
  } finally {
    await Promise.all([fleet.stop(), redis.kill()]);
  }
}

await measureReloads();
if (findTool('redis-server')) {
  const cases = {
    'Restarted at once: the result': { downMs: 0, killsWorker: false },
    'Restarted after 20 s: the result': { downMs: isQuick ? 0 : 20_000, killsWorker: false },
    'The worker restarted too: the failure': { downMs: 0, killsWorker: true },
  };
  const rows = [];
  for (const [title, options] of Object.entries(cases))
    rows.push([title, ...(await summarise(RESTARTS, () => secondsToAnswer(options)))]);
  printTable(
    'From the restart of a killed bot to the answer, with Redis',
    ['Case', 'Median (s)', 'Slowest (s)'],
    rows,
  );
} else {
  console.log('The restart times are skipped: install redis-server.\n');
}
