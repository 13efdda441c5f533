import { codeOf, describeError, messageOf, withDeadline } from '@stonyx/internal';
import { flushLogFiles, log } from '../log/log.ts';

const FLUSH_DEADLINE_MS = 2000;

export function reportFailure(error: unknown): void {
  const isBadArgument = String(codeOf(error)).startsWith('ERR_PARSE_ARGS');
  log.record(
    'error',
    isBadArgument ? `${messageOf(error)}\nRun "stonyx help" for usage.` : describeError(error),
  );
}

/** Ends the process once what it has logged is written. */
export async function exit(code: number): Promise<never> {
  const streams = [process.stdout, process.stderr].map(
    stream => new Promise(resolve => stream.on('error', resolve).write('', resolve)),
  );
  await withDeadline(Promise.all([flushLogFiles(), ...streams]), FLUSH_DEADLINE_MS, () => {});
  process.exit(code);
}
