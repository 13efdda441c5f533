// Runs every *-test.ts file in a process of its own, since the modules under test are singletons.
// Usage: npm test [-- <part of a path>... --all --quick --filter <part of a test name> --jobs <count> --verbose]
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
    verbose: { type: 'boolean', default: false },
  },
});
const totals = { passed: 0, failed: 0, skipped: 0 };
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
  if (!failed && !values.filter) times[file] = seconds;

  console.log(`${failed ? 'FAIL' : 'ok  '} ${file} (${reports.length} tests, ${seconds.toFixed(1)} s)`);
  for (const { name, status, details } of reports) {
    totals[status]++;
    if (status !== 'passed' || values.verbose)
      console.log([`     ${status}: ${name}`, ...details].join('\n'));
  }
  if ((failed || values.verbose) && output) console.log(`--- output of ${file}\n${output.slice(-8000)}`);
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

const skipped = totals.skipped ? `, ${totals.skipped} skipped` : '';
console.log(
  `${totals.passed} passed, ${totals.failed} failed${skipped}, in ${process.uptime().toFixed(0)} s`,
);
if (totals.passed + totals.failed + totals.skipped === 0) refuse('No test was found.');
process.exitCode = totals.failed > 0 ? 1 : 0;
