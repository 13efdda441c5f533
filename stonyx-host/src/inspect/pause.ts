import { messageOf } from '@stonyx/internal';
import { log } from '../log/log.ts';
import type { ArgumentTypes } from './arguments.ts';
import { ConsoleSession, type ConsoleCommand } from './session.ts';
import { runConsole } from './terminal.ts';

export interface PauseOptions<State, Commands> {
  /** A name that the console shows, to tell this pause from others. */
  label?: string;
  commands?: { [Name in keyof Commands]: ConsoleCommand<State, Commands[Name]> };
}

const MAX_PAUSES = 16;

// There is one terminal, so pauses take turns.
let lastPause = Promise.resolve();
let pauses = 0;
let hasWarned = false;

/**
 * Stops the caller while you read and change `state` at a console. The rest of the app keeps running. It
 * resolves with that same object, and does so at once unless NODE_ENV is "development".
 *
 * @example
 * const cart = await pause({ items: ['tea'] }, { label: 'checkout' });
 */
export async function pause<
  State extends object,
  const Commands extends Record<string, unknown> = Record<string, ArgumentTypes>,
>(state: State, { label, commands }: PauseOptions<State, Commands> = {}): Promise<State> {
  if (process.env.NODE_ENV !== 'development') {
    if (!hasWarned) log.record('warn', 'pause() is skipped, because NODE_ENV is not "development".');
    hasWarned = true;
    return state;
  }
  if (pauses >= MAX_PAUSES) {
    log.record('warn', `pause() is skipped, because ${MAX_PAUSES} pauses are already waiting.`);
    return state;
  }

  const session = new ConsoleSession(state, commands as Record<string, ConsoleCommand<State>> | undefined);
  const greeting = `Paused${label ? ` at ${label}` : ''}. Type show, set <path> <value>, help, or quit to resume.`;
  pauses++;
  lastPause = lastPause
    .then(() => runConsole(session, greeting))
    .catch((error: unknown) => log.record('warn', `pause() is skipped: ${messageOf(error)}.`))
    .finally(() => pauses--);
  await lastPause;
  return state;
}
