import { connectRedis } from '@stonyx/internal/redis';
import QUnit from 'qunit';
import { RedisAnswerStore } from '../../stonyx-discord/src/features/relay/redis-answer-store.ts';
import { layoutsOf } from '../../stonyx-discord/src/runtime/redis/needs.ts';
import { SharedState } from '../../stonyx-discord/src/runtime/redis/shared-state.ts';
import { Sealer } from '../../stonyx-internal/src/sealing/sealer.ts';
import { eventually } from '../support/eventually.ts';
import { recordingLogger } from '../support/recording-logger.ts';
import { startRedis } from '../support/redis.ts';
import { moduleNeeding } from '../support/tools.ts';

const { test } = QUnit;
const jobs = {} as never;
const address = { userId: '1', channelId: '2', maxFileBytes: 9 };
const answerTo = (jobId: string) =>
  ({ job: { jobId, phase: { name: 'accepted' } }, address, reply: {} }) as never;
const idsOf = answers => answers.map(({ job }) => job.jobId);

moduleNeeding('redis-server', "a bot's state in Redis", hooks => {
  let server;
  let redis;
  const open = () => RedisAnswerStore.open(redis, layoutsOf('app'), 'token', recordingLogger());
  hooks.beforeEach(async () => {
    server = await startRedis();
    redis = await connectRedis(server.url, 'THE_URL');
  });
  hooks.afterEach(() => {
    redis.disconnect();
    return server.kill();
  });

  test('one of two bots takes over from one that left, and then only expiring leases remain', async assert => {
    const [gone, ...others] = [await open(), await open(), await open()];
    await gone.write(answerTo('a'), 86_400_000);
    assert.true((await redis.pttl('app:discord:2:bot')) > 86_400_000, 'it is listed for as long as it owes');
    assert.deepEqual(await others[0].renew(jobs), []);
    await gone.leave();
    assert.deepEqual(await others[0].renew(undefined), []);
    assert.deepEqual((await Promise.all(others.map(store => store.renew(jobs)))).map(idsOf), [['a'], []]);
    assert.deepEqual(
      [await gone.update(answerTo('a')), await others[0].update(answerTo('a'))],
      [false, true],
    );
    await others[0].remove('a');
    for (const key of await redis.keys('*'))
      assert.true(/:2:bot(:|$)/.test(key) && (await redis.pttl(key)) > 0, key);
  });

  test('a full Redis refuses a new answer, and lets an old one be finished', async assert => {
    const store = await open();
    await store.write(answerTo('a'), 1000);
    await redis.config('SET', 'maxmemory', '1');
    await assert.rejects(store.write(answerTo('b'), 1000), /OOM/);
    assert.true(await store.update(answerTo('a')));
    await store.remove('a');
    assert.deepEqual(await redis.keys('*:owe?:*'), []);
  });

  test('layout 1 is moved once, with its expiry, and not while its bot has a lease', async assert => {
    const sealer = await Sealer.fromSecrets(['token'], 'discord');
    for (const bot of ['alive', 'dead']) {
      const entry = JSON.stringify({
        jobId: bot,
        address: { ...address, messageId: '3' },
        failure: 'TIMEOUT',
      });
      await redis.set(`app:discord:1:owed:${bot}`, sealer.seal(Buffer.from(entry), bot), 'PX', 600_000);
      await redis.sadd(`app:discord:1:owes:${bot}`, bot);
      await redis.hset('app:discord:1:bots', bot, 1);
    }
    await redis.set('app:discord:1:bot:alive', 1);
    const [store, other] = [await open(), await open()];
    assert.deepEqual(await store.renew(jobs), [], 'old bots have the first turn');
    const [moved, ...more] = await eventually(() =>
      store.renew(jobs).then(found => found.length > 0 && found),
    );
    assert.deepEqual(
      [moved.job.jobId, moved.job.phase, more],
      ['dead', { name: 'posting', failure: 'TIMEOUT' }, []],
    );
    assert.deepEqual([await store.renew(jobs), await other.renew(jobs)], [[], []]);
    assert.deepEqual((await redis.keys('*:1:owe?:*')).toSorted(), [
      'app:discord:1:owed:alive',
      'app:discord:1:owes:alive',
    ]);
    const left = await redis.pttl('app:discord:2:owed:dead');
    assert.true(left > 0 && left <= 600_000);
  });

  test('settings on two databases stay apart, though they share a channel', async assert => {
    const shared = await Promise.all(
      [1, 2, 2].map(db => SharedState.connect(`${server.url}/${db}`, 'app', recordingLogger())),
    );
    const [one, two, alsoTwo] = await Promise.all(shared.map(state => state.openSettings()));
    await two.update('5', () => ({ count: 2 }));
    await one.update('5', () => ({ count: 1 }));
    await two.update('6', () => ({ count: 2 }));
    await eventually(() => alsoTwo.read('6'));
    assert.deepEqual(
      [one.read('5'), alsoTwo.read('5'), one.read('6')],
      [{ count: 1 }, { count: 2 }, undefined],
    );
    for (const state of shared) state.close();
  });
});
