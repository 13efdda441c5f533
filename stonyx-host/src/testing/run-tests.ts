import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isRecord } from '@stonyx/internal';
import { HostError } from '../errors.ts';
import { findPackage } from '../modules/packages.ts';

const DEFAULT_FILES = 'test/**/*-test.{js,ts,mjs,cjs}';
/** QUnit's options that take a value, which must not be mistaken for a file. */
const TAKES_VALUE = /^(-[fmr]|--(filter|module|reporter|require|seed))$/;

function namesFiles(args: string[]): boolean {
  return args.some((arg, index) => !arg.startsWith('-') && !TAKES_VALUE.test(args[index - 1] ?? ''));
}

/** Runs the app's own QUnit in a child process that has booted the app. */
export async function runTests(args: string[], cwd: string): Promise<void> {
  const qunit = findPackage('qunit', cwd);
  const bin = isRecord(qunit?.manifest.bin) ? qunit.manifest.bin.qunit : undefined;
  if (!qunit || typeof bin !== 'string') {
    throw new HostError('TEST_RUNNER_MISSING', {
      problem: '"stonyx test" runs QUnit, which this app has not installed.',
      fix: 'Run "npm install --save-dev qunit".',
    });
  }
  const runner = new URL('./boot-and-test.js', import.meta.url);
  const child = spawn(
    process.execPath,
    [fileURLToPath(runner), join(qunit.folder, bin), ...(namesFiles(args) ? [] : [DEFAULT_FILES]), ...args],
    { cwd, stdio: 'inherit', env: { ...process.env, NODE_ENV: 'test' } },
  );
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal));
  const [code] = (await once(child, 'exit')) as [number | null];
  process.exitCode = code ?? 1;
}
