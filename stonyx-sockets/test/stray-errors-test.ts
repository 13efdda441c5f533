import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { startProcess } from '../../test/support/processes.ts';
import { socketsApp, startWorker } from './support/apps.ts';
import { closeAll, closeLater, deferred, failureOf, startServer } from './support/peers.ts';

const { module, test } = QUnit;

const appWith = (threads: boolean) =>
  socketsApp({
    'socket-handlers/task.js': `import { spawn } from 'node:child_process';
      import { EventEmitter, once } from 'node:events';
      import { writeFileSync } from 'node:fs';
      import { setTimeout as sleep } from 'node:timers/promises';
      import { threadId } from 'node:worker_threads';

      const never = new Promise(() => {});
      const faults = {
        rejection: () => void Promise.reject(new Error('a stray rejection')),
        timer: () => setTimeout(() => { throw new Error('a stray timer'); }),
        emitter: () => setImmediate(() => new EventEmitter().emit('error', new Error('a stray emitter'))),
        program: () => spawn('a-stray-program'),
      };
      let release;

      export default class {
        static threads = ${threads};
        async client({ now, later, program, wait, spin }, job) {
          if (spin) {
            const script = \`process.on('SIGTERM', () => { console.log('program', 'stopped'); process.exit(); });
              console.log('program', 'ready'); setTimeout(() => {}, 50000)\`;
            spawn(process.execPath, ['-e', script], { signal: job.signal, stdio: 'inherit' });
            for (;;);
          }
          if (program) {
            const script = 'console.log(); setTimeout(() => {}, 50000)';
            const child = spawn(process.execPath, ['-e', script], { signal: job.signal });
            await once(child.stdout, 'data');
            job.signal.addEventListener('abort', () => { throw new Error('a faulty listener'); });
            job.progress(child.pid);
            if (now) faults[now]();
            await new Promise(resolve => child.on('exit', resolve));
            await sleep(50);
            writeFileSync('cleaned', job.signal.reason.code);
          } else if (now) {
            faults[now]();
            await never;
          }
          // The fault goes off in this job's name, but only when a later job is running.
          if (later) new Promise(resolve => (release = resolve)).then(() => void faults[later]());
          if (wait) {
            release?.();
            job.progress('started');
            await sleep(wait);
          }
          return { threadId };
        }
      }`,
  });

const faults = ['rejection', 'timer', 'emitter', 'program'];
const textOf = (fault: string) => new RegExp(`a.stray.${fault}`);

function isRunning(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

for (const threads of [false, true]) {
  module(`a handler ${threads ? 'in a thread' : 'on the main thread'}`, hooks => {
    hooks.afterEach(closeAll);

    async function start(env = {}) {
      const [server, app] = [await startServer(), appWith(threads)];
      const worker = await startWorker(server, app, { SOCKET_CONCURRENCY: '1', ...env });
      return { server, worker, cleaned: () => readFileSync(join(app, 'cleaned'), 'utf8') };
    }

    test('a stray error fails its job while that runs, and frees the slot', async assert => {
      const { server, worker } = await start();
      for (const now of faults) {
        const { code, message } = await failureOf(server.dispatch('task', { now }));
        assert.true(code === 'HANDLER_FAILED' && textOf(now).test(message), message);
      }
      await server.dispatch('task', {});
      assert.strictEqual((await worker.stop()).code, 0);
    });

    test('a stray error is logged once its job has ended, and the next job is unharmed', async assert => {
      const { server, worker } = await start();
      for (const later of faults) {
        const first = await server.dispatch('task', { later });
        assert.deepEqual(await server.dispatch('task', { wait: 200 }), first, 'The same thread ran both.');
        await worker.waitFor(new RegExp(`An error escaped the handler.*\\n.*${textOf(later).source}`));
      }
      assert.strictEqual((await worker.stop()).code, 0);
    });

    test("a stray error stops its job's program, and spares a job that runs beside it", async assert => {
      const { server, cleaned } = await start({ SOCKET_CONCURRENCY: '2' });
      const [started, pid] = [deferred(), deferred<number>()];
      const beside = server.dispatch('task', { wait: 3000 }, { onProgress: started.resolve });
      await started;
      const failing = server.dispatch(
        'task',
        { program: true, now: 'timer' },
        { onProgress: pid.resolve as never },
      );
      assert.true(textOf('timer').test((await failureOf(failing)).message));
      await beside;
      assert.deepEqual([isRunning(await pid), cleaned()], [false, 'HANDLER_FAILED']);
    });

    test('a cancel ends the program, and lets the handler clean up', async assert => {
      const { server, worker, cleaned } = await start();
      const [controller, pid] = [new AbortController(), deferred<number>()];
      const options = { signal: controller.signal, onProgress: pid.resolve as never };
      const cancelled = failureOf(server.dispatch('task', { program: true }, options));
      await pid;
      controller.abort();
      assert.strictEqual((await cancelled).code, 'CANCELLED');
      await server.dispatch('task', {});
      assert.deepEqual([isRunning(await pid), cleaned()], [false, 'CANCELLED']);
      await worker.waitFor(/a faulty listener/);
      assert.false(worker.output.includes('AbortError'), worker.output);
    });

    if (!threads) return;
    test('a cancel ends the program of a handler that never yields', async assert => {
      const { server, worker } = await start();
      const controller = new AbortController();
      const cancelled = failureOf(server.dispatch('task', { spin: true }, { signal: controller.signal }));
      await worker.waitFor(/program ready/);
      controller.abort();
      await worker.waitFor(/program stopped/);
      assert.strictEqual((await cancelled).code, 'CANCELLED');
      await server.dispatch('task', {});
    });

    test('a shutdown also ends the program', async assert => {
      const { server, worker, cleaned } = await start({ SOCKET_DRAIN_TIMEOUT: '1' });
      const pid = deferred<number>();
      const lost = failureOf(
        server.dispatch('task', { program: true }, { onProgress: pid.resolve as never }),
      );
      await pid;
      assert.strictEqual((await worker.stop()).code, 0);
      await lost;
      assert.deepEqual([isRunning(await pid), cleaned()], [false, 'CANCELLED']);
    });
  });
}

module('an error that belongs to no job', hooks => {
  hooks.afterEach(closeAll);

  const handler = `process.on('SIGUSR2', () => { throw new Error('nobody owns this'); });
    export default class { client() {} }`;

  test('still stops a worker', async assert => {
    const server = await startServer();
    const worker = await startWorker(server, socketsApp({ 'socket-handlers/task.js': handler }));
    await server.dispatch('task');
    const { code, output } = await worker.stop('SIGUSR2');
    assert.true(code === 1 && output.includes('nobody owns this'), output);
  });

  test('ends a program with no host as Node would', async assert => {
    const faults = ['Promise.reject(error)', 'setTimeout(() => { throw error; })'];
    for (const fault of faults) {
      const script = `import { ownStrayErrors } from '@stonyx/internal';
        const fail = error => void ${fault};
        ownStrayErrors(error => console.log('owned', error.message), () => fail(new Error('first')));
        setTimeout(() => fail(new Error('sec' + 'ond')), 20);`;
      const program = startProcess(process.execPath, ['--input-type=module', '-e', script], {
        cwd: import.meta.dirname,
      });
      closeLater(() => program.stop());
      const { code, output } = await program.ended;
      assert.true(code === 1 && /owned first.*Error: second/s.test(output), output);
    }
  });
});
