import { existsSync, readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import QUnit from 'qunit';
import { socketsApp, startWorker } from '../support/apps.ts';
import { closeAll, deferred, failureOf, startServer } from '../support/peers.ts';
import { family, isRunning, ownTmp } from './support.ts';

const { module, test } = QUnit;

const handler = (threads: boolean) => `import { mkdirSync, writeFileSync } from 'node:fs';
  import { SocketError } from '@stonyx/sockets';
  export default class {
    static threads = ${threads};
    async client({ args, spin, failing }, { exec, folder, progress }) {
      if (failing)
        return exec(process.execPath, args).catch(error => [error instanceof SocketError, error.code, error.exitCode]);
      const path = await folder();
      writeFileSync(path + '/file', '');
      mkdirSync(path + '/locked', { mode: 0o500 });
      progress(path);
      const running = exec(process.execPath, args, { output: 'stdout' });
      if (spin) for (;;);
      await running;
    }
  }`;
const appFiles = { 'socket-handlers/main.js': handler(false), 'socket-handlers/thread.js': handler(true) };

/** Starts a job that runs until it is stopped. */
async function startJob(server, name: string, data = {}, options = {}) {
  const [folder, printed] = [deferred<string>(), deferred<string>()];
  const listeners = { onProgress: folder.resolve, onOutput: printed.resolve };
  const failed = failureOf(server.dispatch(name, { args: family(), ...data }, { ...listeners, ...options }));
  return { failed, folder: await folder, pids: JSON.parse(await printed) as number[] };
}

/** Another process does the work, and gives no sign when it is done. */
async function until(isDone: () => boolean) {
  for (let tries = 0; tries < 1000 && !isDone(); tries++) await sleep(20);
  return isDone();
}

module("a job's programs and folder", hooks => {
  hooks.afterEach(closeAll);

  test('they go with a cancelled thread, even one in a busy loop', async assert => {
    const [server, app] = [await startServer(), socketsApp(appFiles)];
    ownTmp();
    await startWorker(server, app, { SOCKET_CONCURRENCY: '1' });
    for (const spin of [false, true]) {
      const controller = new AbortController();
      const { folder, pids } = await startJob(server, 'thread', { spin }, { signal: controller.signal });
      controller.abort();
      const next = await server.dispatch('thread', { failing: true, args: ['-e', 'process.exit(4)'] });
      assert.deepEqual(next, [true, 'PROGRAM_FAILED', 4]);
      assert.deepEqual([pids.filter(isRunning), existsSync(folder)], [[], false]);
    }
  });

  test("they go with a worker that stops or is killed, and a live worker's stay", async assert => {
    const [server, other, app] = [await startServer(), await startServer(), socketsApp(appFiles)];
    const tmp = ownTmp();
    const [live, killed] = await Promise.all([
      startWorker(server, app, { SOCKET_DRAIN_TIMEOUT: '0' }),
      startWorker(other, app),
    ]);
    const kept = await startJob(server, 'main');
    const lost = await startJob(other, 'main', { args: family({ isStubborn: true }) });
    await killed.stop('SIGKILL');
    assert.true(existsSync(lost.folder));
    await startWorker(other, app);
    assert.true(await until(() => !lost.pids.some(isRunning) && !existsSync(lost.folder)));
    assert.deepEqual([kept.pids.every(isRunning), existsSync(kept.folder)], [true, true]);

    await live.stop();
    const left = readdirSync(tmp).filter(name => name.startsWith('stonyx-job'));
    assert.deepEqual([kept.pids.filter(isRunning), left], [[], []]);
  });
});
