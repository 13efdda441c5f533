import { ChannelType } from 'discord-api-types/v10';
import type { SimulatorOptions } from '../options.ts';
import { Simulator } from '../simulator.ts';
import type { Role } from '../world/guild.ts';
import type { ConfigId, IdKind } from './config-ids.ts';

const STAFF_ROLE = /admin|mod|staff|owner|dev/;

/**
 * Starts a simulator that has the ids of a bot's config. The options outrank them. Of several servers, the one for
 * development is the first, since a bot registers its commands there.
 */
export async function startWithIds(
  found: ConfigId[],
  options: SimulatorOptions,
  ownerId: string | undefined,
): Promise<Simulator> {
  const chosen = [options.applicationId, options.guildId, ownerId];
  const all = (kind: IdKind): ConfigId[] =>
    found.filter(each => each.kind === kind && !chosen.includes(each.id));
  const guilds = all('guild');
  const guildId = options.guildId ?? (guilds.find(({ name }) => /dev|test/.test(name)) ?? guilds[0])?.id;
  const applicationId = options.applicationId ?? all('application')[0]?.id;
  const simulator = await Simulator.start({ ...options, guildId, applicationId });
  try {
    const { guild } = simulator;
    for (const { id, name } of guilds) if (id !== guildId) simulator.addGuild(name || `Server ${id}`, { id });
    for (const { id, name } of all('category'))
      guild.addChannel(name || 'category', { id, type: ChannelType.GuildCategory });
    for (const { id, name } of all('channel')) {
      const type = name.includes('voice') ? ChannelType.GuildVoice : ChannelType.GuildText;
      guild.addChannel(name || 'channel', { id, type });
    }
    const roles: Role[] = all('role').map(({ id, name }) => guild.addRole(name || 'role', { id }));
    const owners = [ownerId ?? [], all('owner').map(({ id }) => id)].flat();
    for (const [index, id] of owners.entries())
      simulator.member(index === 0 ? 'developer' : `developer${index + 1}`, { id });
    const staff = roles.filter(({ name }) => STAFF_ROLE.test(name));
    if (staff.length > 0) simulator.member('developer', { roles: staff });
    return simulator;
  } catch (error) {
    await simulator.close();
    throw error;
  }
}
