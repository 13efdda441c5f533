// Finds what a route names, and refuses what the caller may not do.
import { z } from 'zod';
import { messagePayload, type Post } from '../../messages/post.ts';
import { checkCanSee } from '../../messages/sending.ts';
import type { Channel } from '../../world/channel.ts';
import type { Guild, Member, Role } from '../../world/guild.ts';
import { allows, requirePermissions, type PermissionName } from '../../world/permissions.ts';
import { compareIds } from '../../world/snowflakes.ts';
import { checkNotArchived } from '../../world/threads.ts';
import { apiError, found } from '../api-error.ts';
import { parseForm, snowflake } from '../form.ts';
import type { Call } from '../router.ts';

const pageForm = z.object({ before: snowflake, after: snowflake }).partial();

export function channelOf({ world, actor, param }: Call, ...needed: PermissionName[]): Channel {
  const channel = found(world.channels.get(param('channel_id')), 'unknownChannel');
  checkCanSee(channel, actor);
  requirePermissions(channel.permissionsOf(actor), needed);
  return channel;
}

/** Finds a channel of a guild that is not a thread. */
export function guildChannelOf(call: Call, ...needed: PermissionName[]): { guild: Guild; channel: Channel } {
  const channel = channelOf(call);
  const held = channel.permissionsOf(call.actor);
  if (!channel.guild) throw apiError('notInDms');
  if (channel.isThread) throw apiError('wrongChannelType');
  // Whoever cannot connect to a voice channel cannot manage it either.
  if (channel.isVoice && !allows(held, 'Connect')) throw apiError('missingAccess').because('Connect');
  requirePermissions(held, needed);
  return { guild: channel.guild, channel };
}

/** Ephemeral messages cannot be reached through their channel. */
export function findPost({ world }: Call, channel: Channel, id: string): Post | undefined {
  const post = world.posts.get(id);
  return post?.channel === channel && !post.message.ephemeral ? post : undefined;
}

export function postOf(call: Call, ...needed: PermissionName[]): Post {
  return found(findPost(call, channelOf(call, ...needed), call.param('message_id')), 'unknownMessage');
}

/** Finds a message to delete, pin or react to, none of which an archived thread allows. */
export function changeablePostOf(call: Call, ...needed: PermissionName[]): Post {
  const post = postOf(call, ...needed);
  checkNotArchived(post.channel);
  return post;
}

export function guildOf({ world, actor, param }: Call, ...needed: PermissionName[]): Guild {
  const guild = found(world.guilds.get(param('guild_id')), 'unknownGuild');
  if (!guild.members.has(actor.id)) throw apiError('missingAccess');
  requirePermissions(guild.permissionsOf(actor), needed);
  return guild;
}

/** The user that the route names. A route with `@me` in that place names the caller. */
export function userIdOf({ actor, param }: Call): string {
  return param('user_id') || actor.id;
}

export function memberOf(call: Call, guild: Guild = guildOf(call)): Member {
  return found(guild.members.get(userIdOf(call)), 'unknownMember');
}

export function roleIn(guild: Guild, id: string): Role {
  return found(
    guild.roles.find(role => role.id === id),
    'unknownRole',
  );
}

/** A bot can list members only when the GuildMembers intent is switched on for its application. */
export function requireMembersIntent({ world, actor }: Call): void {
  if (actor === world.bot && !world.options.privilegedIntents.includes('GuildMembers'))
    throw apiError('missingAccess');
}

/** Over REST only the application's setting decides whether content is shown. */
export function showPost({ world }: Call, post: Post): object {
  return messagePayload(world, post, world.options.privilegedIntents.includes('MessageContent'));
}

export function limitOf({ request }: Call, { usual, max }: { usual: number; max: number }): number {
  return parseForm(z.coerce.number().int().min(1).max(max).default(usual), request.query.limit, 'limit');
}

/** The page that `before`, `after` and `limit` ask for, in order of id. With `newestFirst`, it starts from the end. */
export function pageOf<Item>(
  call: Call,
  items: Iterable<Item>,
  idOf: (item: Item) => string,
  size: { usual: number; max: number; newestFirst?: boolean },
): Item[] {
  const { before, after } = parseForm(pageForm, call.request.query);
  const limit = limitOf(call, size);
  const sorted = [...items]
    .filter(
      item =>
        (!before || compareIds(idOf(item), before) < 0) && (!after || compareIds(idOf(item), after) > 0),
    )
    .sort((a, b) => compareIds(idOf(a), idOf(b)));
  if (size.newestFirst && !after) return sorted.slice(-limit).reverse();
  return before ? sorted.slice(-limit) : sorted.slice(0, limit);
}
