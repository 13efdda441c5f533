import { once } from 'node:events';
import { join } from 'node:path';
import { isRecord } from '@stonyx/internal';
import { Outcomes } from '../app/outcomes.ts';
import { Supervisor } from '../app/supervisor.ts';
import { SimulatorError } from '../errors.ts';
import { Playground } from '../playground/playground.ts';
import { Simulator } from '../simulator.ts';
import { Actions } from './actions.ts';
import { populate } from './people.ts';
import { readFlags, type Flags } from './flags.ts';
import { SharedConsole } from './shared-console.ts';
import { runPrompt } from './prompt.ts';
import { remindToRestart } from './reminders.ts';
import { Screen, hasColours, paint } from './screen.ts';
import { TerminalUser } from './terminal-user.ts';
import { Transcript } from './transcript.ts';

/** A reply can be edited for 15 minutes, so no command is worth a longer wait. */
const COMMAND_TIMEOUT_MS = 15 * 60_000;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const INTERRUPTED_EXIT_CODE = 130;

interface Run {
  flags: Flags;
  cwd: string;
  screen: Screen;
  stopping: AbortController;
  /** Cleanups run in reverse order. If shutdown has already begun, this runs the cleanup at once and throws. */
  atEnd: (cleanup: () => unknown) => void;
}

function supervise(
  { cwd, flags, screen, atEnd }: Run,
  simulator: Simulator | undefined,
  sharedConsole?: SharedConsole,
): Supervisor {
  const env = {
    ...(hasColours && { FORCE_COLOR: '1' }),
    STONYX_CONSOLE: sharedConsole?.path ?? '',
    SOCKET_WRITE_TYPES: 'true',
  };
  const settingsDir = join(cwd, '.stonyx', 'settings');
  const supervisor = new Supervisor({
    cwd,
    simulator,
    env,
    settingsDir,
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

async function checkLiveSettings(): Promise<void> {
  const { default: config } = await import('stonyx/config');
  const discord: unknown = config.discord;
  const missing = (problem: string, fix: string) => new SimulatorError('INVALID_ARGUMENT', { problem, fix });
  if (!isRecord(discord) || !discord.token) {
    throw missing(
      '--live needs a bot token.',
      'Set DISCORD_TOKEN in .env, or leave out --live to use the simulator.',
    );
  }
  if (!discord.devGuildId) {
    throw missing(
      '--live needs a development server, so that unfinished commands reach nobody else.',
      'Set DISCORD_DEV_GUILD_ID in .env to its id.',
    );
  }
}

async function runLive(run: Run): Promise<boolean> {
  await checkLiveSettings();
  const supervisor = supervise(run, undefined);
  await supervisor.start(run.flags.workers);
  run.screen.print(
    paint('green', 'Running live. Use the commands in your development server; Ctrl-C stops.'),
  );
  await supervisor.bot?.ended;
  return false;
}

async function runSimulated(run: Run): Promise<boolean> {
  const { flags, cwd, screen, stopping, atEnd } = run;
  screen.print(paint('dim', 'Starting the app on a simulated Discord, on this machine…'));
  // The simulated server takes the id of the app's own, so that commands limited to that server are offered.
  const guildId = /^\d{17,20}$/.exec(process.env.DISCORD_SERVER_ID?.trim() ?? '')?.[0];
  const simulator = await Simulator.start({ guildId, waitTimeout: COMMAND_TIMEOUT_MS });
  atEnd(() => simulator.close());
  populate(simulator);
  const sharedConsole = flags.run ? undefined : new SharedConsole();
  await sharedConsole?.listen();
  atEnd(() => sharedConsole?.close());

  const supervisor = supervise(run, simulator, sharedConsole);
  const terminalUser = new TerminalUser(
    simulator,
    new Outcomes(simulator.world, supervisor),
    new Transcript(simulator, screen, cwd),
  );
  const actions = new Actions(terminalUser, supervisor, screen, () => stopping.abort());
  if (flags.as !== undefined) terminalUser.become(flags.as);
  if (!sharedConsole) {
    await supervisor.start(flags.workers);
    for (const line of flags.run ?? []) {
      screen.print(`${paint('bold', terminalUser.person.name)} > ${line}`);
      if (!(await actions.perform(line.trim(), { needsReply: true }))) return false;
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

/** `stonyx dev`. It resolves once every process that it started has ended. */
export async function dev(args: string[], cwd: string): Promise<void> {
  const flags = readFlags(args);
  const stopping = new AbortController();
  const cleanups: (() => unknown)[] = [];
  const atEnd = (cleanup: () => unknown): void => {
    if (stopping.signal.aborted) cleanup();
    stopping.signal.throwIfAborted();
    cleanups.unshift(cleanup);
  };
  const run: Run = { flags, cwd, screen: new Screen(), stopping, atEnd };
  const stop = (): void => stopping.abort();
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  process.stdout.on('error', stop);

  const work = flags.live ? runLive(run) : runSimulated(run);
  try {
    const isWell = await Promise.race([work, once(stopping.signal, 'abort').then(() => undefined)]);
    if (isWell === undefined) process.exitCode = flags.run ? INTERRUPTED_EXIT_CODE : 0;
    else process.exitCode = isWell ? 0 : 1;
  } finally {
    stop();
    for (const cleanup of cleanups) await cleanup();
  }
}
