// What `stonyx dev` and `stonyx simulate` share: the prompt, the playground, `--run` and an orderly end.
import { once } from 'node:events';
import { join } from 'node:path';
import { Outcomes } from '../app/outcomes.ts';
import { Supervisor, type SupervisorOptions } from '../app/supervisor.ts';
import { Playground } from '../playground/playground.ts';
import type { ForeignBot } from '../simulate/foreign-bot.ts';
import { hasOwnEntry } from '../simulate/own-entry.ts';
import type { Simulator } from '../simulator.ts';
import { Actions } from './actions.ts';
import type { Flags } from './flags.ts';
import { populate } from './people.ts';
import { runPrompt } from './prompt.ts';
import { remindToRestart } from './reminders.ts';
import { Screen, hasColours, paint } from './screen.ts';
import { SharedConsole } from './shared-console.ts';
import { TerminalUser } from './terminal-user.ts';
import { Transcript } from './transcript.ts';

/** A reply can be edited for 15 minutes, so no command is worth a longer wait. */
export const COMMAND_TIMEOUT_MS = 15 * 60_000;
export const COLOUR_VARIABLES: Record<string, string> = hasColours ? { FORCE_COLOR: '1' } : {};
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const INTERRUPTED_EXIT_CODE = 130;

export interface Session {
  flags: Flags;
  cwd: string;
  screen: Screen;
  stopping: AbortController;
  /** Cleanups run in reverse order. If shutdown has already begun, this runs the cleanup at once and throws. */
  atEnd: (cleanup: () => unknown) => void;
}

export function supervise(
  { cwd, flags, screen, atEnd }: Session,
  options: Pick<SupervisorOptions, 'simulator' | 'foreignBot'>,
  sharedConsole?: SharedConsole,
): Supervisor {
  // An existing bot may choose its folders or its servers by this variable.
  const keepsMode = process.env.NODE_ENV === 'production' && hasOwnEntry(cwd);
  const supervisor = new Supervisor({
    ...options,
    cwd,
    env: {
      ...COLOUR_VARIABLES,
      STONYX_CONSOLE: sharedConsole?.path ?? '',
      SOCKET_WRITE_TYPES: 'true',
      ...(keepsMode && { NODE_ENV: 'production' }),
    },
    settingsDir: join(cwd, '.stonyx', 'settings'),
    watch: !flags.run,
    inBackground: false,
  });
  supervisor.activity.on('line', ({ source, text }) =>
    screen.print(`${paint('dim', `[${source}]`)} ${text}`),
  );
  atEnd(() => supervisor.stop());
  return supervisor;
}

function forever(): Promise<never> {
  return new Promise(() => {});
}

/** Starts the bot on this simulator, and takes input for it. Resolves with whether all went well. */
export async function interact(
  session: Session,
  simulator: Simulator,
  foreignBot?: ForeignBot,
): Promise<boolean> {
  const { flags, cwd, screen, stopping, atEnd } = session;
  atEnd(() => simulator.close());
  populate(simulator);
  const sharedConsole = flags.run ? undefined : new SharedConsole();
  await sharedConsole?.listen();
  atEnd(() => sharedConsole?.close());

  const supervisor = supervise(session, { simulator, foreignBot }, sharedConsole);
  const terminalUser = new TerminalUser(
    simulator,
    new Outcomes(simulator.world, supervisor),
    new Transcript(simulator, screen, cwd),
  );
  const actions = new Actions(terminalUser, supervisor, screen, () => stopping.abort());
  if (flags.as !== undefined) terminalUser.become(flags.as);
  if (!sharedConsole) {
    await supervisor.start(flags.workers);
    // An existing bot's own listeners may take a message and rightly say nothing.
    const needsReply = !supervisor.hasOwnCommands;
    for (const line of flags.run ?? []) {
      screen.print(`${paint('bold', terminalUser.person.name)} > ${line}`);
      if (!(await actions.perform(line.trim(), { needsReply }))) return false;
    }
    return true;
  }

  const playground = new Playground(simulator, supervisor);
  const address = await playground.listen(flags.port);
  atEnd(() => playground.close());
  await supervisor.start(flags.workers);
  atEnd(remindToRestart(cwd, supervisor, screen));
  const example = terminalUser.commands[0] ? `/${terminalUser.commands[0].path}` : 'a message';
  screen.print(`\nPlayground: ${paint('cyan', address)}\nReady. Type ${example}, or :help. Ctrl-C stops.\n`);
  return (
    (await runPrompt({ actions, terminalUser, screen, sharedConsole, signal: stopping.signal })) ?? forever()
  );
}

/** Runs until the work ends or a signal arrives. It resolves once every process that was started has ended. */
export async function runSession(
  flags: Flags,
  cwd: string,
  work: (session: Session) => Promise<boolean>,
): Promise<void> {
  const stopping = new AbortController();
  const cleanups: (() => unknown)[] = [];
  const atEnd = (cleanup: () => unknown): void => {
    if (stopping.signal.aborted) cleanup();
    stopping.signal.throwIfAborted();
    cleanups.unshift(cleanup);
  };
  const stop = (): void => stopping.abort();
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  process.stdout.on('error', stop);

  const working = work({ flags, cwd, screen: new Screen(), stopping, atEnd });
  try {
    const isWell = await Promise.race([working, once(stopping.signal, 'abort').then(() => undefined)]);
    if (isWell === undefined) process.exitCode = flags.run ? INTERRUPTED_EXIT_CODE : 0;
    else process.exitCode = isWell ? 0 : 1;
  } finally {
    stop();
    for (const cleanup of cleanups) await cleanup();
  }
}
