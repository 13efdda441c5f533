import { setImmediate } from 'node:timers/promises';
import { defineSchedule } from '@stonyx/discord';
import { scheduleTriggers } from '@stonyx/internal';
import { connectRedis } from '@stonyx/internal/redis';
import QUnit from 'qunit';
import { eventually } from '../../test/support/eventually.ts';
import { recordingLogger } from '../../test/support/recording-logger.ts';
import { startRedis } from '../../test/support/redis.ts';
import { moduleNeeding } from '../../test/support/tools.ts';
import { RedisTurns } from '../src/features/schedules/redis-turns.ts';
import { Scheduler } from '../src/features/schedules/scheduler.ts';
import { toTimetable } from '../src/features/schedules/timetable.ts';
import { ownTurns, turnsFor } from '../src/features/schedules/turns.ts';
import { afterTest, bootError, gate, startBot, startSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const HOUR = 3_600_000;
const everySecond = { cron: '* * * * * *', timezone: 'UTC' };
const hourly = (run: () => unknown, cron = '0 * * * *') => ({
  name: 'job',
  file: 'job.ts',
  cron,
  timezone: 'UTC',
  timeAfter: toTimetable(cron, 'UTC'),
  run,
});

/** A scheduler whose clock the test sets, in hours. */
async function startScheduler(run: () => unknown, turns = ownTurns) {
  const log = recordingLogger();
  let now = HOUR / 2;
  const openTurns = async () => ({
    now: () => now,
    claim: turn => turns.claim(turn),
    release: turn => turns.release(turn),
    close: () => turns.close(),
  });
  const scheduler = new Scheduler({ log, context: {}, isReady: () => true, openTurns });
  afterTest(() => (scheduler.stop(), scheduler.drain(0)));
  scheduler.use([hourly(run)]);
  const at = async (hours: number) => {
    await scheduler.tick();
    now = hours * HOUR;
    await scheduler.tick();
    await setImmediate();
  };
  await at(0.5);
  return { scheduler, log, at };
}

module('schedules', () => {
  test('one runs in an app that has nothing else, with the bot, and goes on after an error', async assert => {
    const given = [];
    const run = ({ bot }) => {
      if (given.push(bot.client.isReady() && bot) === 1) throw new Error('a bug');
    };
    const { bot, problems } = await startBot({
      schedules: { job: defineSchedule({ ...everySecond, run }) },
      settings: { runSchedules: true },
    });
    await eventually(() => given.length >= 2);
    assert.true(given.every(each => each === bot));
    assert.true(/schedule failed .*job\.js/.test(problems()[0]), problems()[0]);
    await bot.close();
    assert.strictEqual(scheduleTriggers.size, 0);
  });

  test('without Redis, only the process with shard 0 runs them', assert => {
    const runs = (shards: number[], shared?) => Boolean(turnsFor({ runSchedules: true, shards }, shared));
    assert.deepEqual([runs([]), runs([0, 2]), runs([1]), runs([1], {})], [true, true, false, true]);
  });

  test('a mistake stops the boot, with the file and the fix', async assert => {
    const mistakes: [object, RegExp][] = [
      [{ cron: '61 * * * *' }, /"61 \* \* \* \*" is not valid.*[^.]\.\s+Give the minute/s],
      [{ cron: '03:00' }, /not valid/],
      [{ cron: '0 0 30 2 *' }, /never comes/],
      [{ cron: undefined }, /needs a "cron"/],
      [{ timezone: 'Europe/Berln' }, /Did you mean "Europe\/Berlin"/],
      [{ timezone: undefined }, /needs a "timezone"/],
      [{ timeZone: 'UTC' }, /Did you mean "timezone"/],
      [{ run: undefined }, /needs a "run"/],
    ];
    const discord = await startSimulator();
    for (const [fields, expected] of mistakes) {
      const job = defineSchedule({ ...everySecond, run() {}, ...fields });
      const { code, message } = await bootError({ discord, schedules: { job } });
      assert.true(
        code === 'INVALID_DEFINITION' && message.includes('job.js') && expected.test(message),
        message,
      );
    }
  });

  test('every bad schedule is named at once', async assert => {
    const bad = (fields: object) => defineSchedule({ ...everySecond, run() {}, ...fields });
    const { message } = await bootError({
      schedules: { a: bad({ cron: '0 25 * * *' }), b: bad({ timezone: 'Mars' }) },
    });
    assert.true(/a\.js: .*hour: 25\. Give.*b\.js: "Mars"/s.test(message), message);
  });

  test('a fixed time runs once when the clocks change, and an interval follows real time', assert => {
    const times = (cron: string, from: string, count: number) => {
      const timeAfter = toTimetable(cron, 'Europe/Berlin');
      let time = Date.parse(from);
      return Array.from({ length: count }, () =>
        new Date((time = timeAfter(time))).toISOString().slice(8, 16),
      );
    };
    assert.deepEqual(times('30 2 * * *', '2027-03-28T00:00Z', 2), ['28T01:00', '29T00:30']);
    assert.deepEqual(times('30 2,14 * * *', '2027-10-31T00:00Z', 2), ['31T00:30', '31T13:30']);
    assert.deepEqual(times('30 * * * *', '2027-10-31T00:00Z', 3), ['31T00:30', '31T01:30', '31T02:30']);
  });

  test('it runs once after a sleep, and not again when the clock is set back', async assert => {
    let runs = 0;
    const { at } = await startScheduler(() => runs++);
    const counts = [];
    for (const hours of [0.9, 1, 1.1, 9.5, 9.6, 8.9, 9, 10]) counts.push((await at(hours), runs));
    assert.deepEqual(counts, [0, 1, 1, 2, 2, 2, 2, 3]);
  });

  test('it never overlaps itself, even across a reload, and a stop waits a bounded time', async assert => {
    const held = gate();
    const { scheduler, log, at } = await startScheduler(() => held.opened);
    await at(1);
    scheduler.use([hourly(() => (assert.step('new'), gate().opened), '30 * * * *')]);
    await at(1.5);
    assert.true(log.lines[0].includes('skips 1970-01-01T01:30'));
    held.open();
    await at(2);
    assert.verifySteps([]);
    await at(2.5);
    scheduler.stop();
    await scheduler.drain(10);
    assert.true(log.lines.at(-1).includes('still running'));
    assert.verifySteps(['new']);
  });
});

moduleNeeding('redis-server', 'schedules with Redis', () => {
  async function startShared() {
    const server = await startRedis({ appendOnly: true });
    afterTest(() => server.kill());
    const open = async () => {
      const redis = await connectRedis(server.url, 'DISCORD_REDIS_URL');
      afterTest(() => redis.on('error', () => {}).disconnect());
      return { redis: redis.on('error', () => {}), turns: await RedisTurns.open(redis, 'app:') };
    };
    return { server, open };
  }

  test('a bot with Redis claims its times there', async assert => {
    const { server } = await startShared();
    const ran = gate();
    const job = defineSchedule({ ...everySecond, run: () => ran.open() });
    await startBot({ schedules: { job }, settings: { runSchedules: true, redisUrl: server.url } });
    await ran.opened;
    assert.strictEqual(
      await server.use(client => client.hexists('stonyx:discord:2:schedule:job', 'covered')),
      1,
    );
  });

  test('each time runs in one process, never beside an earlier run, and late after an outage', async assert => {
    const { server, open } = await startShared();
    const links = [await open(), await open()];
    let runs = 0;
    const held = gate();
    const [one, two] = await Promise.all(
      links.map(({ turns }) => startScheduler(() => (runs++, held.opened), turns)),
    );
    await one.at(1);
    await two.at(1.2);
    await two.at(2);
    await one.at(2.2);
    assert.deepEqual([runs, one.log.lines.length, two.log.lines.length], [1, 1, 0]);

    // The run ends during the outage, so Redis has to be told afterwards.
    await server.kill();
    held.open();
    await Promise.all([one.at(4), two.at(4)]);
    assert.true(runs === 1 && one.log.lines[1].includes('wait for Redis'));
    await server.start();
    await eventually(
      async () =>
        (await server.use(client => client.hget('app:schedule:job', 'covered'))) === String(4 * HOUR),
    );
    await eventually(async () => !(await server.use(client => client.hget('app:schedule:job', 'runner'))));
    assert.strictEqual(runs, 2, 'the times that came during the outage ran once');
    await two.at(5);
    await one.at(5);
    assert.strictEqual(runs, 3);
  });

  test("a wrong clock has no effect, a claim can be repeated, and a dead process's run stops counting", async assert => {
    const { open } = await startShared();
    const [realNow, started] = [Date.now, Date.now()];
    Date.now = () => realNow() + 5 * HOUR;
    const dying = await open().finally(() => (Date.now = realNow));
    assert.true(Math.abs(dying.turns.now() - started) < HOUR);
    const { turns } = await open();
    afterTest(() => turns.close());
    const turn = (due: number) => ({ name: 'job', due, now: due, isRunningHere: false });
    assert.deepEqual(
      [
        await dying.turns.claim(turn(1)),
        await dying.turns.claim(turn(1)),
        await turns.claim(turn(1)),
        await turns.claim(turn(2)),
      ],
      ['granted', 'granted', 'taken', 'wait'],
    );
    await dying.turns.close();
    const [lease] = await dying.redis.hmget('app:schedule:job', 'runner');
    await dying.redis.del(`app:schedulers:${lease}`);
    let due = 2;
    await eventually(async () => (await turns.claim(turn(++due))) === 'granted');
  });
});
