import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { readiness } from '@stonyx/internal';
import { checkRedis, connectRedis, Lease, reportOutages } from '@stonyx/internal/redis';
import QUnit from 'qunit';
import { eventually } from '../support/eventually.ts';
import { recordingLogger } from '../support/recording-logger.ts';
import { startRedis, startRedisAddress } from '../support/redis.ts';
import { moduleNeeding } from '../support/tools.ts';

const { test } = QUnit;
const ignore = () => {};
const next = (redis, event: string) => new Promise(resolve => redis.once(event, resolve));

moduleNeeding('redis-server', 'connections to a Redis that stops working', hooks => {
  let server;
  let stops: (() => unknown)[];
  const admin = (...args: string[]) => server.use(client => client.call(...args));
  const asUser = async (url: string, ...rules: string[]) => {
    await admin('ACL', 'SETUSER', 'bot', 'on', '>the-first-password', '~*', '&*', '+@all', ...rules);
    return url.replace('//', '//bot:the-first-password@');
  };

  /** Connects as a package does: a main connection, a subscriber, and a duplicate such as BullMQ makes. */
  async function open(url: string) {
    const log = recordingLogger();
    const [main, subscriber] = [await connectRedis(url, 'THE_URL'), await connectRedis(url, 'THE_URL')];
    const copy = main.duplicate();
    await copy.connect();
    const all = [main, subscriber, copy];
    await checkRedis(main, { variable: 'THE_URL', prefix: 'app:', log: recordingLogger() });
    await subscriber.subscribe('app:news');
    stops.push(reportOutages(main, log), ...all.map(redis => () => redis.disconnect()));
    const lease = new Lease(main, 'app:server', 'a');
    return {
      main,
      subscriber,
      log,
      renew: () => lease.renew(),
      /** Resolves when each connection has tried three more times, with how many became ready meanwhile. */
      async timesReady() {
        let count = 0;
        const onReady = () => count++;
        for (const redis of all) redis.on('ready', onReady);
        for (let tries = 0; tries < 3; tries++)
          await Promise.all(all.map(redis => next(redis, 'reconnecting')));
        for (const redis of all) redis.off('ready', onReady);
        return count;
      },
      async worksAgain() {
        await eventually(() => all.every(redis => redis.status === 'ready'));
        await lease.renew();
        await eventually(async () => (await main.publish('app:news', '')) === 1);
      },
    };
  }

  hooks.beforeEach(async () => {
    server = await startRedis();
    stops = [server.kill];
  });
  hooks.afterEach(async () => {
    for (const stop of stops.toReversed()) await stop();
  });

  const faults = {
    'is demoted': [/read-only replica/, () => server.demote(), () => server.promote()],
    'is demoted, and forbids INFO': [
      /read-only replica/,
      () => admin('ACL', 'SETUSER', 'bot', '-info').then(server.demote),
      () => admin('ACL', 'SETUSER', 'bot', '+info').then(server.promote),
    ],
    'cannot save': [
      /cannot save to its disk/,
      async () => {
        mkdirSync(join((await admin('CONFIG', 'GET', 'dir'))[1], 'dump.rdb'));
        await admin('CONFIG', 'SET', 'save', '3600 1');
        await admin('BGSAVE');
        await eventually(async () => (await admin('INFO')).includes('rdb_last_bgsave_status:err'));
      },
      () => admin('CONFIG', 'SET', 'save', ''),
    ],
    'has too few replicas': [
      /too few replicas/,
      () => admin('CONFIG', 'SET', 'min-replicas-to-write', '1'),
      () => admin('CONFIG', 'SET', 'min-replicas-to-write', '0'),
    ],
    'takes a command away': [
      /Add "\+hset"/,
      () => admin('ACL', 'SETUSER', 'bot', '-hset'),
      () => admin('ACL', 'SETUSER', 'bot', '+hset'),
    ],
  } as const;

  test.each(
    'it is unready, says why once, and recovers when Redis',
    faults,
    async (assert, [reason, start, end]) => {
      const app = await open(await asUser(server.url));
      await start();
      await assert.rejects(app.renew());
      assert.equal(await app.timesReady(), 0);
      await assert.rejects(app.main.get('app:x'), /isn't writeable/);
      await end();
      await app.worksAgain();
      assert.true(app.log.lines.length === 2 && reason.test(app.log.lines[0]), app.log.lines.join('\n'));
    },
  );

  test('a subscriber gets its channels back after the ACL took them away', async assert => {
    const app = await open(await asUser(server.url));
    await admin('ACL', 'SETUSER', 'bot', 'resetchannels');
    await app.log.line(/Add "&app:\*"/);
    assert.equal(await app.timesReady(), 0);
    await admin('ACL', 'SETUSER', 'bot', '&*');
    await app.worksAgain();
  });

  test('a changed password is named once, and not shown', async assert => {
    const app = await open(await asUser(server.url));
    await admin('ACL', 'SETUSER', 'bot', 'resetpass', '>another');
    await admin('CLIENT', 'KILL', 'USER', 'bot');
    assert.equal(await app.timesReady(), 0);
    await asUser(server.url);
    await app.worksAgain();
    assert.equal(app.log.lines.filter(line => line.includes('refuses the login')).length, 1);
    assert.false(app.log.lines.join().includes('the-first-password'));
  });

  test('a forbidden command that is not needed fails alone', async assert => {
    const app = await open(await asUser(server.url, '-keys'));
    await admin('CONFIG', 'RESETSTAT');
    await assert.rejects(app.main.keys('*'), /NOPERM/);
    await eventually(async () => (await admin('INFO', 'commandstats')).includes('cmdstat_subscribe'));
    await app.worksAgain();
    assert.deepEqual(app.log.lines, []);
  });

  test('a full Redis makes the process unready, and can still be emptied', async assert => {
    const app = await open(server.url);
    const isReady = () => [...readiness.values()].every(check => check());
    await app.main.set('app:old', 1);
    await admin('CONFIG', 'SET', 'maxmemory', '1');
    await assert.rejects(app.renew(), /OOM/);
    await app.log.line(/out of memory/);
    await app.renew().catch(ignore);
    assert.deepEqual([isReady(), await app.main.del('app:old')], [false, 1]);
    await admin('CONFIG', 'SET', 'maxmemory', '0');
    await app.log.line(/free memory again/);
    assert.deepEqual([isReady(), app.log.lines.length], [true, 2]);
  });

  test('it is not ready until Redis has loaded its data', async assert => {
    const slow = await startRedis({
      args: [
        '--key-load-delay',
        '2000',
        '--loading-process-events-interval-bytes',
        '1024',
        '--rdbcompression',
        'no',
      ],
    });
    stops.push(slow.kill);
    const app = await open(slow.url);
    await Promise.all(Array.from({ length: 500 }, (_, at) => app.main.set(`app:${at}`, 'x'.repeat(1024))));
    await app.main.save();
    await slow.kill();
    const firstRead = next(app.main, 'ready').then(() => app.main.exists('app:0', 'app:499'));
    await slow.start();
    assert.equal(await firstRead, 2);
  });

  test.each(
    'after a failover behind one address, every connection is on the new primary',
    {
      'the old one is demoted': [app => server.demote().then(app.renew).catch(ignore)],
      'only the main connection is cut': [app => app.main.stream.destroy()],
    },
    async (assert, [failOver]) => {
      const [successor, address] = [await startRedis(), await startRedisAddress(server.port)];
      stops.push(successor.kill, address.close);
      const app = await open(address.url);
      address.target = successor.port;
      await failOver(app);
      const clientsOf = redis =>
        redis.use(async client => (await client.client('LIST')).trim().split('\n').length - 1);
      await eventually(async () => (await clientsOf(server)) === 0 && (await clientsOf(successor)) === 3);
      await app.worksAgain();
      assert.equal(await successor.use(client => client.publish('app:news', '')), 1);
    },
  );
});
