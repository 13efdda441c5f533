import { isRecord } from '@stonyx/internal';
import { SimulatorError } from '../errors.ts';
import { hasOwnEntry, startForApp } from '../simulate/own-entry.ts';
import { readFlags } from './flags.ts';
import { paint } from './screen.ts';
import { COMMAND_TIMEOUT_MS, interact, runSession, supervise, type Session } from './session.ts';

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

async function runLive(session: Session): Promise<boolean> {
  await checkLiveSettings();
  const supervisor = supervise(session, { simulator: undefined });
  await supervisor.start(session.flags.workers);
  session.screen.print(
    paint('green', 'Running live. Use the commands in your development server; Ctrl-C stops.'),
  );
  await supervisor.bot?.ended;
  return false;
}

async function runSimulated(session: Session): Promise<boolean> {
  session.screen.print(paint('dim', 'Starting the app on a simulated Discord, on this machine…'));
  // The simulated server takes the id of the app's own, so that commands limited to that server are offered.
  const guildId =
    session.flags.guildId ?? /^\d{17,20}$/.exec(process.env.DISCORD_SERVER_ID?.trim() ?? '')?.[0];
  // Nothing says how an existing bot was installed, so it gets every permission, as under `stonyx simulate`.
  const botPermissions =
    session.flags.permissions ?? (hasOwnEntry(session.cwd) ? ['Administrator' as const] : undefined);
  return interact(
    session,
    await startForApp(
      session.cwd,
      {},
      { guildId, botPermissions, waitTimeout: COMMAND_TIMEOUT_MS },
      session.flags.ownerId,
    ),
  );
}

/** `stonyx dev`. */
export async function dev(args: string[], cwd: string): Promise<void> {
  const flags = readFlags(args);
  await runSession(flags, cwd, flags.live ? runLive : runSimulated);
}
