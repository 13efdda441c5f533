import { ForeignBot } from '../simulate/foreign-bot.ts';
import { readSimulateFlags } from './flags.ts';
import { paint } from './screen.ts';
import { COLOUR_VARIABLES, COMMAND_TIMEOUT_MS, interact, runSession } from './session.ts';

/** `stonyx simulate`. */
export function simulate(args: string[], cwd: string): Promise<void> {
  const { command, ...flags } = readSimulateFlags(args);
  return runSession(flags, cwd, async session => {
    const bot = await ForeignBot.prepare({
      command,
      cwd,
      env: COLOUR_VARIABLES,
      ownerId: flags.ownerId,
      // Nothing says how the bot was installed, so by default it gets every permission and both kinds of install.
      simulator: {
        guildId: flags.guildId,
        waitTimeout: COMMAND_TIMEOUT_MS,
        botPermissions: flags.permissions ?? ['Administrator'],
        integrationTypes: [0, 1],
      },
    });
    const adopted = bot.ids.map(({ kind, name }) => (name ? `${kind} ${name}` : kind)).join(', ');
    session.screen.print(paint('dim', 'Starting the bot on a simulated Discord, on this machine…'));
    if (adopted) session.screen.print(paint('dim', `Using these ids from its config: ${adopted}.`));
    return interact(session, bot.simulator, bot);
  });
}
