// Runs one QUnit file and reports each test to the parent process.
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import QUnit from 'qunit';

export interface TestReport {
  name: string;
  status: 'passed' | 'failed' | 'skipped';
  details: string[];
}

/** It only ends a test that hangs, so it leaves room for whole apps on a starved machine. */
const TEST_DEADLINE_MS = 240_000;
const EXIT_DEADLINE_MS = 15_000;
const realSetTimeout = setTimeout;
const [file = '', filter = ''] = process.argv.slice(2);
let details: string[] = [];

function send(report: TestReport): void {
  // With the runner gone, the error of one send would be reported by another, for ever.
  if (!process.connected) process.exit(1);
  process.send?.(report);
}

for (const event of ['uncaughtException', 'unhandledRejection']) {
  process.on(event, (error: unknown) => send({ name: event, status: 'failed', details: [inspect(error)] }));
}

Object.assign(QUnit.config, {
  autostart: false,
  testTimeout: TEST_DEADLINE_MS,
  filter,
  failOnZeroTests: !filter,
});
QUnit.log(({ result, message, actual, expected, source }) => {
  if (result) return;
  const values =
    actual === undefined && expected === undefined ? '' : inspect({ actual, expected }, { depth: 8 });
  details.push(...[message, values, source?.split('\n').slice(0, 8).join('\n')].filter(Boolean));
});
QUnit.testDone(({ module, name, failed, skipped }) => {
  const status = failed > 0 ? 'failed' : skipped ? 'skipped' : 'passed';
  send({ name: [module, name].filter(Boolean).join(' > '), status, details });
  details = [];
});
QUnit.done(() => {
  process.exitCode = 0;
  realSetTimeout(() => {
    console.error(`The tests left something running: ${process.getActiveResourcesInfo().join(', ')}`);
    process.exit(1);
  }, EXIT_DEADLINE_MS).unref();
});

// Stays a failure if the event loop empties before the last test has finished.
process.exitCode = 1;
await import(pathToFileURL(file).href);
QUnit.start();
