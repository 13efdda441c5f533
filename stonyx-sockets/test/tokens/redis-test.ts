import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { tempFolder } from '../../../test/support/folders.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { DEFAULT_AUTH_KEY, readSettings } from '../../src/config/socket-settings.ts';
import { checkTokenList } from '../../src/tokens/doctor.ts';
import { EMPTY_LIST, formatList, withToken } from '../../src/tokens/list.ts';
import { createToken } from '../../src/tokens/token.ts';
import { startSystem } from '../jobs/harness.ts';
import { authKey, closeAll, closeLater, failureOf, startClient, startServer } from '../support/peers.ts';
import { startRedisLine } from '../support/redis-line.ts';
import { declareTokenContract } from './contract.ts';
import { makeTokenWorker, startTokenWorker, tokensOf } from './support.ts';

const { test } = QUnit;

moduleNeeding('redis-server', 'tokens in Redis, on two servers', hooks => {
  let redis;
  hooks.before(async () => void (redis = await startRedis()));
  hooks.after(() => redis.kill());
  hooks.afterEach(closeAll);
  declareTokenContract(settings => startSystem(redis.url, { tokenDir: tempFolder(), ...settings }));

  /** The settings of a machine with an empty disk. */
  const machine = (redisPrefix: string, settings = {}) => ({
    redisUrl: redis.url,
    redisPrefix,
    tokenDir: tempFolder(),
    authKey,
    ...settings,
  });
  const diskless = (redisPrefix: string, settings = {}) => {
    const file = join(tempFolder(), 'a file');
    writeFileSync(file, '');
    return machine(redisPrefix, { tokenDir: join(file, 'workers'), ...settings });
  };
  const hashOf = (prefix: string) => `${prefix}:sockets:2:tokens`;
  const stored = (prefix: string): Promise<string> =>
    redis.use(client => client.hget(hashOf(prefix), 'list'));
  const plant = (prefix: string, list: string) =>
    redis.use(client => client.hset(hashOf(prefix), { list, revision: `planted ${list}` }));
  const wrapCount = async (prefix: string): Promise<number> => JSON.parse(await stored(prefix)).wraps.length;
  const read = (settings: object) => tokensOf(settings).use(store => store.read());
  const refusalOf = async (settings: object): Promise<string> => (await failureOf(read(settings))).message;

  test('an outage keeps links up and makes logins wait, and what was revoked meanwhile ends after it', async assert => {
    const line = await startRedisLine(redis.port);
    closeLater(() => line.close());
    const tokens = tokensOf(machine('outage'));
    const [good, bad] = [await tokens.add('good', ['ping']), await tokens.add('bad')];
    const settings = machine('outage', { redisUrl: line.url });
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

  test('nothing of a token is readable in Redis, and the spare key is private', async assert => {
    const settings = machine('private');
    const token = await tokensOf(settings).add('lent-machine', ['secret-handler']);
    await startTokenWorker(await startServer({}, settings), token);
    const [{ id, psk, proofHash }] = (await read(settings))!.tokens;
    const files = readdirSync(settings.tokenDir).map(name => join(settings.tokenDir, name));
    assert.deepEqual(
      files.map(path => statSync(path).mode & 0o777),
      [0o600],
    );
    const listKey = readFileSync(files[0], 'utf8').trim().split(' ')[1];

    const { version, list, wraps } = JSON.parse(await stored('private'));
    assert.strictEqual(version, 1);
    const fields = await redis.use(client => client.hvalsBuffer(hashOf('private')));
    const bytes = Buffer.concat([...fields, ...[list, ...wraps].map(text => Buffer.from(text, 'base64'))]);
    for (const text of ['lent-machine', 'secret-handler', id, psk, proofHash, listKey])
      assert.false(bytes.includes(text));
    for (const hex of [id, psk, proofHash, listKey]) assert.false(bytes.includes(Buffer.from(hex, 'hex')));
  });

  test('a planted list is neither trusted nor overwritten, until the app starts afresh', async assert => {
    const settings = machine('planted');
    const server = await startServer({ ping: { server: () => 'pong' } }, settings);
    const token = createToken();
    const listed = withToken(EMPTY_LIST, { name: 'planted', handlers: ['work'], labels: {} }, token, 1);
    await tokensOf(machine('planted', { authKey: 'the key of a stranger' })).use(store =>
      store.update(() => listed),
    );
    await server.log.line(
      /warn: .*another shared key.*SOCKET_PREVIOUS_AUTH_KEYS.*DEL planted:sockets:2:tokens/s,
    );
    // This one has the same shared key, and its spare key is in the same folder.
    await tokensOf({ ...settings, redisPrefix: 'staging' }).use(store => store.update(() => listed));

    for (const [list, cause] of [
      [await stored('planted'), /another shared key/],
      [await stored('staging'), /another shared key/],
      [formatList(listed), /not written by this app/],
      ['', /is damaged/],
      ['{"version":2}', /has format 2/],
    ] as const) {
      await plant('planted', list);
      assert.strictEqual((await failureOf(startTokenWorker(server, token))).code, 'CONNECT_FAILED');
      const { message } = await failureOf(tokensOf(settings).add('another'));
      assert.true(cause.test(message) && message.includes('start afresh'), message);
      assert.strictEqual(await stored('planted'), list);
    }
    assert.strictEqual(await (await startClient(server)).request('ping'), 'pong');

    await redis.use(client => client.del(hashOf('planted')));
    await startTokenWorker(server, await tokensOf(settings).add('fresh'));
  });

  test('a spare key belongs to one Redis', async assert => {
    const here = machine('shared');
    const there = { ...here, redisUrl: `${redis.url}/1`, authKey: 'the key of the other app' };
    await tokensOf(here).add('here');
    await tokensOf(there).add('there');
    assert.strictEqual((await read({ ...here, authKey: 'a new key' }))!.tokens[0].name, 'here');
    await plant(
      'shared',
      await redis.use(async client => {
        await client.select(1);
        return client.hget(hashOf('shared'), 'list').finally(() => client.select(0));
      }),
    );
    assert.true(/another shared key/.test(await refusalOf(here)));
  });

  test('two servers with no disk change the key in steps, and the old key then opens nothing', async assert => {
    const before = diskless('steps');
    const during = { ...before, authKey: 'the new key', previousAuthKeys: [authKey] };
    const after = { ...during, previousAuthKeys: [] };
    const [kept, revoked] = [await tokensOf(before).add('kept'), await tokensOf(before).add('revoked')];
    const first = await startServer({}, during);
    // A server that has only the old key can still start.
    const second = await startServer({}, before);
    const workers = [await startTokenWorker(first, revoked), await startTokenWorker(second, revoked)];
    await eventually(async () => (await wrapCount('steps')) === 2);
    await tokensOf(during).revoke('revoked');
    for (const worker of workers) assert.strictEqual((await worker.gaveUp).code, 'TOKEN_REFUSED');

    await second.close();
    const restarted = await startServer({}, after);
    for (const server of [first, restarted]) await startTokenWorker(server, kept);
    assert.true(/another shared key/.test(await refusalOf(before)));
    const findings = await checkTokenList(readSettings(after));
    assert.true(findings.some(({ text }) => text.includes('spare key cannot be kept')));
  });

  test('after an abrupt change of the key, a server with the spare key repairs the list for the others', async assert => {
    const tokens = tokensOf(diskless('abrupt'));
    const [kept, revoked] = [await tokens.add('kept'), await tokens.add('revoked')];
    const veteran = machine('abrupt');
    await (await startServer({}, veteran)).close();

    const changed = { authKey: 'the new key' };
    const newcomer = await startServer({}, machine('abrupt', changed));
    const waiting = makeTokenWorker(newcomer, kept);
    assert.strictEqual((await failureOf(waiting.init())).code, 'CONNECT_FAILED');
    const repairer = await startServer({}, { ...veteran, ...changed });
    await waiting.log.line(/Connected to/);
    assert.true(/another shared key/.test(await refusalOf(machine('abrupt'))));

    const workers = [await startTokenWorker(newcomer, revoked), await startTokenWorker(repairer, revoked)];
    await tokensOf(machine('abrupt', changed)).revoke('revoked');
    for (const worker of workers) assert.strictEqual((await worker.gaveUp).code, 'TOKEN_REFUSED');
  });

  test('a command with the wrong key neither locks a server out nor publishes the list', async assert => {
    const operator = machine('slip');
    const token = await tokensOf(operator).add('lent');
    await tokensOf({ ...operator, authKey: DEFAULT_AUTH_KEY }).add('another');
    assert.true(/another shared key/.test(await refusalOf(machine('slip', { authKey: DEFAULT_AUTH_KEY }))));

    const worker = await startTokenWorker(await startServer({}, diskless('slip')), token);
    await tokensOf({ ...operator, authKey: 'a mistyped key' }).revoke('lent');
    assert.strictEqual((await worker.gaveUp).code, 'TOKEN_REFUSED');
    assert.strictEqual((await read(diskless('slip')))!.tokens.length, 1, 'the server put its wrap back');
  });

  test('when the list is lost, its workers wait for a backup, which revives no revoked token', async assert => {
    const settings = machine('lost', { maxLoginFailures: 2 });
    const tokens = tokensOf(settings);
    const [kept, revoked] = [await tokens.add('kept', ['ping']), await tokens.add('revoked')];
    const backup = await stored('lost');
    const server = await startServer({ ping: { server: () => 'pong' } }, settings);
    const [staying, leaving] = [
      await startTokenWorker(server, kept),
      await startTokenWorker(server, revoked),
    ];
    await tokens.revoke('revoked');
    await leaving.gaveUp;

    await redis.use(client => client.del(hashOf('lost')));
    await server.log.line(/warn: .*has disappeared.*ends the links of all earlier tokens/s);
    assert.strictEqual(await staying.request('ping'), 'pong');
    const restarted = await startServer({}, settings);
    const early = makeTokenWorker(restarted, kept);
    assert.strictEqual((await failureOf(early.init())).code, 'CONNECT_FAILED');
    early.close();
    await restarted.close();
    assert.true((await checkTokenList(readSettings(settings))).some(({ text }) => /disappeared/.test(text)));

    await tokens.add('fresh');
    await server.log.line(/warn: .*has lost the tokens of: kept\./);
    await staying.log.line(/Lost the link.*the server has lost this token/);
    for (let tries = 0; tries < 3; tries++) {
      const late = makeTokenWorker(server, kept);
      const { code, message } = await failureOf(late.init());
      assert.deepEqual([code, /has lost this token/.test(message)], ['CONNECT_FAILED', true]);
      late.close();
    }

    await plant('lost', backup);
    await eventually(async () => (await staying.request('ping').catch(() => {})) === 'pong');
    await server.log.line(/warn: .*brought back the revoked tokens of: revoked\./);
    assert.true(/has revoked/.test((await failureOf(startTokenWorker(server, revoked))).message));
  });

  test('a server that lacks the URL of the Redis says so, and sends no worker away', async assert => {
    const settings = machine('forgotten');
    const token = await tokensOf(settings).add('lent');
    const server = await startServer({}, { tokenDir: settings.tokenDir });
    await server.log.line(/warn: This app keeps its tokens in Redis.*delete .*redis-\w+\.key/);
    assert.strictEqual((await failureOf(startTokenWorker(server, token))).code, 'CONNECT_FAILED');
  });

  test('a token that is still in the file waits, and the server says how to move it', async assert => {
    const tokenDir = tempFolder();
    const token = await tokensOf({ tokenDir }).add('lent');
    const server = await startServer({}, { tokenDir, redisUrl: redis.url, redisPrefix: 'unmoved' });
    await server.log.line(/warn: The tokens in .* Run "stonyx worker:move-tokens"/);
    assert.strictEqual((await failureOf(startTokenWorker(server, token))).code, 'CONNECT_FAILED');
  });
});
