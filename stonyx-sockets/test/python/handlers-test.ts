import { once } from 'node:events';
import { chmodSync, existsSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import QUnit from 'qunit';
import { tempFolder, writeFiles } from '../../../test/support/folders.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { pauseAfter } from '../../src/python/pool.ts';
import { PrintedLines } from '../../src/python/printed-lines.ts';
import { closeAll, closeLater, deferred, failureOf } from '../support/peers.ts';
import { findPython, py, startPool } from './support.ts';

const { module, test } = QUnit;
const echo = 'def client(data):\n    return data\n';

function assertMatches(assert: Assert, text: string, pattern: RegExp) {
  assert.true(pattern.test(text), `${pattern} in\n${text}`);
}

/** Starts a job, and cancels it at its first progress report, which it resolves with. */
async function cancelOnceRunning(run, name: string, data?: unknown) {
  const controller = new AbortController();
  const reported = deferred();
  const onProgress = value => {
    reported.resolve(value);
    controller.abort();
  };
  await failureOf(run(name, data, { signal: controller.signal, onProgress }));
  return reported;
}

moduleNeeding('python3', 'Python handlers', hooks => {
  hooks.afterEach(closeAll);

  test('every form of client runs, and a generator writes its output', async assert => {
    const decorator = 'def logged(f):\n    return lambda *args: f(*args)\n@logged\n';
    const forms = {
      plain: ['\ufeffdef client(data, size=2):\r\n    return data * size\r\n', '', 'abab'],
      keyword: ['def client(data, *, job):\n    return job.attempt', '', 1],
      decorated: [decorator + echo, '', 'ab'],
      imported: ['from _lib.model import run as client', '', 'ab1'],
      awaited: ['async def client(data, job):\n    await job.write(data)\n    return 1', 'ab', 1],
      generator: [`${decorator}def client(data, job):\n    yield from data\n    return 2`, 'ab', 2],
      asyncGenerator: ['async def client(data):\n    yield data\n    yield "é😀"', 'abé😀', undefined],
    } as const;
    const { run } = await startPool({
      ...Object.fromEntries(Object.entries(forms).map(([name, [source]]) => [`${name}.py`, source])),
      '_lib/model.py': 'def run(data, job):\n    return data + str(job.attempt)',
    });
    const check = async ([name, [, expectedOutput, expectedResult]]) => {
      let output = '';
      const result = await run(name, 'ab', { onOutput: text => (output += text) });
      assert.deepEqual([output, result], [expectedOutput, expectedResult], name);
    };
    await Promise.all(Object.entries(forms).map(entry => check(entry as never)));
  });

  test('values keep their meaning in both directions, or the error says where they cannot', async assert => {
    const { run } = await startPool({
      'echo.py': echo,
      'value.py': py`
        import array, dataclasses, datetime, enum, io, pathlib
        Point = dataclasses.make_dataclass("Point", ["x"])
        Colour = enum.Enum("Colour", {"RED": "red"})
        loop = []
        loop.append(loop)
        def client(data):
            return eval(data)`,
    });
    const data = { files: [{ data: Buffer.alloc(300_000, 255) }, Buffer.alloc(0)], text: 'é'.repeat(5000) };
    const result = (await run('echo', { ...data, odd: '\ud800\0\r\n', none: null })) as typeof data;
    assert.true(result.files[0].data.equals(data.files[0].data));
    assert.deepEqual([result.files[1].length, result.text, result.odd], [0, data.text, '\ud800\0\r\n']);

    const values = `[float("nan"), (1, {2}), pathlib.Path("a"), array.array("i", [3]), Point(4), Colour.RED,
      2**63, datetime.date(2020, 1, 2), {5: io.BytesIO(b"x"), None: True}]`;
    assert.propEqual(await run('value', values), [
      null,
      [1, [2]],
      'a',
      [3],
      { x: 4 },
      'red',
      '9223372036854775808',
      '2020-01-02',
      { 5: Buffer.from('x'), null: true },
    ]);
    for (const [code, pattern] of [
      ['{"a": [object()]}', /result\['a'\]\[0\] is of type object, which cannot be sent/],
      ['{(1, 2): 3}', /has the key \(1, 2\)/],
      ['loop', /contains itself/],
      ['iter([1])', /Output must be text/],
    ] as const)
      assertMatches(assert, (await failureOf(run('value', code))).message, pattern);
    assert.strictEqual((await failureOf(run('value', 'iter(["x" * 2**24])'))).code, 'TOO_LARGE');
  });

  test('the job has the abilities of a JavaScript one', async assert => {
    const site = createServer((_request, response) => response.end('a file')).listen(0, '127.0.0.1');
    closeLater(() => site.close());
    await once(site, 'listening');
    const { run, server } = await startPool({
      'all.py': py`
        import pathlib, sys
        from stonyx import Job, JobError, Refusal, notify
        def client(url, job: Job):
            if job.ask("Go on?", ("Yes", "No"), timeout=30) != "Yes":
                raise Refusal("As you wish.")
            job.progress({"preview": {"name": "a.png", "data": b"png"}})
            job.notify("one", {"n": 1})
            notify("two")
            path = pathlib.Path(job.download(url, max_bytes=100))
            try:
                job.exec(sys.executable, ["-c", "import sys; print(open(sys.argv[1]).read()); exit(3)", path])
            except JobError as error:
                return [error.code, error.exit_code, error.stdout.strip(), job.max_file_bytes, job.folder()]`,
    });
    const seen: unknown[] = [];
    server.onNotice = ({ name, data }) => seen.push([name, data]);
    const url = `http://127.0.0.1:${(site.address() as AddressInfo).port}/a.txt`;
    let progress;
    const onAsk = (question, choices, { until }) => {
      seen.push([question, choices, until - Date.now() > 10_000]);
      return 'Yes';
    };
    const result = await run('all', url, {
      maxFileBytes: 1234,
      onAsk,
      onProgress: value => (progress = value),
    });
    assert.false(existsSync(result.pop()), 'the folder is removed');
    assert.deepEqual(result, ['PROGRAM_FAILED', 3, 'a file', 1234]);
    assert.propEqual(progress, { preview: { name: 'a.png', data: Buffer.from('png') } });
    assert.deepEqual(seen, [
      ['Go on?', ['Yes', 'No'], true],
      ['one', { n: 1 }],
      ['two', undefined],
    ]);
    const { code, problem } = await failureOf(run('all', url));
    assert.deepEqual([code, problem], ['REFUSED', 'As you wish.']);
  });

  test('whatever is printed goes to the log, and nothing can read the channel', async assert => {
    const launcher = join(
      tempFolder({ python: `#!/bin/sh\necho from the launcher\nexec "${findPython()}" "$@"` }),
      'python',
    );
    chmodSync(launcher, 0o755);
    const source = py`
      import os, subprocess, sys
      print("at the top")
      def client(data):
          os.write(1, b"\0\xff raw\n")
          subprocess.run([sys.executable, "-c", "import sys; print('child read', len(sys.stdin.read()))"])
          return sys.stdin.read()`;
    const { run, log } = await startPool({ 'noisy.py': source }, { python: launcher });
    assert.deepEqual([await run('noisy'), await run('noisy')], ['', '']);
    await log.line(/child read/);
    const printed = log.lines.flatMap(line => /noisy\.py: (.*)/.exec(line)?.[1] ?? []);
    assert.deepEqual(
      new Set(printed),
      new Set(['from the launcher', 'at the top', '\\u0000\ufffd raw', 'child read 0']),
    );
    assert.strictEqual(printed.filter(line => line === 'at the top').length, 1, 'the file loads once');
  });

  test('a neighbour can be imported, and hides no library', async assert => {
    const { run, handlerDir } = await startPool({
      'json.py': 'raise SystemExit',
      'queue.py': 'raise SystemExit',
      'media/words.py': 'WORD = "hello"',
      'media/calendar.py': 'import calendar, words\nclient = lambda: [words.WORD, calendar.isleap(2024)]',
    });
    assert.deepEqual(await run('calendar'), ['hello', true]);
    assert.false(existsSync(join(handlerDir, 'media/__pycache__')));
  });

  test('multiprocessing finds the functions of a handler, and can end a fork at once', async assert => {
    const { run } = await startPool({
      'squares.py': py`
        import multiprocessing, time
        def square(n): return n * n
        def client(data):
            forks = [multiprocessing.get_context("fork").Process(target=time.sleep, args=[5]) for _ in range(10)]
            for fork in forks: fork.start(); fork.terminate()
            for fork in forks: fork.join()
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                return [{fork.exitcode for fork in forks}, pool.map(square, data)]`,
    });
    assert.deepEqual(await run('squares', [2, 3]), [[-15], [4, 9]]);
  });

  test('spawn finds a handler that is named like a library', async assert => {
    const { run } = await startPool({
      'wave.py': py`
        import multiprocessing, wave
        def name(_): return wave.Error.__name__
        def client(data):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                return pool.map_async(name, [1]).get(30)`,
    });
    assert.deepEqual(await run('wave'), ['Error']);
  });

  test('progress takes keywords, and an open line is logged when its job ends', async assert => {
    const source = 'def client(data, job):\n    job.progress(done=1, total=2)\n    print("open", end="")';
    const { run, log } = await startPool({ 'a.py': source });
    const reported = deferred();
    await run('a', null, { onProgress: reported.resolve });
    assert.propEqual(await reported, { done: 1, total: 2 });
    await log.line(/a\.py: open$/);
  });

  test('an exception is logged with its traceback, and a file that does not load says why', async assert => {
    const { run, log } = await startPool({
      'divide.py':
        'import os, sys\ndef client(data):\n    return os.getpid() / data if data != 2 else sys.exit(2)',
      'missing.py': `import no_such_package\n${echo}`,
      'broken.py': `${echo}  oops(`,
      'dotted.py': 'from ._model import client',
      'helper.py': 'client = object()',
      'wide.py': Buffer.from(`\ufeff${echo}`, 'utf16le'),
    });
    const pid = await run('divide', 1);
    const expected = [
      ['divide', 0, /ZeroDivisionError: division by zero/],
      ['divide', 2, /SystemExit: 2/],
      [
        'missing',
        0,
        /missing\.py does not load in Python 3.*"no_such_package" with .*python.* -m pip install/,
      ],
      ['broken', 0, /broken\.py does not load in Python 3.*line 3.*Correct the file/],
      ['dotted', 0, /Import a neighbour by its name/],
      ['helper', 0, /client is of type object.*start its name with "_"/],
      ['wide', 0, /is not saved as UTF-8/],
    ] as const;
    const errors = await Promise.all(expected.map(([name, data]) => failureOf(run(name, data))));
    expected.forEach(([, , pattern], index) => assertMatches(assert, errors[index].message, pattern));
    assertMatches(assert, await log.line(/ZeroDivision/), /Traceback.*\n {2}File ".*divide\.py", line 3/);
    assert.strictEqual(await run('divide', 1), pid, 'the process stays up');
  });

  test('a crash fails its own job only, and repeated crashes slow the restarts', async assert => {
    const { run, log } = await startPool({
      'fragile.py': py`
        import os
        concurrency = 2
        def client(data, job):
            if data == "crash":
                os._exit(7)
            return job.ask("Done?", ["Yes"]) if data else "fine"`,
    });
    const [asked, answer] = [deferred(), deferred()];
    const other = run('fragile', 'wait', { onAsk: () => (asked.resolve(), answer) });
    await asked;
    for (const _ of [1, 2])
      assertMatches(assert, (await failureOf(run('fragile', 'crash'))).message, /exited with code 7/);
    assert.strictEqual(await run('fragile'), 'fine');
    assertMatches(assert, log.lines.join('\n'), /stopped 2 times in a row/);
    answer.resolve('Yes');
    assert.strictEqual(await other, 'Yes');
    assert.deepEqual([1, 2, 3, 50].map(pauseAfter), [0, 1000, 2000, 30_000]);
  });

  test('a cancel stops each kind of handler, and only one that ignores it loses its process', async assert => {
    const start = 'client(data, job):\n    if not data: return os.getpid()\n    job.progress(os.getpid())\n';
    const bodies = {
      polls: `def ${start}    while not job.cancelled: time.sleep(0.01)`,
      reports: `def ${start}    while True: job.progress(os.getpid()); time.sleep(0.01)`,
      waits: `def ${start}    job.exec(sys.executable, ["-c", "import time; time.sleep(600)"])`,
      yields: `def ${start}    while True: yield "x"`,
      sleeps: `async def ${start}    await asyncio.sleep(600)`,
      ignores: `def ${start}    time.sleep(600)`,
    };
    const { run, log } = await startPool(
      Object.fromEntries(
        Object.entries(bodies).map(([name, body]) => [
          `${name}.py`,
          `import asyncio, os, sys, time\n${body}`,
        ]),
      ),
    );
    const check = async (name: string) => {
      const pid = await cancelOnceRunning(run, name, true);
      assert.strictEqual((await run(name)) === pid, name !== 'ignores', name);
    };
    await Promise.all(Object.keys(bodies).map(check));
    assert.strictEqual(log.lines.filter(line => line.includes('ignored a cancel')).length, 1);
  });

  test('a slow load blocks no other handler, and survives the cancel of its job', async assert => {
    const gate = tempFolder();
    const { run, log } = await startPool(
      {
        'slow.py': `import os, time\nprint("begun")\nwhile os.listdir(${JSON.stringify(gate)}) == []: time.sleep(0.01)\n${echo}`,
        'quick.py': echo,
      },
      { concurrency: 1 },
    );
    const controller = new AbortController();
    const first = failureOf(run('slow', 1, { signal: controller.signal }));
    await log.line(/begun/);
    assert.strictEqual(await run('quick', 2), 2);
    controller.abort();
    await first;
    const later = Promise.all([run('slow', 3), run('slow', 4)]);
    await run('quick');
    writeFiles(gate, { open: '' });
    assert.deepEqual(await later, [3, 4]);
    assert.strictEqual(log.lines.filter(line => line.includes('begun')).length, 1);
  });
});

module('Python handlers, with no Python', hooks => {
  hooks.afterEach(closeAll);

  test('the worker says so once, and offers its other handlers', async assert => {
    const files = { 'a.py': echo, 'b.py': echo, 'c.mjs': 'export default class { client() {} }' };
    const { worker, log } = await startPool(files, { python: join(tempFolder(), 'python') });
    assert.deepEqual(Object.keys(worker.handlers), ['c']);
    const warnings = log.lines.filter(line => line.startsWith('warn'));
    assert.strictEqual(warnings.length, 1);
    assertMatches(assert, warnings[0], /does not offer a, b\..*python was not found.*SOCKET_PYTHON/);
  });

  test('printed lines are limited in length and in number, and keep the last', assert => {
    const lines: string[] = [];
    const printed = new PrintedLines(line => lines.push(line));
    for (const byte of Buffer.from('\u001b[31mcafé\u001b[0m\r\n')) printed.add(Buffer.of(byte));
    printed.add(Buffer.from('1%\r2%\r100%\n'));
    for (let count = 0; count < 50; count++) printed.add(Buffer.alloc(60_000, 'x'));
    printed.add(Buffer.from(`\n${'again\n'.repeat(5000)}the cause`));
    printed.flush();
    assert.deepEqual(lines.slice(0, 3), ['café', '100%', `${'x'.repeat(2000)}…`]);
    assert.true(lines.length < 1000);
    assertMatches(assert, lines.slice(-2).join('\n'), /lines left out.*\nthe cause$/);
  });
});
