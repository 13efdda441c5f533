import { codeOf, describeError, messageOf, settingsFromEnvironment, withDeadline } from '@stonyx/internal';
import { parentSettings } from '../config/host-settings.ts';
import { flushLogFiles, log } from '../log/log.ts';

const FLUSH_DEADLINE_MS = 2000;
/** Discord or the socket server has refused this login, and would refuse the next. */
const FINAL_REFUSALS: unknown[] = [
  'TOKEN_INVALID',
  'INTENTS_REFUSED',
  'WRONG_KEY',
  'LOGIN_REFUSED',
  'TOKEN_REFUSED',
  'INVALID_TOKEN',
];

/** A supervisor can ask for an exit code of its own for the failures that a restart cannot mend. */
export function exitCodeFor(error: unknown): number {
  return FINAL_REFUSALS.includes(codeOf(error)) ? settingsFromEnvironment(parentSettings).refusalExitCode : 1;
}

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
