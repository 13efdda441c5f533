import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { WebSocket } from 'ws';
import { eventually } from '../../../test/support/eventually.ts';
import { tempFolder } from '../../../test/support/folders.ts';
import { recordingLogger } from '../../../test/support/recording-logger.ts';
import { ClientSession } from '../../src/client/session.ts';
import { readSettings } from '../../src/config/socket-settings.ts';
import { NoticeSender } from '../../src/notices/sender.ts';
import { offerFor } from '../../src/protocol/negotiation.ts';
import { FileTokenStore } from '../../src/tokens/file-store.ts';
import { namesOf } from '../../src/tokens/list.ts';
import { createToken, readToken, type TokenKeys } from '../../src/tokens/token.ts';
import { manualHandler, startSystem } from '../jobs/harness.ts';
import { leaksOf } from '../support/leaks.ts';
import {
  authKey,
  closeAll,
  closeLater,
  deferred,
  failureOf,
  makeServer,
  proxyFor,
  startClient,
  startServer,
} from '../support/peers.ts';
import { declareTokenContract } from './contract.ts';
import { makeTokenWorker, startTokenWorker, tokensOf } from './support.ts';

const { module, test } = QUnit;

async function startWithTokens(handlers = {}, settings = {}) {
  const tokenDir = join(tempFolder(), 'workers');
  const server = await startServer(handlers, { tokenDir, ...settings });
  return { server, tokenDir, path: join(tokenDir, 'tokens.json'), tokens: tokensOf({ tokenDir }) };
}

/** A login whose keys and fields the test chooses. `jobs` lists what the server then sends. */
function logInAs({ port }: { port?: number }, token: TokenKeys, fields: object) {
  const jobs: string[] = [];
  const session = new ClientSession(`ws://127.0.0.1:${port}`, {
    settings: readSettings({}),
    log: recordingLogger(),
    keys: [],
    token,
    ca: undefined,
    tunnelFor: () => undefined,
    notices: new NoticeSender(),
    worker: {
      invoke: name => jobs.push(name),
      introduce: () => fields,
      reviewLogin: () => Promise.resolve(),
      linked() {},
      unlinked() {},
      receiveNotice: () => false,
    },
  });
  closeLater(() => session.close());
  return Object.assign(session, { jobs });
}

module('tokens in a file', hooks => {
  hooks.afterEach(closeAll);
  declareTokenContract(settings => startSystem(undefined, { tokenDir: tempFolder(), ...settings }));

  test('only granted names pass, in either direction, and server() knows its caller', async assert => {
    const ran: string[] = [];
    const { server, tokens } = await startWithTokens({
      auth: { server: data => data?.authKey === authKey || void ran.push('auth') },
      who: { server: (_data, client) => [client.workerName, client.workerLogin, client.meta] },
      admin: { server: () => ran.push('admin') },
      open: { skipAuth: true, server: () => ran.push('open') },
    });
    const last = deferred();
    const lent = await startTokenWorker(
      server,
      await tokens.add('lent', ['who', 'news'], { gpu: 'yes' }),
      {
        auth: { client: () => ran.push('auth on the worker') },
        secret: { client: () => ran.push('secret') },
        news: { client: () => last.resolve() },
      },
      { authData: { name: 'own' } },
    );
    const own = await startClient(server, {}, { name: 'own' });
    assert.deepEqual(await lent.request('who'), ['lent', 'token', { gpu: 'yes', name: 'lent' }]);
    assert.deepEqual(await own.request('who'), ['own', 'shared key', {}]);

    lent.send({ request: 'admin' });
    for (const name of ['admin', 'admim', 'open', 'auth']) {
      const { code, message } = await failureOf(lent.request(name));
      assert.deepEqual(
        [code, /does not grant/.test(message), /Did you mean/.test(message)],
        ['UNKNOWN_HANDLER', true, false],
      );
    }
    const [connection] = server.clientMap.values();
    server.sendTo(connection.id, 'secret');
    connection.send({ request: 'secret' });
    assert.false(server.sendToByMeta('name', 'lent', 'secret'));
    assert.strictEqual((await failureOf(server.request(connection.id, 'secret'))).code, 'UNKNOWN_HANDLER');
    assert.true(server.sendToByMeta('name', 'lent', 'news'));
    await last;
    assert.deepEqual(ran, []);
  });

  test("a worker cannot take over another's link or job by repeating its instance", async assert => {
    const { server, tokens } = await startWithTokens();
    const [first, second] = [readToken(await tokens.add('first')), readToken(await tokens.add('second'))];
    const manual = manualHandler();
    const joined: string[] = [];
    const join = server.jobs!.join.bind(server.jobs);
    server.jobs!.join = peer => (joined.push(peer.instance!), join(peer));
    await startClient(server, manual.handlersFor('own'), { name: 'own' });
    const result = server.dispatch('work', 0, { keep: true });
    const { job, finish } = await manual.run(0);

    const worker = { name: 'own', handlers: ['work'] };
    const held = [{ id: job.id, attempt: 1, running: true }];
    const copies = [first, second].map(token =>
      logInAs(server, token, { worker, instance: joined[0], held }),
    );
    await Promise.all(copies.map(copy => copy.loggedIn));
    finish('from own');
    assert.strictEqual(await result, 'from own');
    assert.deepEqual(
      [new Set(joined).size, server.clientMap.size, copies.flatMap(copy => copy.jobs)],
      [3, 3, []],
    );
    const { message } = await failureOf(logInAs(server, first, { worker, held }).loggedIn);
    assert.true(/instance must be given/.test(message), message);
  });

  test("neither a copy of the list nor another token's key logs in, and each try counts as a failure", async assert => {
    const { server, tokens, path } = await startWithTokens({}, { maxLoginFailures: 4 });
    const [token, other, revoked] = [await tokens.add('a'), await tokens.add('b'), await tokens.add('c')];
    await tokens.revoke('c');
    const [{ id, psk, proofHash }] = JSON.parse(readFileSync(path, 'utf8')).tokens;
    for (const keys of [
      { id, psk: Buffer.from(psk, 'hex'), proof: proofHash },
      { ...readToken(other), id },
      readToken(revoked),
      readToken(createToken()),
    ])
      assert.strictEqual((await failureOf(logInAs(server, keys, {}).loggedIn)).code, 'TOKEN_REFUSED');
    assert.true(/HTTP 429/.test((await failureOf(makeTokenWorker(server, token).init())).message));
  });

  test('a login that is under way when its token is revoked is ended', async assert => {
    const { server, tokens } = await startWithTokens({}, { loginTimeout: 600_000 });
    const { id } = readToken(await tokens.add('slow'));
    const socket = new WebSocket(`ws://127.0.0.1:${server.port}`, offerFor(readSettings({}), id));
    await once(socket, 'open');
    const closed = once(socket, 'close');
    await tokens.revoke('slow');
    assert.strictEqual((await closed)[0], 4005);
  });

  test('a list that is damaged, newer or gone keeps links up, makes logins wait, and is not overwritten', async assert => {
    const { server, tokens, path } = await startWithTokens({}, { maxLoginFailures: 1 });
    const token = await tokens.add('lent', ['echo']);
    const good = readFileSync(path, 'utf8');
    await startTokenWorker(server, token, { echo: { client: data => data } });

    for (const text of [
      good.slice(0, -40),
      '',
      good.replace('"version": 1', '"version": 2'),
      good.replace('"psk"', '"x"'),
      null,
    ]) {
      if (text === null) rmSync(path);
      else {
        writeFileSync(path, text);
        assert.strictEqual((await failureOf(tokens.add('more'))).code, 'TOKENS_UNAVAILABLE');
        assert.strictEqual(readFileSync(path, 'utf8'), text);
      }
      const waiting = makeTokenWorker(server, token);
      const { code, message } = await failureOf(waiting.init());
      assert.deepEqual([code, /cannot check the token/.test(message)], ['CONNECT_FAILED', true]);
      assert.strictEqual(await server.dispatch('echo', 'up'), 'up');
      writeFileSync(path, good);
      await waiting.log.line(/Connected to/);
      waiting.close();
    }
    const warnings = server.log.lines.filter(line => line.startsWith('warn: The list of tokens'));
    assert.true(
      warnings.length >= 5 && !warnings.join().includes(JSON.parse(good).tokens[0].psk.slice(0, 8)),
    );
  });

  test('a token that is added during a move stays, and a server that is left behind says why', async assert => {
    const { server, tokens, tokenDir, path } = await startWithTokens();
    await startTokenWorker(server, await tokens.add('early'));
    const file = new FileTokenStore(tokenDir);
    let adding: Promise<string> | undefined;
    await file.moveOut(async () => {
      assert.true(existsSync(`${path}.lock`));
      adding = tokens.add('late');
      return [];
    });
    await startTokenWorker(server, await adding!);
    assert.strictEqual(namesOf((await file.read())!.tokens), 'late');

    await file.moveOut(async () => []);
    await server.log.line(/warn: .*has moved to Redis.*Set SOCKET_REDIS_URL/s);
  });

  test('the list is private, outlives the shared key, and no token shows anywhere', async assert => {
    const { server, tokens, tokenDir, path } = await startWithTokens();
    await server.close();
    assert.false(existsSync(tokenDir), 'a server alone writes nothing');
    const token = await tokens.add('lent');
    await tokens.add('other');
    const rekeyed = await startServer({}, { tokenDir, authKey: 'another key altogether', encryption: false });
    const proxy = await proxyFor(rekeyed);
    const lent = await startTokenWorker(proxy, token, {}, { protocol: '1', encryption: false });
    assert.true(lent.encryptionEnabled && lent.sessionKey !== null);

    await eventually(() => existsSync(join(tokenDir, 'report.json')));
    const modes = [tokenDir, path, join(tokenDir, 'report.json')].map(each => statSync(each).mode & 0o777);
    assert.deepEqual(modes, [0o700, 0o600, 0o600]);
    const { psk, proof } = readToken(token);
    const secrets = { token, secret: token.slice(24, 88), proof };
    const settings = readSettings({ token });
    assert.deepEqual(leaksOf({ lent, rekeyed, settings, socket: lent.socket }, { ...secrets, psk }), []);
    await rekeyed.close();
    const files = readdirSync(tokenDir).map(name => readFileSync(join(tokenDir, name), 'utf8'));
    assert.deepEqual(leaksOf({ files }, secrets), []);
  });

  test('a server can refuse the shared key, and then needs no auth handler, or can refuse tokens', async assert => {
    const tokenDir = tempFolder();
    const token = await tokensOf({ tokenDir }).add('lent');
    const settings = { tokenDir, handlerDir: tempFolder(), acceptSharedKey: false, maxLoginFailures: 1 };
    const tokensOnly = makeServer(null, settings);
    await tokensOnly.init();
    for (const protocol of ['1', '2']) {
      const { code, message } = await failureOf(startClient(tokensOnly, {}, { protocol }));
      assert.deepEqual([code, /needs a SOCKET_TOKEN/.test(message)], ['LOGIN_REFUSED', true]);
    }
    await startTokenWorker(tokensOnly, token);

    const keyOnly = await startServer({}, { tokenDir, acceptTokens: false });
    assert.true(
      /SOCKET_ACCEPT_TOKENS is off/.test((await failureOf(startTokenWorker(keyOnly, token))).message),
    );
    assert.throws(() => readSettings({ acceptSharedKey: false, acceptTokens: false }), /both off/);
  });

  test('a revoked worker stops although another of its servers is down', async assert => {
    const { server, tokens } = await startWithTokens();
    const down = await proxyFor(server);
    down.refuse();
    const token = await tokens.add('lent');
    await tokens.revoke('lent');
    const address = [down.port, server.port].map(port => `ws://127.0.0.1:${port}`);
    assert.strictEqual(
      (await failureOf(startTokenWorker(server, token, {}, { address }))).code,
      'TOKEN_REFUSED',
    );
  });

  test('a worker is told if its token grants none of its handlers', async assert => {
    const { server, tokens } = await startWithTokens();
    const lent = await startTokenWorker(server, await tokens.add('lent', ['gif']), { ask: { client() {} } });
    assert.true(
      lent.log.lines.some(line =>
        /^warn: .*no jobs: it has ask, and its token grants gif\..*worker:grant/.test(line),
      ),
    );
  });
});
