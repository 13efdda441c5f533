// What it costs Redis to have jobs wait.
import { setTimeout as delay } from 'node:timers/promises';
import { closeAll, startClient, startServer } from '../../stonyx-sockets/test/support/peers.ts';
import { eventually } from '../../test/support/eventually.ts';
import { startRedis } from '../../test/support/redis.ts';
import { printTable, ratio } from '../support/report.ts';
import { isQuick } from '../support/rounds.ts';

const SETTLE_MS = 2000;
const seconds = isQuick ? 2 : 10;

/** Two servers and one busy worker. The count includes the commands that scripts run. */
async function atRest(count: number) {
  const redis = await startRedis();
  const settings = { redisUrl: redis.url, maxQueuedJobs: count };
  try {
    const [front, back] = [await startServer({}, settings), await startServer({}, settings)];
    await startClient(back, { work: { client: () => new Promise(() => {}) } }, { concurrency: 1 });
    await eventually(async () => (await front.workers()).length === 1);
    let lastPlace = 0;
    const onQueued = (place: number) => (lastPlace = Math.max(lastPlace, place));
    for (let index = 0; index <= count; index++)
      front.jobs!.dispatch('work', index, { id: `job-${index}`, keep: true, onQueued }).catch(() => {});
    await eventually(() => lastPlace >= count, 120_000);
    await delay(SETTLE_MS);
    return await redis.use(async client => {
      await client.config('RESETSTAT');
      await delay(seconds * 1000);
      const stats = await client.info('stats');
      const perSecond = (name: string) => Number(new RegExp(`${name}:(\\d+)`).exec(stats)![1]) / seconds;
      return { commands: perSecond('total_commands_processed'), bytes: perSecond('total_net_output_bytes') };
    });
  } finally {
    await closeAll();
    await redis.kill();
  }
}

const [few, many] = [await atRest(100), await atRest(10_000)];
printTable(
  'Redis at rest',
  ['Each second', '100 jobs wait', '10,000 jobs wait', 'Growth'],
  (['commands', 'bytes'] as const).map(key => [key, few[key], many[key], ratio(many[key], few[key])]),
);
