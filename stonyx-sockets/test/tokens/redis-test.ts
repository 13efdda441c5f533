import QUnit from 'qunit';
import { tempFolder } from '../../../test/support/folders.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { startSystem } from '../jobs/harness.ts';
import { closeAll, closeLater, failureOf, startServer } from '../support/peers.ts';
import { startRedisLine } from '../support/redis-line.ts';
import { declareTokenContract } from './contract.ts';
import { makeTokenWorker, startTokenWorker, tokensOf } from './support.ts';

const { test } = QUnit;

moduleNeeding('redis-server', 'tokens in Redis, on two servers', hooks => {
  let redis;
  hooks.before(async () => void (redis = await startRedis()));
  hooks.after(() => redis.kill());
  hooks.afterEach(closeAll);
  declareTokenContract(settings => startSystem(redis.url, settings));

  test('an outage keeps links up and makes logins wait, and what was revoked meanwhile ends after it', async assert => {
    const line = await startRedisLine(redis.port);
    closeLater(() => line.close());
    const tokens = tokensOf({ redisUrl: redis.url, redisPrefix: 'outage' });
    const [good, bad] = [await tokens.add('good', ['ping']), await tokens.add('bad')];
    const settings = { redisUrl: line.url, redisPrefix: 'outage', authKey: 'a key that has changed' };
    const server = await startServer({ ping: { server: () => 'pong' } }, settings);
    const [staying, leaving] = [await startTokenWorker(server, good), await startTokenWorker(server, bad)];
    const { socket } = staying;

    line.setDown(true);
    await tokens.revoke('bad');
    const waiting = makeTokenWorker(server, good);
    assert.strictEqual((await failureOf(waiting.init())).code, 'CONNECT_FAILED');
    assert.strictEqual(await staying.request('ping'), 'pong');
    line.setDown(false);
    assert.strictEqual((await leaving.gaveUp).code, 'TOKEN_REFUSED');
    await waiting.log.line(/Connected to/);
    assert.true(staying.socket === socket);
  });

  test('with tokenListKeys the list is encrypted, and a plain one is not believed', async assert => {
    const plain = { redisUrl: redis.url, redisPrefix: 'sealed' };
    const sealed = { ...plain, tokenListKeys: ['a key for the list'] };
    const token = await tokensOf(sealed).add('lent');
    const stored = () => redis.use(client => client.hget('sealed:sockets:2:tokens', 'list'));
    assert.false((await stored()).includes('lent'));
    for (const settings of [plain, { ...plain, tokenListKeys: ['a wrong key'] }])
      assert.true(
        /encrypted with a key that is not set/.test((await failureOf(tokensOf(settings).add('x'))).message),
      );
    const server = await startServer({}, { ...sealed, tokenListKeys: ['a newer key', 'a key for the list'] });
    await startTokenWorker(server, token);

    await redis.use(client => client.del('sealed:sockets:2:tokens'));
    const planted = await tokensOf(plain).add('planted');
    assert.strictEqual((await failureOf(startTokenWorker(server, planted))).code, 'CONNECT_FAILED');
    assert.strictEqual(server.clientMap.size, 1);
  });

  test('a token that is still in the file waits, and the server says how to move it', async assert => {
    const tokenDir = tempFolder();
    const token = await tokensOf({ tokenDir }).add('lent');
    const server = await startServer({}, { tokenDir, redisUrl: redis.url, redisPrefix: 'unmoved' });
    await server.log.line(/warn: The tokens in .* Run "stonyx worker:move-tokens"/);
    assert.strictEqual((await failureOf(startTokenWorker(server, token))).code, 'CONNECT_FAILED');
  });
});
