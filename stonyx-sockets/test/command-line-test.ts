import { once } from 'node:events';
import QUnit from 'qunit';
import { freePort, startProcess } from '../../test/support/processes.ts';
import { authFile, serve, socketsApp, startWorker, stonyx } from './support/apps.ts';
import { authKey, closeAll, deferred, startClient, startServer } from './support/peers.ts';

const { module, test } = QUnit;

const slowHandler = {
  'socket-handlers/slow.js': `export default class {
    async client(_data, job) {
      job.progress('started');
      await new Promise(resolve => process.once('SIGTERM', () => setTimeout(resolve, 100)));
      return 'finished';
    }
  }`,
};

module('stonyx serve', hooks => {
  hooks.afterEach(closeAll);

  test('an app with an auth handler and no entry file serves, and relays a job to a worker', async assert => {
    const app = socketsApp({
      ...authFile,
      'socket-handlers/ask-worker.ts': `import { Handler } from '@stonyx/sockets';
        export default class extends Handler {
          server(size: number) { return this._serverRef.dispatch('draw', size); }
        }`,
      'socket-handlers/art/draw.cjs': `module.exports = class { client(size) { return Buffer.alloc(size, 7); } };`,
    });
    const server = await serve(app);
    const worker = await startWorker(server, app);
    const client = await startClient(server);

    assert.true(Buffer.from([7, 7, 7]).equals(await client.request('askWorker', 3)));
    assert.strictEqual((await worker.stop()).code, 0);
    assert.strictEqual((await server.stop()).code, 0);
  });

  test('an app with an entry file starts nothing until it calls init, or names a role', async assert => {
    const app = socketsApp({
      ...authFile,
      'app.js': `import { SocketServer } from '@stonyx/sockets';
        console.log('running:', Boolean(SocketServer.instance?.wss));`,
    });
    assert.strictEqual((await stonyx(['serve'], app).waitFor(/running: (\w+)/))[1], 'false');
    assert.strictEqual(
      (await stonyx(['serve'], app, { SOCKET_ROLE: 'Server' }).waitFor(/running: (\w+)/))[1],
      'true',
    );
  });

  test('an entry file that keeps the server off is explained by serve and by doctor', async assert => {
    const app = socketsApp({ ...authFile, 'app.ts': '' });
    assert.true((await stonyx(['serve'], app).ended).output.includes('SOCKET_ROLE=server'));
    const { output } = await stonyx(['doctor'], app, { SOCKET_PORT: String(await freePort()) }).ended;
    assert.true(output.includes('SOCKET_ROLE=server') && !output.includes('starts it.'), output);
    assert.strictEqual((await stonyx(['serve'], app, { SOCKET_ROLE: 'none' }).ended).output, '');

    const startsItself = socketsApp({
      ...authFile,
      'app.js': `import { SocketServer } from '@stonyx/sockets';
        new SocketServer().init();
        setTimeout(() => console.log('later'), 2500);`,
    });
    const server = stonyx(['serve'], startsItself);
    await server.waitFor(/later/);
    assert.false(server.output.includes('SOCKET_ROLE'), server.output);
  });

  test('a worker whose output is closed goes on working, in threads too', async assert => {
    const handler = (threads: boolean) => `export default class {
      static threads = ${threads};
      async client() {
        console.error('working');
        await new Promise(resolve => process.stdout.write('x'.repeat(100_000), resolve));
        return 'done';
      }
    }`;
    const server = await startServer();
    const app = socketsApp({ 'socket-handlers/a.js': handler(false), 'socket-handlers/b.js': handler(true) });
    const worker = await startWorker(server, app, { SOCKET_LOG: 'on' });
    worker.child.stdout.destroy();
    worker.child.stderr.destroy();
    for (const name of 'abababbb') assert.strictEqual(await server.dispatch(name), 'done');
    assert.strictEqual((await worker.stop()).code, 0);
  });

  test('a port in use stops the boot with its number and the fix', async assert => {
    const { port } = await startServer();
    const { code, output } = await stonyx(['serve'], socketsApp(authFile), { SOCKET_PORT: String(port) })
      .ended;
    assert.strictEqual(code, 1);
    assert.true(output.includes(`Port ${port} is already in use.`) && output.includes('SOCKET_PORT'), output);
    assert.false(/^\s+at /m.test(output), 'no stack');
  });

  test('a server without an auth handler says which file to add', async assert => {
    const { code, output } = await stonyx(['serve'], socketsApp(), { SOCKET_ROLE: 'server' }).ended;
    assert.strictEqual(code, 1);
    assert.true(/has no "auth" handler.*AuthHandler as default/.test(output), output);
  });

  test('with the default key it listens on loopback alone, and says why', async assert => {
    const server = await serve(socketsApp(authFile), { SOCKET_AUTH_KEY: '', SOCKET_HOST: '0.0.0.0' });
    assert.true(server.output.includes('Listening on ws://127.0.0.1:'), server.output);
    assert.true(server.output.includes('only this machine can connect. Set SOCKET_AUTH_KEY'));
  });

  test('on SIGTERM it finishes the requests that it is running', async assert => {
    const app = socketsApp({
      ...authFile,
      'socket-handlers/slow.js': slowHandler['socket-handlers/slow.js'].replace(
        'client(_data,',
        'server(_data, _client,',
      ),
    });
    const server = await serve(app);
    const client = await startClient(server);
    const result = await client.request('slow', null, { onProgress: () => server.child.kill('SIGTERM') });
    assert.strictEqual(result, 'finished');
    assert.strictEqual((await server.ended).code, 0);
  });
});

module('stonyx worker', hooks => {
  hooks.afterEach(closeAll);

  test('announces the name, labels and concurrency of its flags, and never loads the entry file', async assert => {
    const server = await startServer();
    const app = socketsApp({ ...authFile, ...slowHandler, 'app.js': `throw new Error('loaded')` });
    await startWorker(server, app, {}, [
      '--name',
      'attic',
      '--labels',
      'gpu=true, url = a=b',
      '--concurrency',
      '2',
    ]);
    assert.deepEqual(await server.workers(), [
      {
        name: 'attic',
        login: 'shared key',
        labels: { gpu: 'true', url: 'a=b' },
        handlers: ['slow'],
        concurrency: 2,
        running: 0,
        draining: false,
      },
    ]);
  });

  test('a bad flag is named', async assert => {
    const { code, output } = await stonyx(['worker', '--concurrency', 'lots'], socketsApp()).ended;
    assert.strictEqual(code, 1);
    assert.true(/concurrency.*'lots'.*whole number/.test(output), output);
  });

  test('waits for a server that is not up yet', async assert => {
    const port = await freePort();
    const worker = stonyx(['worker'], socketsApp(), { SOCKET_ADDRESS: `ws://127.0.0.1:${port}` });
    await worker.waitFor(/Could not connect.*ECONNREFUSED.*Trying again/);
    const server = await startServer({}, { port });
    await worker.waitFor(/Connected to/);
    assert.strictEqual((await server.workers()).length, 1);
  });

  for (const protocol of ['1', '2']) {
    test(`stops with one message on a wrong key, under protocol ${protocol}`, async assert => {
      const server = await startServer();
      const env = {
        SOCKET_ADDRESS: `ws://127.0.0.1:${server.port}`,
        SOCKET_AUTH_KEY: 'not the right key',
        SOCKET_PROTOCOL: protocol,
      };
      const { code, output } = await stonyx(['worker'], socketsApp(), env).ended;
      assert.strictEqual(code, 1);
      assert.strictEqual(output.match(/wrong auth key\. Set SOCKET_AUTH_KEY/g)?.length, 1, output);
      assert.false(output.includes('not the right key'));
    });
  }

  test('stops when its server comes back with another key', async assert => {
    const first = await startServer({}, { port: await freePort() });
    const { port } = first;
    const worker = await startWorker(first, socketsApp(), { SOCKET_RECONNECT_BASE_DELAY: '10' });
    await first.close();
    await startServer({}, { port, authKey: 'a new key' });
    const { code, output } = await worker.ended;
    assert.strictEqual(code, 1);
    assert.strictEqual(output.match(/wrong auth key/g)?.length, 1, output);
  });

  test('on SIGTERM it finishes its job and exits', async assert => {
    const server = await startServer();
    const worker = await startWorker(server, socketsApp(slowHandler));
    const result = await server.dispatch('slow', null, { onProgress: () => worker.child.kill('SIGTERM') });
    assert.strictEqual(result, 'finished');
    assert.strictEqual((await worker.ended).code, 0);
  });
});

module('plain node', hooks => {
  hooks.afterEach(closeAll);

  test('after close() during the backoff, the process exits by itself', async assert => {
    const server = await startServer();
    const arrival = deferred<{ terminate(): void }>();
    void once(server.wss!, 'connection').then(([connection]) => arrival.resolve(connection));
    const cwd = socketsApp({
      'main.js': `import { SocketClient } from '@stonyx/sockets';
        const client = new SocketClient();
        client.onReconnecting = () => client.close();
        await client.init();
        console.log('in');`,
    });
    const env = {
      SOCKET_ADDRESS: `ws://127.0.0.1:${server.port}`,
      SOCKET_AUTH_KEY: authKey,
      SOCKET_RECONNECT_BASE_DELAY: '600000',
    };
    const app = startProcess(process.execPath, ['main.js'], { cwd, env });
    await app.waitFor(/^in$/m);
    (await arrival).terminate();
    assert.strictEqual((await app.ended).code, 0);
  });

  test('a handler file can be required with no host', async assert => {
    const cwd = socketsApp({
      'main.cjs': `const { Handler } = require('@stonyx/sockets');
        console.log(Handler === require('@stonyx/sockets/handler').default, Handler.skipAuth);`,
    });
    const { output } = await startProcess(process.execPath, ['main.cjs'], { cwd }).ended;
    assert.true(output.includes('true false'), output);
  });
});
