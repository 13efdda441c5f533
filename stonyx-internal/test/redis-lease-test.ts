import { setTimeout as delay } from 'node:timers/promises';
import { connectRedis, Lease, LEASE_MS } from '@stonyx/internal/redis';
import QUnit from 'qunit';
import { eventually } from '../../test/support/eventually.ts';
import { startRedis } from '../../test/support/redis.ts';
import { moduleNeeding } from '../../test/support/tools.ts';

const { test } = QUnit;

moduleNeeding('redis-server', 'leases in Redis', hooks => {
  let server;
  let redis;
  let a: Lease;
  let b: Lease;
  hooks.before(async () => {
    server = await startRedis();
    redis = await connectRedis(server.url, 'URL');
    [a, b] = ['a', 'b'].map(id => new Lease(redis, 'app:server', id));
  });
  hooks.beforeEach(() => redis.flushall());
  hooks.after(() => {
    redis.disconnect();
    return server.kill();
  });

  test('holders see the others with their states, and every key expires', async assert => {
    await a.renew(Buffer.from([0, 255]));
    const { now, alive, dead } = await b.renew();
    assert.deepEqual([alive.size, alive.get('a')?.toString('hex'), dead], [1, '00ff', []]);
    assert.true(Math.abs(now - Date.now()) < 60_000);
    assert.deepEqual([...(await a.renew()).alive.keys()], ['b']);
    for (const key of await redis.keys('*')) assert.true((await redis.pttl(key)) > 0, key);
    assert.true((await redis.pttl('app:server:a')) <= LEASE_MS);
  });

  test('one that released its lease is dead until it is forgotten, unless it comes back', async assert => {
    await a.release();
    assert.deepEqual([(await b.renew()).dead, (await b.renew()).dead], [['a'], ['a']]);
    await a.renew();
    await b.forget('a');
    assert.deepEqual([...(await b.renew()).alive.keys()], ['a']);
    await a.release();
    await b.forget('a');
    assert.deepEqual((await b.renew()).dead, []);
  });

  test('a lapsed lease gets a grace, towards which an outage does not count', async assert => {
    await a.renew();
    await redis.del('app:server:a');
    const first = await b.renew();
    assert.deepEqual([first.alive.size, first.dead], [0, []]);
    await delay(2100);
    assert.deepEqual((await b.renew()).dead, []);
    await eventually(async () => (await b.renew()).dead.includes('a'));
  });

  test('a script can keep its holder listed for longer, and leaves its state alone', async assert => {
    await a.renew(Buffer.from('state'));
    await a.defineScript('hold_for_days', 'hold(tonumber(ARGV[1]))')(172_800_000);
    assert.equal(String((await b.renew()).alive.get('a')), 'state');
    assert.true((await redis.pttl('app:server')) > 86_400_000);
  });
});
