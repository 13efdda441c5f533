import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo } from 'node:net';
import { delimiter, join } from 'node:path';
import { pipeline } from 'node:stream';
import QUnit from 'qunit';
import { WebSocket } from 'ws';
import { readSettings } from '../../stonyx-sockets/src/config/socket-settings.ts';
import {
  closeAll,
  closeLater,
  failureOf,
  startClient,
  startServer,
} from '../../stonyx-sockets/test/support/peers.ts';
import { readPage } from '../docs/pages.ts';
import { eventually } from '../support/eventually.ts';
import { tempFolder, writeFiles } from '../support/folders.ts';
import { freePort, startProcess } from '../support/processes.ts';
import { moduleNeeding } from '../support/tools.ts';

// Debian puts nginx in a folder that only root has on its PATH.
process.env.PATH += `${delimiter}/usr/sbin`;

const block = readPage('docs/deployment.md').tokens.flatMap(token =>
  token.type === 'code' && token.lang === 'nginx' ? [token.text as string] : [],
)[0]!;

function replaceIn(text: string, changes: [RegExp, string][]) {
  return changes.reduce((changed, [pattern, value]) => {
    if (!pattern.test(changed)) throw new Error(`The nginx block of the docs has no ${pattern}.`);
    return changed.replace(pattern, value);
  }, text);
}

/** Runs the docs' block in a folder of its own. Only its ports and its certificate's paths are changed. */
async function startNginx(serverPort: number) {
  const [prefix, port] = [tempFolder(), await freePort()];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test';
  const files = '-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem';
  execFileSync('openssl', `${request} ${files}`.split(' '), { cwd: prefix, stdio: 'ignore' });
  const site = replaceIn(block, [
    [/listen 443 /, `listen 127.0.0.1:${port} `],
    [/127\.0\.0\.1:2667/, `127.0.0.1:${serverPort}`],
    [/\S+fullchain\.pem/, 'cert.pem'],
    [/\S+privkey\.pem/, 'key.pem'],
  ]);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    kind => `${kind}_temp_path ${kind};`,
  );
  writeFiles(prefix, {
    'nginx.conf': `daemon off; master_process off; pid nginx.pid; events {}
      http { access_log off; ${temporary.join(' ')} ${site} }`,
  });
  const nginx = startProcess('nginx', ['-p', prefix, '-c', 'nginx.conf', '-e', 'stderr']);
  closeLater(() => nginx.stop('SIGKILL'));
  // nginx writes this file once it listens.
  await eventually(() => existsSync(join(prefix, 'nginx.pid')) || nginx.child.exitCode !== null);
  if (nginx.child.exitCode !== null) throw new Error((await nginx.ended).output);
  return { port, tlsCa: join(prefix, 'cert.pem') };
}

/** Returns a port whose connections reach nginx from another loopback address, as if from another machine. */
async function portFrom(localAddress: string, port: number) {
  const relay = createServer(socket =>
    pipeline(socket, connect({ host: '127.0.0.1', port, localAddress }), socket, () => {}),
  );
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  closeLater(() => relay.close());
  return (relay.address() as AddressInfo).port;
}

moduleNeeding('nginx', 'the nginx block of the docs', hooks => {
  hooks.afterEach(closeAll);

  QUnit.test('carries a large result over TLS, and keeps the addresses of workers apart', async assert => {
    const patient = { loginTimeout: 60_000 };
    const server = await startServer({}, { ...patient, trustProxy: true, maxLoginFailures: 2 });
    const { port, tlsCa } = await startNginx(server.port!);
    const [attic, garage] = [await portFrom('127.0.0.2', port), await portFrom('127.0.0.3', port)];
    const picture = randomBytes(12 * 2 ** 20);
    const handlers = { draw: { client: () => picture } };
    const logIn = (from: number, settings = {}) =>
      startClient({}, handlers, {
        ...patient,
        address: `wss://127.0.0.1:${from}/workers`,
        tlsCa,
        maxReconnectAttempts: 0,
        ...settings,
      });

    for (let attempt = 0; attempt < 2; attempt++)
      assert.strictEqual((await failureOf(logIn(garage, { authKey: 'a mistyped key' }))).code, 'WRONG_KEY');
    // The server counts a failure when it sees the link end, which may be after the client has.
    await eventually(
      async () =>
        (await failureOf(logIn(garage, { authKey: 'a mistyped key' }))).message.includes('HTTP 429'),
      120_000,
    );

    await logIn(attic);
    assert.deepEqual(
      [...server.clientMap.values()].map(({ ip }) => ip),
      ['127.0.0.2'],
    );
    assert.true(picture.equals((await server.dispatch('draw', {})) as Uint8Array));

    const claiming = new WebSocket(`wss://127.0.0.1:${attic}/workers`, {
      ca: readFileSync(tlsCa),
      headers: { 'x-forwarded-for': '127.0.0.3' },
    });
    const [[{ ip }]] = await Promise.all([once(server.wss!, 'connection'), once(claiming, 'open')]);
    claiming.terminate();
    assert.strictEqual(ip, '127.0.0.2', 'a client cannot name its own address');

    const timeoutMs = Number(/proxy_read_timeout (\d+)s/.exec(block)![1]) * 1000;
    assert.true(timeoutMs > 2 * readSettings({}).heartBeatInterval, 'an idle link outlasts the read timeout');
  });
});
