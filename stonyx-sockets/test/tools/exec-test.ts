import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { recordingLogger } from '../../../test/support/recording-logger.ts';
import type { Job } from '../../src/index.ts';
import { findWindowsProgram } from '../../src/worker/tools/find-program.ts';
import { WorkerTools } from '../../src/worker/tools/local-tools.ts';
import { PlainOutput } from '../../src/worker/tools/plain-output.ts';
import { authKey, closeAll, closeLater, deferred, failureOf } from '../support/peers.ts';
import { family, isRunning, node, ownTmp, setEnv, startRunner } from './support.ts';

const { module, test } = QUnit;

module('job.exec', hooks => {
  hooks.afterEach(closeAll);

  test('passes arguments as text, with cwd, env and input, and without secrets', async assert => {
    const cwd = ownTmp();
    setEnv({ DISCORD_TOKEN: 'token', SOCKET_AUTH_KEY: 'key', MY_COPY: authKey, KEPT: 'kept', GONE: 'x' });
    const run = await startRunner();
    const script = `const { DISCORD_TOKEN, SOCKET_AUTH_KEY, MY_COPY, KEPT, GONE, ADDED } = process.env;
      console.log(JSON.stringify([process.argv[1], process.cwd(), fs.readFileSync(0, 'utf8'),
        { DISCORD_TOKEN, SOCKET_AUTH_KEY, MY_COPY, KEPT, GONE, ADDED }])); console.error('note')`;
    const options = { cwd, input: 'é', env: { ADDED: 'added', GONE: undefined } };
    const { stdout, stderr } = await run(job => job.exec(node, ['-e', script, '$HOME; *'], options));
    assert.deepEqual(JSON.parse(stdout), ['$HOME; *', cwd, 'é', { KEPT: 'kept', ADDED: 'added' }]);
    assert.strictEqual(stderr, 'note\n');
  });

  test('names what is wrong', async assert => {
    const run = await startRunner();
    const cases: [unknown[], string, RegExp][] = [
      [['no-such-program'], 'PROGRAM_MISSING', /"no-such-program".*Install it/],
      [['ls -l'], 'PROGRAM_MISSING', /no shell/],
      [[import.meta.filename], 'PROGRAM_FAILED', /EACCES/],
      [[node, [], { cwd: '/no/such/folder' }], 'INVALID_ARGUMENT', /not a folder/],
      [[node, [], { shell: true }], 'INVALID_ARGUMENT', /no option "shell"/],
      [[node, [], { timeout: -1 }], 'INVALID_ARGUMENT', /"timeout"/],
      [[node, [undefined]], 'INVALID_ARGUMENT', /must be strings/],
      [[node, ['-e', 'for (;;) fs.writeSync(1, "x")'], { maxBytes: 99 }], 'TOO_LARGE', /99 bytes/],
      [[node, ['-e', 'for (;;);'], { timeout: 20 }], 'TIMEOUT', /20 ms/],
    ];
    for (const [args, code, text] of cases) {
      const error = await failureOf(run(job => job.exec(...(args as [string]))));
      assert.deepEqual([error.code, text.test(error.message)], [code, true], error.message);
    }
  });

  test('a failure logs the exit code and the end of stderr, and not the arguments', async assert => {
    const run = await startRunner();
    const script = 'console.error("x".repeat(200000), "the cause"); process.exitCode = 3';
    const input = Buffer.alloc(2 ** 20);
    const error = await failureOf(run(job => job.exec(node, ['-e', script, 'hunter2'], { input })));
    assert.deepEqual([error.code, error.exitCode, error.stderr.length], ['PROGRAM_FAILED', 3, 65_536]);
    const log = run.client.log.lines.join('\n');
    assert.true(/exited with code 3.*the cause/.test(log), log);
    assert.false(log.includes('hunter2'));
  });

  test('output waits for a slow reader, and splits no character', async assert => {
    const done = join(ownTmp(), 'done');
    const tools = new WorkerTools(recordingLogger());
    closeLater(() => tools.close());
    const pieces: string[] = [];
    let wasDoneEarly = false;
    const write = async (text: string) => {
      if (pieces.push(text) > 1) return;
      // This is as long as it takes another program to print as much.
      await job.exec(node, ['-p', '"a😀".repeat(500000)']);
      wasDoneEarly = existsSync(done);
    };
    const job = tools.openFor({ signal: new AbortController().signal, write });
    const script = `process.stdout.write('a😀'.repeat(500000), () => fs.writeFileSync(process.argv[1], ''))`;
    const { stdout } = await job.exec(node, ['-e', script, done], { output: 'stdout', maxBytes: 1 });
    assert.false(wasDoneEarly);
    assert.true(pieces.join('') === 'a😀'.repeat(500_000));
    assert.true(stdout.length <= 65_536 && stdout.endsWith('a😀'));
  });

  test('output is plain text, and the result is as it was printed', async assert => {
    const run = await startRunner();
    const printed = '\x1b[32mok\x1b[0m\n\r1%\r2%\r100%';
    let output = '';
    const args = ['-e', 'process.stdout.write(process.argv[1])', printed];
    const { stdout } = await run(job => job.exec(node, args, { output: 'both' }), {
      onOutput: text => (output += text),
    });
    assert.deepEqual([output, stdout], ['ok\n100%', printed]);
  });

  test('codes and redrawn lines are dropped wherever the chunks are cut', assert => {
    const printed =
      '\x1b[1;31mred\x1b(B\x1b[m\r\n\x1b]8;;http://a\x1b\\link\x1b]8;;\x07\n\n\r1%\r\x1b[K2%\x1b[1G100%\r\nend\x1b[';
    for (let size = 1; size <= printed.length; size++) {
      const plain = new PlainOutput();
      let shown = '';
      for (let at = 0; at < printed.length; at += size) shown += plain.add(printed.slice(at, at + size), 0);
      assert.strictEqual(shown + plain.flush(), 'red\nlink\n\n100%\nend', `in chunks of ${size}`);
    }
    const plain = new PlainOutput();
    const shown = Array.from({ length: 70 }, (_, second) => plain.add(`${second} s\r`, second * 1000));
    assert.strictEqual(shown.join('') + plain.add('\n'), '30 s\n60 s\n69 s\n');
    assert.strictEqual(plain.add(`\r${'x'.repeat(3000)}`).length, 3000, 'little is held back');
  });

  test('a cancel asks first, then kills the whole tree, and only then frees the slot', async assert => {
    const asked = join(ownTmp(), 'asked');
    const run = await startRunner();
    const controller = new AbortController();
    const printed = deferred<string>();
    const before = `process.on('SIGTERM', () => { fs.writeFileSync(${JSON.stringify(asked)}, 'yes'); process.exit(); })`;
    const args = family({ isStubborn: true, detached: process.platform === 'linux', before });
    const first = run(
      async job => {
        void job.exec(node, args, { output: 'stdout' });
        await new Promise(resolve => job.signal.addEventListener('abort', resolve));
      },
      { signal: controller.signal, onOutput: printed.resolve },
    );
    const pids: number[] = JSON.parse(await printed);
    controller.abort();
    assert.deepEqual(await run(() => pids.filter(isRunning)), []);
    assert.strictEqual(readFileSync(asked, 'utf8'), 'yes');
    await first;
  });

  test('what a program leaves running is ended, and its job ends the rest', async assert => {
    const run = await startRunner();
    const { stdout } = await run(job => job.exec(node, family({ after: 'process.exit()' })));
    assert.deepEqual(JSON.parse(stdout).filter(isRunning), []);

    const printed = deferred<string>();
    let ended!: Job;
    const leave = async (job: Job) => {
      void (ended = job).exec(node, family(), { output: 'stdout' });
      await printed;
    };
    await run(leave, { onOutput: printed.resolve });
    assert.deepEqual(JSON.parse(await printed).filter(isRunning), []);
    assert.strictEqual((await failureOf(ended.exec(node, ['-v']))).code, 'CANCELLED');
    await run(job => void (ended = job));
    assert.strictEqual((await failureOf(ended.folder())).code, 'CANCELLED');
    assert.false(run.client.log.lines.join().includes('escaped'));
  });

  test('a daemon that holds the pipes does not hold the job', async assert => {
    const run = await startRunner();
    const { stdout } = await run(job => job.exec(node, family({ detached: true, after: 'process.exit()' })));
    assert.true(process.kill(JSON.parse(stdout)[1]));
  });

  test('on Windows, only an .exe or .com is run, and never from the current folder', assert => {
    const files = ['C:\\bin\\npm', 'C:\\bin\\npm.cmd', 'C:\\bin\\ff.bat', 'D:\\ff.exe', 'C:\\job\\own.exe'];
    const find = (file: string) =>
      findWindowsProgram(file, { cwd: 'C:\\job', path: '.;"C:\\bin";D:\\' }, path => files.includes(path));
    assert.deepEqual([find('ff'), find('.\\own')], ['D:\\ff.exe', 'C:\\job\\own.exe']);
    for (const script of ['npm', 'npm.cmd', 'C:\\bin\\ff.bat']) assert.throws(() => find(script), /a shell/);
    assert.throws(() => find('own'), /not found/);
  });
});
