// Runs every *-test.ts file in a process of its own, since the modules under test are singletons.
// Usage: npm test [-- <part of a path>... --filter <part of a test name> --verbose]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, sep } from 'node:path';
import { parseArgs } from 'node:util';
import type { TestReport } from './run-file.ts';

const FILE_DEADLINE_MS = 15 * 60_000;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { filter: { type: 'string', default: '' }, verbose: { type: 'boolean', default: false } },
});
const totals = { passed: 0, failed: 0, skipped: 0 };

function findTestFiles(): string[] {
  const packages = readdirSync('.').filter(name => name.startsWith('stonyx-'));
  return ['.', ...packages]
    .filter(root => readdirSync(root).includes('test'))
    .map(root => join(root, 'test'))
    .flatMap(folder =>
      readdirSync(folder, { recursive: true, encoding: 'utf8' }).map(file => join(folder, file)),
    )
    .filter(file => file.endsWith('-test.ts') && !file.split(sep).includes('fixtures'))
    .filter(file => positionals.length === 0 || positionals.some(part => file.includes(part)))
    .sort();
}

async function runFile(file: string): Promise<void> {
  const startedAt = performance.now();
  const child = fork(new URL('./run-file.ts', import.meta.url), [file, values.filter], {
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    timeout: FILE_DEADLINE_MS,
    killSignal: 'SIGKILL',
  });
  const reports: TestReport[] = [];
  let output = '';
  child.on('message', report => reports.push(report as TestReport));
  for (const stream of [child.stdout, child.stderr])
    stream?.on('data', (chunk: Buffer) => (output += chunk.toString()));
  const [code, signal] = (await once(child, 'close')) as [number | null, string | null];

  if (code !== 0) reports.push({ name: file, status: 'failed', details: [`Ended with ${signal ?? code}.`] });
  const failed = reports.some(report => report.status === 'failed');
  const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
  console.log(`${failed ? 'FAIL' : 'ok  '} ${file} (${reports.length} tests, ${seconds} s)`);
  for (const { name, status, details } of reports) {
    totals[status]++;
    if (status !== 'passed' || values.verbose)
      console.log([`     ${status}: ${name}`, ...details].join('\n'));
  }
  if ((failed || values.verbose) && output) console.log(`--- output of ${file}\n${output.slice(-8000)}`);
}

const waiting = findTestFiles();
await Promise.all(
  Array.from({ length: Math.min(availableParallelism(), 4) }, async () => {
    for (let file = waiting.shift(); file; file = waiting.shift()) await runFile(file);
  }),
);

console.log(
  `${totals.passed} passed, ${totals.failed} failed${totals.skipped ? `, ${totals.skipped} skipped` : ''}`,
);
process.exitCode = totals.failed > 0 || totals.passed === 0 ? 1 : 0;
