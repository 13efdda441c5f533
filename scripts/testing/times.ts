// Remembers how long each test file took, since a slow file that starts last leaves the other cores idle.
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { isInDefaultSuite, isOfOnePackage } from './suites.ts';

const TIMES_FILE = 'node_modules/.cache/test-times.json';
const BYTES_A_SECOND = 1000;
/** These files are short, but wait for real timeouts or run a shared suite. */
const WAITS_LONG = /slow-registration|contract-test|memory-test/;

/** Seconds, by file. */
export type Times = Record<string, number>;

function readTimes(): Times {
  try {
    return { ...(JSON.parse(readFileSync(TIMES_FILE, 'utf8')) as Times) };
  } catch {
    // The times only affect the order, so a record that is missing or damaged is as good as an empty one.
    return {};
  }
}

/** For a file that has not run here: longer files take longer, and much longer when they start whole apps. */
function guessSeconds(file: string): number {
  const weight = WAITS_LONG.test(file) ? 100 : isOfOnePackage(file) ? 1 : isInDefaultSuite(file) ? 10 : 100;
  return (weight * statSync(file).size) / BYTES_A_SECOND;
}

export function slowestFirst(files: string[]): string[] {
  const times = readTimes();
  const secondsOf = (file: string): number => times[file] ?? guessSeconds(file);
  return files.toSorted((a, b) => secondsOf(b) - secondsOf(a));
}

export function recordTimes(times: Times): void {
  mkdirSync(dirname(TIMES_FILE), { recursive: true });
  writeFileSync(TIMES_FILE, JSON.stringify({ ...readTimes(), ...times }, null, 2));
}
