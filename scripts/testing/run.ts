// Runs every *-test.ts file in a process of its own, since the modules under test are singletons.
// Usage: npm test [-- <part of a path>... --all --quick --filter <part of a test name> --jobs <count> --retry --verbose]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { inspect, parseArgs } from 'node:util';
import { bundle, type Bundle } from './bundle.ts';
import type { TestReport } from './run-file.ts';
import { needsRegistry, selectFiles } from './suites.ts';
import { recordTimes, slowestFirst, type Times } from './times.ts';

const FILE_DEADLINE_MS = 30 * 60_000;
/** Tests spend more than half of their time waiting, so three files share each core. */
const DEFAULT_JOBS = Math.min(availableParallelism() * 3, 8);
/** More failed files than this are no accident of load. */
const MAX_RETRIED_FILES = 6;

interface FileResult {
  reports: TestReport[];
  output: string;
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    all: { type: 'boolean', default: false },
    quick: { type: 'boolean', default: false },
    filter: { type: 'string', default: '' },
    jobs: { type: 'string', default: String(DEFAULT_JOBS) },
    retry: { type: 'boolean', default: false },
    verbose: { type: 'boolean', default: false },
  },
});
/** The latest run of each file. */
const results = new Map<string, TestReport[]>();
const times: Times = {};

function refuse(message: string): never {
  console.error(message);
  process.exit(1);
}

/** Extra certificates make Node 20 read all of its own at every start, and only the registry needs them. */
function environmentFor(file: string): NodeJS.ProcessEnv {
  return needsRegistry(file) ? process.env : { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
}

async function runInProcess(file: string, fileRunner: Bundle): Promise<FileResult> {
  const tests = await bundle(file);
  const child = fork(fileRunner.path, [tests.path, values.filter], {
    env: environmentFor(file),
    execArgv: [],
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    timeout: FILE_DEADLINE_MS,
    killSignal: 'SIGKILL',
  });
  const reports: TestReport[] = [];
  let output = '';
  child.on('message', (report: TestReport) =>
    reports.push({ ...report, details: report.details.map(text => tests.toSourcePlaces(text)) }),
  );
  for (const stream of [child.stdout, child.stderr])
    stream?.on('data', (chunk: Buffer) => (output += chunk.toString()));
  const [code, signal] = (await once(child, 'close')) as [number | null, string | null];

  if (code !== 0) reports.push({ name: file, status: 'failed', details: [`Ended with ${signal ?? code}.`] });
  return { reports, output: tests.toSourcePlaces(output) };
}

async function runAndReport(file: string, fileRunner: Bundle): Promise<void> {
  const startedAt = performance.now();
  const { reports, output } = await runInProcess(file, fileRunner).catch((error: unknown): FileResult => ({
    reports: [{ name: file, status: 'failed', details: [inspect(error, { depth: 0 })] }],
    output: '',
  }));
  const seconds = (performance.now() - startedAt) / 1000;
  const failed = reports.some(report => report.status === 'failed');
  results.set(file, reports);
  if (!failed && !values.filter) times[file] = seconds;

  console.log(`${failed ? 'FAIL' : 'ok  '} ${file} (${reports.length} tests, ${seconds.toFixed(1)} s)`);
  for (const { name, status, details } of reports) {
    if (status !== 'passed' || values.verbose)
      console.log([`     ${status}: ${name}`, ...details].join('\n'));
  }
  if ((failed || values.verbose) && output) console.log(`--- output of ${file}\n${output.slice(-8000)}`);
}

/** Printed last, since the end of a long log is all that some readers get. */
function listFailures(title: string, failures: [file: string, reports: TestReport[]][]): void {
  if (failures.length > 0) console.log(`\n${title}`);
  for (const [file, reports] of failures)
    for (const { name, details } of reports)
      console.log(`  ${file}: ${name}\n    ${details.join(' ').replaceAll(/\s+/g, ' ').slice(0, 300)}`);
}

function failuresSoFar(): [file: string, reports: TestReport[]][] {
  return [...results].flatMap(([file, reports]) => {
    const failed = reports.filter(report => report.status === 'failed');
    return failed.length > 0 ? [[file, failed]] : [];
  });
}

if (!/^[1-9]\d*$/.test(values.jobs)) refuse(`--jobs is "${values.jobs}". Give a whole number from 1 up.`);
const waiting = slowestFirst(selectFiles({ paths: positionals, all: values.all, quick: values.quick }));
if (waiting.length === 0)
  refuse(`No test file of this suite has "${positionals.join('" or "')}" in its path.`);

// Left to itself, Ctrl-C would skip the exit hook that removes the bundles.
process.on('SIGINT', () => process.exit(130));

const fileRunner = await bundle('scripts/testing/run-file.ts');
await Promise.all(
  Array.from({ length: Math.min(Number(values.jobs), waiting.length) }, async () => {
    for (let file = waiting.shift(); file; file = waiting.shift()) await runAndReport(file, fileRunner);
  }),
);
recordTimes(times);

// Some tests run programs that have real cooldowns and deadlines, which a starved process can miss.
const crowded = values.retry && failuresSoFar().length <= MAX_RETRIED_FILES ? failuresSoFar() : [];
for (const [file] of crowded) {
  console.log(`Running ${file} again, alone.`);
  await runAndReport(file, fileRunner);
}
listFailures('Failed beside other files, and run again alone:', crowded);
listFailures('Failed:', failuresSoFar());

const totals = { passed: 0, failed: 0, skipped: 0 };
for (const { status } of [...results.values()].flat()) totals[status]++;
const skipped = totals.skipped ? `, ${totals.skipped} skipped` : '';
console.log(
  `${totals.passed} passed, ${totals.failed} failed${skipped}, in ${process.uptime().toFixed(0)} s`,
);
if (totals.passed + totals.failed + totals.skipped === 0) refuse('No test was found.');
process.exitCode = totals.failed > 0 ? 1 : 0;
