import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect, type AddressInfo } from 'node:net';
import { basename, dirname } from 'node:path';
import tls from 'node:tls';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import QUnit from 'qunit';
import sinon from 'sinon';
import { loopbackCertificate } from '../support/certificate.ts';
import { closeAll, closeLater, failureOf } from '../support/peers.ts';
import { ownTmp, setEnv, startRunner } from './support.ts';

const { module, test } = QUnit;

async function serve(listener: RequestListener, certificate?: { cert: string; key: string }) {
  const server = certificate ? createSecureServer(certificate, listener) : createServer(listener);
  server.listen(0, '127.0.0.1');
  await once(server, 'listening');
  closeLater(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  return Object.assign(server, { port, url: `${certificate ? 'https' : 'http'}://127.0.0.1:${port}` });
}

module('job.download', hooks => {
  hooks.afterEach(closeAll);

  test('saves under a name of its own in a private folder, which goes with the job', async assert => {
    const tmp = ownTmp();
    const run = await startRunner();
    const { url } = await serve((_request, response) => {
      const headers = { 'content-disposition': 'attachment; filename="../x.sh"', 'content-encoding': 'br' };
      response.writeHead(200, headers).end(brotliCompressSync('hello'));
    });
    await run(async job => {
      const names = {
        '/..%2F..%2Fclip.MP4?a=b.c': '.mp4',
        '/v1.2.tar.gz': '.tar.gz',
        '/run.bat': '',
        '/list.m3u8': '',
        '/a.b%2Fc': '',
      };
      for (const [name, extension] of Object.entries(names)) {
        const path = await job.download(url + name);
        assert.strictEqual(basename(path).replace(/^download-\w+/, ''), extension);
        assert.deepEqual([dirname(path), readFileSync(path, 'utf8')], [await job.folder(), 'hello']);
      }
      assert.strictEqual(statSync(await job.folder()).mode & 0o777, 0o700);
    });
    assert.deepEqual(readdirSync(tmp), []);
  });

  test('https works with a trusted certificate, also after a redirect, and with no other', async assert => {
    const run = await startRunner();
    const [certificate, bytes] = [loopbackCertificate(), randomBytes(200_000)];
    const trusted = await serve((_request, response) => response.end(bytes), certificate);
    const untrusted = await serve((_request, response) => response.end(bytes), loopbackCertificate());
    const plain = await serve((_request, response) =>
      response.writeHead(302, { location: trusted.url }).end(),
    );
    // Node reads NODE_EXTRA_CA_CERTS only when it starts, so the certificate is added to each connection.
    const connectTls = tls.connect;
    const trust = sinon
      .stub(tls, 'connect')
      .callsFake(options => connectTls({ ...options, ca: certificate.cert }));
    closeLater(() => trust.restore());

    for (const { url } of [trusted, plain])
      assert.true(bytes.equals(await run(async job => readFileSync(await job.download(url)))), url);
    const { code, message } = await failureOf(run(job => job.download(untrusted.url)));
    assert.deepEqual([code, /CERT/.test(message)], ['DOWNLOAD_FAILED', true], message);
  });

  test('headers follow a redirect only within their origin', async assert => {
    const run = await startRunner();
    const seen: unknown[] = [];
    const other = await serve(({ headers }, response) => response.end(String(seen.push(headers['x-key']))));
    const { url } = await serve((request, response) => {
      seen.push(request.headers['x-key']);
      response.writeHead(302, { location: request.url === '/' ? '/next' : `${other.url}/a.png` }).end();
    });
    const path = await run(job => job.download(new URL(url), { headers: { 'x-key': 'k' } }));
    assert.deepEqual([seen, path.endsWith('.png')], [['k', 'k', undefined], true]);
  });

  test('each failure is named, leaves no file, and logs no query or password', async assert => {
    const run = await startRunner();
    const { port } = await serve((request, response) => {
      const routes = {
        declared: () => response.writeHead(200, { 'content-length': 1001 }).flushHeaders(),
        endless: () => response.write(Buffer.alloc(1001)),
        packed: () =>
          response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(1e5))),
        cut: () => response.writeHead(200, { 'content-length': 9 }).write('a', () => response.destroy()),
        file: () => response.writeHead(302, { location: 'file:///nothing?hunter2' }).end(),
        loop: () => response.writeHead(302, { location: request.url }).end(),
        missing: () => response.writeHead(404).end(),
        slow: () => response.write('a'),
        silent: () => {},
      };
      routes[request.url!.slice(1).split('?')[0]!]();
    });
    const expected = {
      declared: /TOO_LARGE.*1000 bytes/,
      endless: /TOO_LARGE/,
      packed: /TOO_LARGE/,
      cut: /DOWNLOAD_FAILED.*ECONNRESET/,
      file: /DOWNLOAD_FAILED.*not an http/,
      loop: /DOWNLOAD_FAILED.*more than 5/,
      missing: /DOWNLOAD_FAILED.*404/,
      slow: /TIMEOUT/,
      silent: /TIMEOUT/,
    };
    for (const [route, text] of Object.entries(expected)) {
      const options = { maxBytes: 1000, timeout: text.test('TIMEOUT') ? 50 : undefined };
      const error = await failureOf(
        run(job =>
          job
            .download(`http://me:hunter2@127.0.0.1:${port}/${route}?hunter2`, options)
            .finally(async () => assert.deepEqual(readdirSync(await job.folder()), [])),
        ),
      );
      assert.true(text.test(`${error.code} ${error.message}`), `${route}: ${error.message}`);
    }
    for (const url of ['file:///nothing?hunter2', 'data:,hunter2', 'hunter2'])
      assert.strictEqual((await failureOf(run(job => job.download(url)))).code, 'INVALID_ARGUMENT');
    const log = run.client.log.lines.join();
    assert.deepEqual([log.includes('HTTP 404'), log.includes('hunter2')], [true, false]);
  });

  test('a cancel closes the connection', async assert => {
    const run = await startRunner();
    const controller = new AbortController();
    let closed: Promise<unknown> | undefined;
    const { url } = await serve((_request, response) => {
      closed = once(response, 'close');
      response.write('a', () => controller.abort());
    });
    const error = await failureOf(run(job => job.download(url), { signal: controller.signal }));
    assert.strictEqual(error.code, 'CANCELLED');
    await closed;
  });

  test("it uses the worker's proxy, except for this machine", async assert => {
    const run = await startRunner();
    const origin = await serve((_request, response) => response.end('hello'));
    const proxy = await serve(() => {});
    const targets: unknown[] = [];
    proxy.on('connect', ({ url }, socket) => {
      targets.push(url);
      if (url !== 'files.invalid:80') return void socket.end('HTTP/1.1 403 No\r\n\r\n');
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(connect(origin.port, '127.0.0.1')).pipe(socket);
    });
    setEnv({ http_proxy: proxy.url, https_proxy: proxy.url, no_proxy: 'other.invalid' });
    for (const url of ['http://files.invalid/a', origin.url])
      assert.strictEqual(await run(async job => readFileSync(await job.download(url), 'utf8')), 'hello');
    const error = await failureOf(run(job => job.download('https://files.invalid/a')));
    assert.true(/the proxy .* refused with HTTP 403/.test(error.message), error.message);
    assert.deepEqual(targets, ['files.invalid:80', 'files.invalid:443']);
  });
});
