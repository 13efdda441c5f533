import { didYouMean, printable } from '@stonyx/internal';
import { invalidInput } from '../errors.ts';
import type { MemberOptions } from '../people/members.ts';
import type { Person } from '../people/person.ts';
import type { Simulator } from '../simulator.ts';
import type { Channel } from '../world/channel.ts';
import type { Guild } from '../world/guild.ts';

/** The people of `stonyx dev`, one for each usual level of permission. The first is the default. */
export const DEV_PEOPLE = [
  { name: 'developer', about: 'Admin, owns the bot' },
  { name: 'owner', about: 'Owns the server' },
  { name: 'moderator', about: 'Manages the server' },
  { name: 'mina', about: 'An ordinary member' },
] as const;

export function populate(simulator: Simulator): void {
  const { guild } = simulator;
  const role = (
    name: string,
    permissions: MemberOptions['permissions'],
    kept: string[] = [],
  ): MemberOptions => ({
    roles: [...kept, guild.addRole(name, { permissions })],
  });
  simulator.member('mina');
  simulator.member(
    'moderator',
    role('Moderators', ['ManageGuild', 'ManageMessages', 'KickMembers', 'BanMembers', 'ModerateMembers']),
  );
  simulator.member('developer', role('Admins', ['Administrator'], simulator.member('developer').roles));
  guild.addChannel('random');
}

/** The channels and threads that a person can write in. */
export function textChannels({ channels }: Guild): Channel[] {
  return channels.filter(channel => !channel.isCategory && !channel.isForum);
}

/** A channel's name, or `dm`. A bot often gives its threads the same name, so the later ones are numbered. */
export function placeOf(channel: Channel): string {
  const { guild, name } = channel;
  if (!guild) return 'dm';
  const earlier =
    textChannels(guild)
      .filter(each => each.name === name)
      .indexOf(channel) + Number(name === 'dm');
  return earlier > 0 ? `${name} (${earlier + 1})` : name;
}

/** Finds the person of this name, in a channel or `dm`. A new or kicked person becomes a member. */
export function personIn(simulator: Simulator, name: string, place: string): Person {
  if (!/^[\p{L}\p{N}._-]{1,32}$/u.test(name) || name === simulator.bot.name) {
    throw invalidInput(
      `"${name}" cannot be a person's name.`,
      `Use ${DEV_PEOPLE.map(each => each.name).join(', ')} or a new one-word name.`,
    );
  }
  const channels = textChannels(simulator.guild);
  const wanted = place.replace(/^#/, '').toLowerCase();
  const channel =
    channels.find(each => placeOf(each) === place) ??
    channels.find(each => placeOf(each).toLowerCase() === wanted);
  if (channel) return simulator.member(name).in(channel);
  if (wanted === 'dm') return simulator.member(name).dm;
  const places = [...channels.map(placeOf), 'dm'];
  throw invalidInput(
    `There is no channel "${printable(place)}".`,
    didYouMean(wanted, places) ?? `Use ${places.join(', ')}.`,
  );
}

/** Turns `@mina`, `@Admins` and `#general` into mentions, as Discord's client does. */
export function withMentions(simulator: Simulator, text: string): string {
  const { world, guild } = simulator;
  return text.replace(/(?<!\S)([@#])([\p{L}\p{N}_-]+)/gu, (written, sign: string, name: string) => {
    const channel = guild.channels.find(each => each.name === name);
    if (sign === '#') return channel ? `<#${channel.id}>` : written;
    const user = world.findAccount(name);
    const role = guild.roles.find(each => each.name === name);
    return user ? `<@${user.id}>` : role ? `<@&${role.id}>` : written;
  });
}

/** @internal The reverse of `withMentions`: shows the mentions of people, roles, channels, commands and emoji as names. */
export function withNames({ world }: Simulator, text: string): string {
  const roles = [...world.guilds.values()].flatMap(guild => guild.roles);
  return text
    .replace(/<(@[!&]?|#)(\d+)>/g, (mention, kind: string, id: string) => {
      const found =
        kind === '#'
          ? world.channels.get(id)
          : kind === '@&'
            ? roles.find(role => role.id === id)
            : world.accounts.get(id);
      return found ? `${kind[0]}${found.name.replace(/^@/, '')}` : mention;
    })
    .replace(/<(\/[^:<>\n]{1,100}):\d+>/g, '$1')
    .replace(/<a?(:\w+:)\d+>/g, '$1');
}
