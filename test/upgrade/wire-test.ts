import QUnit from 'qunit';
import { upgradeModule } from './support/release.ts';
import { killProcesses, released, reportOf, today } from './support/versions.ts';

const { test } = QUnit;

const files = {
  'config/environment.js': `export default { sockets: { authData: { team: 'blue' } } };`,

  'socket-handlers/auth.js': `
    import { AuthHandler } from '@stonyx/sockets';
    export default class extends AuthHandler {
      server(data, client) {
        client.meta.team = data.team;
        return super.server(data, client);
      }
    }`,

  'socket-handlers/echo.js': `
    export default class {
      server(data) { return data; }
      client(data) { return data; }
    }`,

  // The worker answers a push with a message of its own, which the server passes on to the entry file.
  'socket-handlers/news.js': `
    import { Handler } from '@stonyx/sockets';
    export default class extends Handler {
      server(data) { process.emit('heard', data); }
      client(data) { this.client.send({ request: 'news', data }); }
    }`,

  'socket-handlers/ask-back.js': `
    import { Handler } from '@stonyx/sockets';
    export default class extends Handler {
      client(data) { return this.client.request('echo', data); }
    }`,

  'socket-handlers/work.js': `
    import { once } from 'node:events';
    import { Handler } from '@stonyx/sockets';
    export default class extends Handler {
      async client(task, job) {
        if (task === 'fail') throw new Error('out of tea');
        job.progress({ done: 1, total: 2, label: 'half' });
        if (task === 'finish') return { attempt: job.attempt, hasId: typeof job.id === 'string' };
        await once(job.signal, 'abort');
        this.client.send({ request: 'news', data: job.signal.reason.code });
      }
    }`,

  // The server's entry file. It waits for a worker, tries each kind of call, and reports what came back.
  'app.js': `
    import { randomBytes } from 'node:crypto';
    import { once } from 'node:events';
    import { setTimeout } from 'node:timers/promises';
    import { isDeepStrictEqual } from 'node:util';
    import { SocketServer } from '@stonyx/sockets';

    const server = new SocketServer();
    const failure = call => call.then(() => 'no failure', error => error);
    const heardAfter = async act => (await Promise.all([once(process, 'heard'), act()]))[0][0];

    async function tryCalls() {
      await server.init();
      console.log('port', server.port);
      while ((await server.workers()).length === 0) await setTimeout(20);
      const [{ name, labels, handlers, concurrency }] = await server.workers();
      const [client] = server.clientMap.values();
      const bytes = { buffer: randomBytes(300_000), nested: [{ array: new Uint8Array([0, 255]) }], empty: Buffer.alloc(0) };
      const progress = [];
      const canceller = new AbortController();
      const cancelled = { signal: canceller.signal, onProgress: () => canceller.abort() };
      const thrown = await failure(server.dispatch('work', 'fail'));
      const report = {
        subprotocol: client.protocol,
        worker: { name, labels: { gpu: labels.gpu, team: client.meta.team }, hasHandler: handlers.includes('work'), concurrency },
        toWorker: await Promise.all([{ text: 'é🙂' }, 0, false, null].map(data => server.request(client.id, 'echo', data))),
        toServer: await server.request(client.id, 'askBack', { list: [1, 'two'] }),
        job: await server.dispatch('work', 'finish', { where: { gpu: true }, onProgress: value => progress.push(value) }),
        progress,
        gathered: await server.gather('echo', 'all'),
        thrown: [thrown.code, thrown.message.includes('out of tea')],
        unknown: (await failure(server.request(client.id, 'missing'))).code,
        cancelAtWorker: await heardAfter(async () => (cancelled.error = await failure(server.dispatch('work', 'wait', { ...cancelled })))),
        cancelAtServer: cancelled.error.code,
        bytesInJob: isDeepStrictEqual(await server.dispatch('echo', bytes), bytes),
        bytesToServer: isDeepStrictEqual(await server.request(client.id, 'askBack', bytes), bytes),
        broadcast: await heardAfter(() => server.broadcast('news', { to: 'all' })),
        sentTo: await heardAfter(() => server.sendTo(client.id, 'news', { to: 'one' })),
      };
      console.log('report:', JSON.stringify(report));
    }

    export default class { ready = tryCalls(); }`,
};

const expected = {
  worker: { name: 'attic', labels: { gpu: 'true', team: 'blue' }, hasHandler: true, concurrency: 3 },
  toWorker: [{ text: 'é🙂' }, 0, false, null],
  toServer: { list: [1, 'two'] },
  job: { attempt: 1, hasId: true },
  progress: [{ done: 1, total: 2, label: 'half' }],
  gathered: [{ worker: 'attic', ok: true, value: 'all' }],
  thrown: ['HANDLER_FAILED', true],
  unknown: 'UNKNOWN_HANDLER',
  cancelAtWorker: 'CANCELLED',
  cancelAtServer: 'CANCELLED',
  bytesInJob: true,
  bytesToServer: true,
  broadcast: { to: 'all' },
  sentTo: { to: 'one' },
};

const links = {
  'with the default protocol': { env: {}, subprotocol: 'stonyx.2' },
  'on protocol 2 alone': { env: { SOCKET_PROTOCOL: '2' }, subprotocol: 'stonyx.2' },
  'on protocol 1': { env: { SOCKET_PROTOCOL: '1' }, subprotocol: '' },
  'on protocol 1 in plain text': { env: { SOCKET_ENCRYPTION: 'false' }, subprotocol: '' },
};

const pairs = {
  "a released worker and today's server": { serverVersion: today, workerVersion: released },
  "today's worker and a released server": { serverVersion: released, workerVersion: today },
};

await upgradeModule('the wire', hooks => {
  hooks.afterEach(killProcesses);

  for (const [pair, { serverVersion, workerVersion }] of Object.entries(pairs)) {
    test.each(pair, links, async (assert, { env, subprotocol }) => {
      const shared = { ...env, SOCKET_AUTH_KEY: 'a long key for this pair alone' };
      const listening = { ...shared, SOCKET_HOST: '127.0.0.1', SOCKET_PORT: '0' };
      const server = serverVersion.stonyx(['serve'], serverVersion.app(files, ['sockets']), listening);
      const [, port] = await server.waitFor(/^port (\d+)\n/m);
      const flags = `--address ws://127.0.0.1:${port} --name attic --labels gpu=true --concurrency 3`;
      const startWorker = (workerEnv: object) =>
        workerVersion.stonyx(
          ['worker', ...flags.split(' ')],
          workerVersion.app(files, ['sockets']),
          workerEnv,
        );

      const stranger = await startWorker({ ...shared, SOCKET_AUTH_KEY: 'a long key that is wrong' }).ended;
      assert.strictEqual(stranger.code, 1, 'a worker with the wrong key gives up');
      assert.true(/WRONG_KEY|LOGIN_REFUSED/.test(stranger.output), stranger.output);

      const worker = startWorker(shared);
      await worker.waitFor(/Connected to/);
      assert.deepEqual(await reportOf(server), { ...expected, subprotocol });
      assert.strictEqual((await worker.stop()).code, 0, worker.output);
    });
  }
});
