import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { isRunning } from '../../../test/end-to-end/support/dev.ts';
import { eventually } from '../../../test/support/eventually.ts';
import { writeFiles } from '../../../test/support/folders.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { socketsApp, startWorker, stonyx } from '../support/apps.ts';
import { authKey, closeAll, deferred, failureOf, startServer } from '../support/peers.ts';
import { py } from './support.ts';

const { test } = QUnit;

moduleNeeding('python3', 'Python handlers under the command line', hooks => {
  hooks.afterEach(closeAll);

  test("a generated handler runs in the app's .venv, and Python gets no secrets", async assert => {
    const cwd = socketsApp({
      'socket-handlers/env.py': 'import os, sys\nclient = lambda: [sys.prefix, dict(os.environ)]',
      'socket-handlers/tool.py': 'client = lambda env, job: job.exec("installed", env=env)["stdout"]',
      '.env': 'DISCORD_TOKEN=not-a-real-token\nMODEL_NAME=tiny',
    });
    execFileSync('python3', ['-m', 'venv', '--without-pip', '.venv'], { cwd });
    await stonyx(['generate', 'handler', 'say_back', '--python'], cwd).ended;
    const server = await startServer();
    await startWorker(server, cwd);
    assert.strictEqual(await server.dispatch('sayBack', { text: 'hi' }), 'A worker received: hi');
    const [prefix, env] = (await server.dispatch('env')) as [string, Record<string, string>];
    assert.deepEqual([prefix, env.MODEL_NAME], [join(cwd, '.venv'), 'tiny']);
    assert.true(env.PATH.startsWith(join(cwd, '.venv', 'bin')));
    writeFiles(cwd, { '.venv/bin/installed': '#!/bin/sh\necho "ran$WORD"' });
    chmodSync(join(cwd, '.venv/bin/installed'), 0o755);
    assert.strictEqual(await server.dispatch('tool'), 'ran\n');
    assert.strictEqual(await server.dispatch('tool', { WORD: '!' }), 'ran!\n');
    for (const secret of [authKey, 'not-a-real-token']) assert.false(JSON.stringify(env).includes(secret));
  });

  test('a stop signal lets the running job finish, and then ends Python', async assert => {
    const source = 'import os\ndef client(data, job):\n    return job.ask(str(os.getpid()), ["Done"])';
    const server = await startServer();
    const worker = await startWorker(server, socketsApp({ 'socket-handlers/wait.py': source }));
    const [asked, answer] = [deferred<string>(), deferred<string>()];
    const result = server.dispatch('wait', null, { onAsk: question => (asked.resolve(question), answer) });
    const pid = Number(await asked);
    for (const signal of ['SIGINT', 'SIGTERM']) process.kill(pid, signal);
    const ended = worker.stop('SIGINT');
    await worker.waitFor(/Shutting down/);
    answer.resolve('Done');
    assert.strictEqual(await result, 'Done');
    const { code, output } = await ended;
    assert.deepEqual([code, isRunning(pid), /Traceback|stopped/.test(output)], [0, false, false], output);
  });

  test('a killed worker leaves nothing behind, even while Python holds its lock', async assert => {
    const source = py`
      import ctypes, os, subprocess
      def client(data, job):
          job.progress([os.getpid(), subprocess.Popen(["sleep", "120"]).pid])
          while True:
              ctypes.PyDLL(None).sleep(120)`;
    const server = await startServer();
    const worker = await startWorker(server, socketsApp({ 'socket-handlers/stuck.py': source }));
    const pids = await new Promise<number[]>(resolve => {
      server.dispatch('stuck', null, { onProgress: resolve as never }).catch(() => {});
    });
    assert.true(pids.every(isRunning));
    await worker.stop('SIGKILL');
    assert.true(await eventually(() => !pids.some(isRunning)));
  });

  test('an edit restarts only the handlers that use the file, after their running job', async assert => {
    const cwd = socketsApp({
      'socket-handlers/_words.py': 'WORD = "one"',
      'socket-handlers/say.py':
        'from _words import WORD\ndef client(data, job):\n    job.ask("?", ["!"])\n    return WORD',
      'socket-handlers/model.py': 'import os\nclient = lambda: os.getpid()',
    });
    const server = await startServer();
    const worker = await startWorker(server, cwd, { STONYX_WATCH: 'true' });
    const pid = await server.dispatch('model');
    const [asked, answer] = [deferred(), deferred<string>()];
    const running = server.dispatch('say', null, { onAsk: () => (asked.resolve(), answer) });
    await asked;
    writeFiles(cwd, { 'socket-handlers/_words.py': 'WORD = "two"' });
    await worker.waitFor(/Reloaded.*_words\.py/);
    answer.resolve('!');
    assert.deepEqual([await running, await server.dispatch('say')], ['one', 'two']);
    assert.strictEqual(await server.dispatch('model'), pid);

    writeFiles(cwd, { 'socket-handlers/_words.py': 'WORD = (' });
    await worker.waitFor(/_words\.py.* does not compile/);
    assert.strictEqual(await server.dispatch('say'), 'two', 'the last good version stays');
    writeFiles(cwd, {
      'socket-handlers/model.py': 'def client data:',
      'socket-handlers/_words.py': 'WORD = "three"',
    });
    await worker.waitFor(/model\.py does not compile/);
    assert.strictEqual(await server.dispatch('model'), pid);

    rmSync(join(cwd, 'socket-handlers/model.py'));
    writeFiles(cwd, { 'socket-handlers/added.py': 'client = lambda: "new"' });
    assert.strictEqual(await server.dispatch('added', null, { waitForWorker: 20_000 }), 'new');
    assert.strictEqual((await failureOf(server.dispatch('model'))).code, 'NO_WORKER');
    assert.strictEqual(await server.dispatch('say'), 'three');
    await eventually(() => !isRunning(pid as number));
  });

  test('the doctor names a syntax error and a missing package, and runs no file', async assert => {
    const cwd = socketsApp({
      'json.py': 'raise SystemExit',
      'socket-handlers/_near.py': '',
      'socket-handlers/good.py': 'import json, _near, stonyx\nraise SystemExit\ndef client(data): ...',
    });
    const doctor = async (env = {}) =>
      (await stonyx(['doctor'], cwd, { SOCKET_ROLE: 'server', ...env }).ended).output;
    assert.true(/ok .*Python 3.* can run good\./.test(await doctor()));
    writeFiles(cwd, {
      'socket-handlers/broken.py': 'def client(data)\n    pass',
      'socket-handlers/needy.py': 'from no_such_package.x import client',
      'socket-handlers/far.py': 'from _lib.deep.model import client',
      'socket-handlers/_lib/deep/model.py': 'from . import parts',
      'socket-handlers/_lib/deep/parts.py': 'import far, absent_package\ntry: import optional\nexcept: pass',
    });
    const output = await doctor();
    assert.true(/broken\.py does not compile.*line 1/.test(output), output);
    assert.true(/needy\.py imports "no_such_package"/.test(output), output);
    assert.true(/parts\.py, which .*far\.py needs, imports "absent_package"/.test(output), output);
    assert.false(/ok .*(broken|needy|far)\b|"optional"/.test(output), output);
    const without = await doctor({ SOCKET_PYTHON: './nothing' });
    assert.true(/would not offer broken, far, good, needy.*The bot itself needs none/.test(without), without);
    assert.false(/(FAIL|warn) .*would not offer/.test(without), without);
  });
});
