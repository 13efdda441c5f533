import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect, type AddressInfo, type Socket } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import QUnit from 'qunit';
import { freePort } from '../../test/support/processes.ts';
import { recordingLogger } from '../../test/support/recording-logger.ts';
import { findProxies } from '../src/client/proxy.ts';
import { socketsApp, startWorker, stonyx } from './support/apps.ts';
import { loopbackCertificate } from './support/certificate.ts';
import { closeAll, closeLater, failureOf, makeClient, startClient, startServer } from './support/peers.ts';

const { module, test } = QUnit;

/** A proxy that takes every host name for this machine. */
async function startHttpProxy(answer: number | 'never' = 200) {
  const requests: { target?: string; login: string; closed: Promise<unknown> }[] = [];
  const sockets: Socket[] = [];
  const server = createServer().on('connect', ({ url, headers }, socket: Socket) => {
    const login = Buffer.from(headers['proxy-authorization']?.slice(6) ?? '', 'base64').toString();
    requests.push({ target: url, login, closed: new Promise(resolve => socket.once('end', resolve)) });
    sockets.push(socket.on('error', () => {}));
    if (answer === 'never') return void socket.resume();
    socket.write(`HTTP/1.1 ${answer} Answer\r\n\r\n`);
    if (answer !== 200) return void socket.end();
    const onward = connect(Number(url!.split(':').at(-1)), '127.0.0.1').on('error', () => socket.destroy());
    sockets.push(onward);
    socket.pipe(onward).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  closeLater(() => (server.close(), sockets.forEach(socket => socket.destroy())));
  return { requests, host: `127.0.0.1:${(server.address() as AddressInfo).port}` };
}

function setProxyVariables(variables: Record<string, string>) {
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) delete process.env[name];
  Object.assign(process.env, variables);
}

/** Only the proxy knows this name. It is the one in the test certificate. */
const behindProxy = ({ port }: { port?: number }, scheme = 'ws') => `${scheme}://loopback:${port}`;
const echo = { server: data => data };

module('a client behind an HTTP proxy', hooks => {
  hooks.beforeEach(() => setProxyVariables({}));
  hooks.afterEach(closeAll);

  test('ws:// goes through the proxy in any of the variables', async assert => {
    const [server, proxy] = [await startServer({ echo }), await startHttpProxy()];
    const names = ['HTTPS_PROXY', 'https_proxy', 'HTTP_PROXY', 'http_proxy', 'ALL_PROXY'];
    for (const name of names) {
      setProxyVariables({ [name]: `http://${proxy.host}` });
      const client = await startClient(server, {}, { address: behindProxy(server) });
      assert.strictEqual(await client.request('echo', name), name);
    }
    assert.deepEqual(
      proxy.requests.map(({ target }) => target),
      names.map(() => `loopback:${server.port}`),
    );
  });

  test("wss:// goes through a bare host:port, and still checks the server's certificate", async assert => {
    const folder = socketsApp(loopbackCertificate());
    const [tlsCert, tlsKey] = [join(folder, 'cert'), join(folder, 'key')];
    const server = await startServer({ echo }, { tlsCert, tlsKey });
    setProxyVariables({ HTTPS_PROXY: (await startHttpProxy()).host });
    const address = behindProxy(server, 'wss');
    assert.strictEqual(
      await (await startClient(server, {}, { address, tlsCa: tlsCert })).request('echo', 1),
      1,
    );
    for (const settings of [{ address }, { address: `wss://other.test:${server.port}`, tlsCa: tlsCert }]) {
      const { message } = await failureOf(makeClient(server, {}, settings).init());
      assert.true(message.includes('Check the certificate'), message);
    }
  });

  test('NO_PROXY and this machine are reached directly, and so is all with an unusable proxy', async assert => {
    const log = recordingLogger();
    const isProxied = async (address: string) => Boolean((await findProxies([address], log))(address));
    setProxyVariables({ HTTPS_PROXY: 'http://127.0.0.1:1', no_proxy: 'Bot.test, .lan.test,port.test:80' });
    const own = ['localhost', '127.0.0.1', '[::1]', 'app.localhost', '0.0.0.0', hostname()];
    for (const host of [...own, 'bot.test', 'a.lan.test', 'port.test']) {
      assert.false(await isProxied(`ws://${host}`), host);
    }
    for (const address of ['ws://robot.test', 'wss://port.test'])
      assert.true(await isProxied(address), address);

    for (const value of ['socks5://mina:hunter2@127.0.0.1:1', 'http://mina:1#hunter2@127.0.0.1:1']) {
      setProxyVariables({ ALL_PROXY: value });
      assert.false(await isProxied('wss://bot.test'));
    }
    await log.line(/not an http:\/\/ or https:\/\/ URL/);
    assert.false(inspect(log, { depth: 5 }).includes('hunter2'));
  });

  test('a proxy that refuses, is down or is silent is named in the error', async assert => {
    const silent = await startHttpProxy('never');
    const cases = [
      [(await startHttpProxy(407)).host, /refused with HTTP 407.*password/s],
      [(await startHttpProxy(403)).host, /refused with HTTP 403.*port 443/s],
      [(await startHttpProxy(502)).host, /refused with HTTP 502.*server is running/s],
      [`127.0.0.1:${await freePort()}`, /did not answer: ECONNREFUSED.*HTTPS_PROXY/s],
      [silent.host, /did not answer: no login within/],
    ] as const;
    for (const [host, expected] of cases) {
      setProxyVariables({ HTTPS_PROXY: `http://mina:hunter2@${host}` });
      const client = makeClient({}, {}, { address: behindProxy({ port: 1 }), loginTimeout: 2000 });
      const { code, message } = await failureOf(client.init());
      client.close();
      assert.strictEqual(code, 'CONNECT_FAILED');
      assert.true(expected.test(message) && message.includes(`the proxy http://${host} `), message);
    }
    await silent.requests[0].closed;
  });

  test('a worker and doctor send the password to the proxy, and never print it', async assert => {
    const [server, proxy] = [await startServer(), await startHttpProxy()];
    const env = {
      HTTPS_PROXY: `http://mina:hunter2%40%@${proxy.host}`,
      SOCKET_ADDRESS: behindProxy(server),
      DEBUG: 'https-proxy-agent*',
    };
    const app = socketsApp();
    const worker = await startWorker(server, app, env);
    const { output } = await stonyx(['doctor'], app, env).ended;
    assert.true(output.includes('accepts the login'), output);
    assert.deepEqual(
      proxy.requests.map(({ login }) => login),
      ['mina:hunter2@%', 'mina:hunter2@%'],
    );
    assert.false(/hunter2|bWluYTpodW50/.test(worker.output + output));
  });
});
