import type { SimulatorOptions } from '@stonyx/simulator';
import { useSimulator } from './bot.ts';

const INTENTS = [
  'Guilds',
  'GuildMessages',
  'MessageContent',
  'GuildMembers',
  'GuildModeration',
  'GuildVoiceStates',
  'GuildInvites',
] as const;

/** Starts a bot whose role has just these permissions, and records the gateway events that it gets. */
export function useModerator(hooks: NestedHooks) {
  const { start, login } = useSimulator(hooks);

  async function startWith(botPermissions: SimulatorOptions['botPermissions']) {
    const context = await start(
      { botPermissions },
      { intents: INTENTS, rest: { globalRequestsPerSecond: Infinity } },
    );
    const { sim, client } = context;
    const events: string[] = [];
    client.on('raw', ({ t }) => events.push(t));
    /** The names of the events that an action causes. */
    async function heard(act: () => unknown) {
      await sim.gateway.flush();
      events.length = 0;
      await act();
      await sim.gateway.flush();
      return events.splice(0);
    }
    return { ...context, heard, guild: client.guilds.cache.get(sim.guild.id)!, owner: sim.member('owner') };
  }

  return { startWith, login };
}
