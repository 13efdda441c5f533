import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { inspect } from 'node:util';
import { channelName, checkRedis, connectRedis, diagnoseRedis } from '@stonyx/internal/redis';
import QUnit from 'qunit';
import { freePort } from '../../test/support/processes.ts';
import { recordingLogger } from '../../test/support/recording-logger.ts';
import { startRedis } from '../../test/support/redis.ts';
import { moduleNeeding } from '../../test/support/tools.ts';

const { test } = QUnit;
const PASSWORD = 'a-password-to-hide';
const needs = { prefix: 'app:2:' };

async function boot(url: string, more = {}, variable = 'THE_URL') {
  const log = recordingLogger();
  const redis = await connectRedis(url, variable);
  try {
    await checkRedis(redis, { ...needs, ...more, variable, log });
    return log.lines;
  } finally {
    redis.disconnect();
  }
}

async function assertRefused(assert: Assert, url: string, expected: RegExp) {
  const error = await boot(url).catch(thrown => thrown);
  assert.true(error.code === 'REDIS_UNAVAILABLE' && expected.test(error.message), error.message);
  assert.false(inspect(error, { depth: 9, showHidden: true }).includes(PASSWORD));
  const failures = (await diagnoseRedis(url, 'THE_URL', needs)).filter(({ status }) => status === 'failure');
  assert.deepEqual(failures, [{ status: 'failure', text: error.problem, fix: error.fix }]);
}

moduleNeeding('redis-server', 'checks on Redis', hooks => {
  let server;
  const asUser = async (rules: string) => {
    await server.use(admin =>
      admin.acl('SETUSER', 'bot', 'reset', 'on', `>${PASSWORD}`, 'resetchannels', ...rules.split(' ')),
    );
    return server.url.replace('//', `//bot:${PASSWORD}@`);
  };
  hooks.before(async () => void (server = await startRedis({ appendOnly: true })));
  hooks.after(() => server.kill());

  test('a sound Redis passes in silence, and is left empty', async assert => {
    assert.deepEqual(await boot(`${server.url}/3`), []);
    const findings = await diagnoseRedis(`${server.url}/3`, 'THE_URL', needs);
    assert.deepEqual(
      findings.map(({ status }) => status),
      ['ok', 'ok', 'ok', 'ok'],
    );
    assert.true(/version \d.*a primary, database 3/.test(findings[0].text));
    assert.false((await server.use(admin => admin.info('keyspace'))).includes('keys='));
  });

  test('a missing database, a wrong login and a replica are refused', async assert => {
    await assertRefused(assert, `${server.url}/99`, /cannot select database 99.*End THE_URL/);
    await assertRefused(assert, `${server.url}/jobs`, /cannot select database jobs/);
    await assertRefused(assert, server.url.replace('//', `//nobody:${PASSWORD}@`), /refuses the login/);
    const withoutInfo = await asUser('~* &* +@all -info');
    await server.demote();
    for (const url of [server.url, withoutInfo])
      await assertRefused(assert, url, /read-only replica.*primary/);
    await server.promote();
  });

  test('a burst of refusals closes a connection once', async assert => {
    const redis = await connectRedis(server.url, 'THE_URL');
    redis.on('error', () => {});
    let closes = 0;
    const disconnect = redis.disconnect.bind(redis);
    redis.disconnect = reconnects => {
      closes++;
      disconnect(reconnects);
    };
    await server.demote();
    await Promise.allSettled(Array.from({ length: 30 }, () => redis.set('key', 1)));
    assert.strictEqual(closes, 1);
    redis.disconnect();
    await server.promote();
  });

  test('a Cluster, and a Redis that is down, are refused', async assert => {
    const cluster = await startRedis({
      args: ['--cluster-enabled', 'yes', '--cluster-port', String(await freePort())],
    });
    await assertRefused(assert, cluster.url, /Redis Cluster/);
    await cluster.kill();
    await assertRefused(assert, cluster.url, /ECONNREFUSED.*Start it/);
  });

  test('a version under 6 is refused', async assert => {
    const info = 'redis_version:5.0.14\r\nrole:master\r\n';
    const old = createServer(socket =>
      socket
        .on('error', () => {})
        .on('data', data => {
          for (const [, name] of String(data).matchAll(/\*\d+\r\n\$\d+\r\n(\w+)/g))
            socket.write(name === 'info' ? `$${info.length}\r\n${info}\r\n` : '+OK\r\n');
        }),
    );
    await once(old.listen(0, '127.0.0.1'), 'listening');
    await assertRefused(assert, `redis://127.0.0.1:${(old.address() as AddressInfo).port}`, /5\.0\.14.*6\.2/);
    old.close();
  });

  test.each(
    'an ACL is told the rules that it lacks',
    [
      ['~* +@all', /denies channels.*"&app:2:\*"/],
      ['~other:* &* +@all', /denies keys.*"~app:2:\*"/],
      ['~* &* +@all -@scripting', /denies commands.*"\+eval \+evalsha"/],
      ['~* &* +@all -@stream -info -bzpopmin', /"\+info \+xadd \+xtrim"/],
      ['~* &* +@all -@pubsub', /"\+publish \+subscribe"/],
    ],
    async (assert, [rules, expected]) => assertRefused(assert, await asUser(rules), expected),
  );

  test('what is not needed may be forbidden', async assert => {
    const url = await asUser('~app:* +@all -@dangerous -@stream -@pubsub');
    const few = { hasQueues: false, channel: false } as const;
    assert.deepEqual(await boot(url, few), []);
    const findings = await diagnoseRedis(url, 'THE_URL', { ...needs, ...few });
    assert.deepEqual(
      findings.map(({ status }) => status),
      ['ok', 'info', 'ok'],
    );
    const withoutConfig = await diagnoseRedis(await asUser('~* &* +@all -config'), 'THE_URL', needs);
    assert.deepEqual(
      withoutConfig.map(({ status }) => status),
      ['ok', 'ok', 'info', 'ok'],
    );
  });

  test('settings that lose data are warned of once, and a full Redis still boots', async assert => {
    const risky = await startRedis({ args: ['--maxmemory-policy', 'allkeys-lru'] });
    const lines = [...(await boot(risky.url)), ...(await boot(`${risky.url}/1`, {}, 'OTHER_URL'))];
    assert.deepEqual(
      lines.map(line => /allkeys-lru|no append-only/.exec(line)?.[0]),
      ['allkeys-lru', 'no append-only'],
    );
    await risky.use(admin => admin.config('SET', 'appendonly', 'yes', 'maxmemory', '1'));
    assert.deepEqual(await boot(risky.url), []);
    const texts = (await diagnoseRedis(risky.url, 'THE_URL', needs)).map(
      ({ status, text }) => `${status} ${text}`,
    );
    assert.true(
      /warning .*allkeys-lru.*\nwarning .*everysec.*\nfailure .*out of memory/.test(texts.join('\n')),
      texts.join('\n'),
    );
    await risky.kill();
  });

  test('apps on two databases do not hear each other', async assert => {
    const [one, two] = await Promise.all([1, 2].map(db => connectRedis(`${server.url}/${db}`, 'THE_URL')));
    await one.subscribe(channelName(one, 'news'));
    const heardBy = redis => two.publish(channelName(redis, 'news'), '');
    assert.deepEqual([await heardBy(two), await heardBy(one)], [0, 1]);
    for (const redis of [one, two]) redis.disconnect();
  });
});
