import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { join } from 'node:path';
import QUnit from 'qunit';
import { connectRedis } from '@stonyx/internal/redis';
import { Simulator } from '@stonyx/simulator';
import { tempApp, tempFolder } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';
import { startRedis } from '../../test/support/redis.ts';
import { moduleNeeding } from '../../test/support/tools.ts';
import { deriveKeys } from '../src/protocol/keys.ts';
import { ConsoleSession } from '../../stonyx-host/src/inspect/session.ts';
import { loopbackCertificate } from './support/certificate.ts';
import { leaksOf } from './support/leaks.ts';
import {
  authKey,
  closeAll,
  closeLater,
  failureOf,
  makeServer,
  startClient,
  startServer,
} from './support/peers.ts';

const { module, test } = QUnit;

const earlierKey = 'the key of last month';
const password = 'a-password-in-a-url';
const { cert, key } = loopbackCertificate();
const pems = tempFolder({ 'cert.pem': cert, 'key.pem': key });
const tlsCert = join(pems, 'cert.pem');
const lineOf = (pem: string) => pem.split('\n')[2];

/** Logs a worker in, runs jobs, and reports the leaks of everything that the app's code was given. */
async function leaksOfRun(serverSettings, clientSettings, { scheme = 'ws', listen = {}, secrets = {} } = {}) {
  const { globalKey, psk } = await deriveKeys(authKey);
  const earlier = await deriveKeys(earlierKey);
  const known = { authKey, earlierKey, globalKey, psk, password, tlsKey: lineOf(key), ...secrets };
  Object.assign(known, { earlierGlobalKey: earlier.globalKey, earlierPsk: earlier.psk });
  const leaks: string[] = [];
  const look = objects => void leaks.push(...leaksOf(objects, known));

  const auth = {
    server(_data, connection, job) {
      look({ 'the auth handler': this, 'a connection during its login': connection, job });
      return true;
    },
  };
  const work = {
    client(shouldFail, job) {
      look({ 'a handler on a worker': this, job });
      if (shouldFail) throw new Error(`The key is ${authKey}.`);
    },
  };
  const server = makeServer({ auth }, { previousAuthKeys: [earlierKey], ...serverSettings });
  await server.init(listen);
  const address = `${scheme}://127.0.0.1:${server.port}/?token=${password}`;
  const client = await startClient(server, { work }, { address, ...clientSettings });
  // The tests' logger is not part of a client, and it records what the handler throws without redacting it.
  Reflect.deleteProperty(client, 'log');
  if (client.sessionKey) Object.assign(known, { sessionKey: client.sessionKey });
  while ((await server.workers()).length === 0) await new Promise(resolve => setImmediate(resolve));

  await server.dispatch('work', false);
  look({
    server,
    client,
    socket: client.socket,
    wss: server.wss,
    connections: [...server.clientMap.values()],
    handlers: [server.handlers, client.handlers],
    jobs: server.jobs,
    'job settings': server.jobs!.settings,
    workers: await server.workers(),
    outcomes: await server.gather('work', true),
    error: await failureOf(server.dispatch('work', true)),
  });
  return leaks;
}

module('secrets', hooks => {
  hooks.afterEach(closeAll);

  test('the search finds a secret in each form', assert => {
    const bytes = Buffer.from(authKey);
    for (const shown of [authKey, bytes, bytes.toString('hex'), bytes.toString('base64')]) {
      assert.strictEqual(leaksOf({ holder: { shown } }, { authKey }).length, 4);
    }
  });

  test.each(
    'nothing that a server or a worker hands out shows one',
    { 'protocol 2': {}, 'protocol 1': { protocol: '1' }, 'no encryption': { encryption: false } },
    async (assert, settings) => assert.deepEqual(await leaksOfRun(settings, settings), []),
  );

  test('a connection does not show the TLS key of the server', async assert => {
    const tls = { tlsCert, tlsKey: join(pems, 'key.pem') };
    assert.deepEqual(await leaksOfRun(tls, { tlsCa: tlsCert }, { scheme: 'wss' }), []);
  });

  test("a connection does not show the key or passphrase of the app's own HTTPS server", async assert => {
    const passphrase = 'the passphrase of the key';
    const locked = createPrivateKey(key)
      .export({ type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase })
      .toString();
    const server = createServer({ cert, key: locked, passphrase }).listen(0, '127.0.0.1');
    closeLater(() => server.close());
    await once(server, 'listening');
    const options = { scheme: 'wss', listen: { server }, secrets: { passphrase, locked: lineOf(locked) } };
    assert.deepEqual(await leaksOfRun({}, { tlsCa: tlsCert }, options), []);
  });

  test('the errors of a refused login and of bad settings do not show one', async assert => {
    const wrongKey = 'a key that is refused';
    const server = await startServer();
    const errors = {
      login: await failureOf(startClient(server, {}, { authKey: wrongKey })),
      url: await failureOf(startServer({}, { redisUrl: `http://:${password}@127.0.0.1` })),
      pem: await failureOf(startServer({}, { tlsCert, tlsKey: key })),
    };
    assert.deepEqual(leaksOf(errors, { authKey, wrongKey, password, tlsKey: lineOf(key) }), []);
  });

  test('the keys can still be read and written, and the inspect console does not show them', async assert => {
    const server = await startServer();
    const client = await startClient(server);
    assert.deepEqual(
      [server.globalKey, client.sessionKey!.length],
      [(await deriveKeys(authKey)).globalKey, 32],
    );
    const replacement = Buffer.alloc(32, 7);
    client.globalKey = replacement;
    assert.strictEqual(client.globalKey, replacement);

    const session = new ConsoleSession({ server, client });
    for (const path of ['server.globalKey', 'client.globalKey.buffer', 'client.sessionKey']) {
      assert.strictEqual(await session.run(`show ${path}`), `'[secret]'`);
    }
  });

  test('printing the config or the host shows none, and copies of the config hold the real values', async assert => {
    const secrets = { authKey, earlierKey, password, token: 'the-token-of-the-bot', login: 'a-login-token' };
    const app = tempApp(
      {
        'config/environment.js': `export default {
          discord: { token: '${secrets.token}' },
          sockets: { previousAuthKeys: ['${earlierKey}'], authData: { token: '${secrets.login}' } },
        };`,
        'app.js': `import Stonyx from 'stonyx';
          import config from 'stonyx/config';
          import log from 'stonyx/log';
          new Stonyx(config, process.cwd(), { only: ['sockets'] });
          await Stonyx.ready;
          const everything = { config, log, Stonyx, host: Stonyx.instance, modules: Stonyx.instance.modules };
          console.log('%O', config);
          console.dir(everything, { depth: null });
          console.log(JSON.stringify([log, Stonyx.instance]));
          const copies = [config, structuredClone(config), JSON.parse(JSON.stringify(config))];
          const tokens = [...copies.map(copy => copy.discord.token), { ...config.discord }.token];
          console.log('copies', tokens.every(token => token === '${secrets.token}'));`,
      },
      ['sockets', 'discord'],
    );
    const simulator = await Simulator.start();
    closeLater(() => simulator.close());
    const env = {
      DISCORD_API_URL: simulator.apiUrl,
      SOCKET_AUTH_KEY: authKey,
      SOCKET_REDIS_URL: `redis://:${password}@127.0.0.1`,
    };
    const { output } = await startProcess(process.execPath, ['app.js'], { cwd: app, env }).ended;
    assert.true(output.includes(`token: '[secret]'`) && output.includes('copies true'), output);
    assert.deepEqual(leaksOf({ output }, secrets), []);
  });
});

moduleNeeding('redis-server', 'secrets with Redis', hooks => {
  hooks.afterEach(closeAll);

  test('the password in the URL shows neither in what is handed out nor in a refusal', async assert => {
    const redis = await startRedis();
    closeLater(() => redis.kill());
    await redis.use(admin => admin.config('SET', 'requirepass', password));
    const urlWith = (secret: string) => redis.url.replace('//', `//:${secret}@`);

    assert.deepEqual(await leaksOfRun({ redisUrl: urlWith(password) }, {}), []);
    const error = await failureOf(startServer({}, { redisUrl: urlWith('a-wrong-password') }));
    assert.strictEqual(error.code, 'REDIS_UNAVAILABLE');
    assert.deepEqual(leaksOf({ error }, { wrong: 'a-wrong-password' }), []);

    const options = { enableOfflineQueue: true, maxRetriesPerRequest: null };
    const connection = await connectRedis(urlWith(password), 'SOCKET_REDIS_URL', options);
    closeLater(() => connection.disconnect());
    await connection.config('SET', 'requirepass', 'the next password');
    connection.disconnect(true);
    await once(connection, 'close');
    const refused = await failureOf(connection.get('anything'));
    assert.true(refused.message.includes('WRONGPASS'));
    assert.deepEqual(leaksOf({ refused }, { password }), []);
  });
});
