// Finds what a route names, and refuses what the bot may not do.
import { z } from 'zod';
import { messagePayload, type Post } from '../../messages/post.ts';
import type { Channel } from '../../world/channel.ts';
import type { Guild } from '../../world/guild.ts';
import { allows, type PermissionName } from '../../world/permissions.ts';
import { checkNotArchived } from '../../world/threads.ts';
import { apiError, found } from '../api-error.ts';
import { parseForm } from '../form.ts';
import type { Call } from '../router.ts';

export function requirePermissions(held: bigint, needed: PermissionName[]): void {
  if (!needed.every(name => allows(held, name))) throw apiError('missingPermissions');
}

export function channelOf({ world, param }: Call, ...needed: PermissionName[]): Channel {
  const channel = found(world.channels.get(param('channel_id')), 'unknownChannel');
  if (!channel.isVisibleToBot) throw apiError('missingAccess');
  requirePermissions(channel.permissionsOf(world.bot), needed);
  return channel;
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

export function guildOf({ world, param }: Call, ...needed: PermissionName[]): Guild {
  const guild = found(world.guilds.get(param('guild_id')), 'unknownGuild');
  requirePermissions(guild.permissionsOf(guild.admit(world.bot)), needed);
  return guild;
}

/** Over REST only the application's setting decides whether content is shown. */
export function showPost({ world }: Call, post: Post): object {
  return messagePayload(world, post, world.options.privilegedIntents.includes('MessageContent'));
}

export function limitOf({ request }: Call, { usual, max }: { usual: number; max: number }): number {
  return parseForm(z.coerce.number().int().min(1).max(max).default(usual), request.query.limit, 'limit');
}
