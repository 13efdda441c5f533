import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { tempFolder } from '../../../test/support/folders.ts';
import { endOnWindows } from '../../src/worker/tools/process-tree.ts';

const { module, test } = QUnit;

/** Puts a script in the place of taskkill.exe. Returns the path of the file that records its calls. */
function standInForTaskkill(script: string) {
  const root = tempFolder({ 'System32/taskkill.exe': `#!/bin/sh\necho "$@" >> "$0.calls"\n${script}\n` });
  chmodSync(join(root, 'System32/taskkill.exe'), 0o755);
  process.env.SystemRoot = root;
  return join(root, 'System32/taskkill.exe.calls');
}

async function endProgram() {
  const program = spawn('sleep', ['600']);
  const exited = once(program, 'exit');
  await endOnWindows(program.pid!);
  program.kill('SIGTERM');
  return { pid: program.pid!, signal: (await exited)[1] };
}

module('ending a program in the way of Windows, with a script for taskkill', () => {
  test('the first request is by force, while the root still leads to its tree', async assert => {
    const calls = standInForTaskkill('kill -9 "$2"');
    const { pid, signal } = await endProgram();
    assert.deepEqual([readFileSync(calls, 'utf8'), signal], [`/pid ${pid} /t /f\n`, 'SIGKILL']);

    const laterCalls = standInForTaskkill('');
    assert.true(await endOnWindows(pid));
    assert.false(existsSync(laterCalls), 'taskkill is not given the id of a program that has ended');
  });

  test('the program ends even if taskkill fails or is missing', async assert => {
    standInForTaskkill('exit 1');
    assert.strictEqual((await endProgram()).signal, 'SIGKILL');
    process.env.SystemRoot = tempFolder();
    assert.strictEqual((await endProgram()).signal, 'SIGKILL');
  });
});
