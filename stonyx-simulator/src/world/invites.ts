import { apiError } from '../rest/api-error.ts';
import type { Channel } from './channel.ts';
import { isoTime } from './clock.ts';
import type { Guild } from './guild.ts';
import { allows } from './permissions.ts';
import { userPayload, type User } from './user.ts';
import type { World } from './world.ts';

export interface Invite {
  readonly code: string;
  readonly guild: Guild;
  readonly channel: Channel;
  readonly inviter: User;
  readonly createdAt: number;
  /** In seconds. 0 means no limit, here and in `max_uses`. */
  readonly max_age: number;
  readonly max_uses: number;
  /** It is only reported back. */
  readonly temporary: boolean;
  uses: number;
}

function expiryOf({ createdAt, max_age }: Invite): number {
  return max_age === 0 ? Infinity : createdAt + max_age * 1000;
}

/** The invites that still work. Discord sends no event when one expires. */
export function liveInvites(world: World): Invite[] {
  for (const invite of world.invites.values()) {
    if (expiryOf(invite) <= world.clock.now()) world.invites.delete(invite.code);
  }
  return [...world.invites.values()];
}

export function invitePayload(invite: Invite): object {
  const { code, guild, channel, inviter, max_age } = invite;
  return {
    type: 0,
    code,
    inviter: userPayload(inviter),
    expires_at: max_age === 0 ? null : isoTime(expiryOf(invite)),
    channel: { id: channel.id, type: channel.type, name: channel.name },
    guild_id: guild.id,
    guild: {
      id: guild.id,
      name: guild.name,
      features: [],
      verification_level: 0,
      nsfw_level: 0,
      nsfw: false,
      premium_subscription_count: 0,
      splash: null,
      banner: null,
      description: null,
      icon: null,
      vanity_url_code: null,
    },
  };
}

/** What only the inviter and the guild's managers see. */
export function inviteMetadata({ code, uses, max_uses, max_age, temporary, createdAt }: Invite): object {
  return { code, uses, max_uses, max_age, temporary, created_at: isoTime(createdAt) };
}

function announce(world: World, { guild, channel }: Invite, event: string, data: object): void {
  if (allows(channel.permissionsOf(world.bot), 'ManageChannels'))
    guild.announce(event, { ...data, channel_id: channel.id });
}

export function addInvite(world: World, invite: Invite): void {
  world.invites.set(invite.code, invite);
  announce(world, invite, 'INVITE_CREATE', {
    ...inviteMetadata(invite),
    inviter: userPayload(invite.inviter),
  });
}

export function deleteInvite(world: World, invite: Invite): void {
  world.invites.delete(invite.code);
  announce(world, invite, 'INVITE_DELETE', { code: invite.code });
}

/** Takes a code, or a link that ends in one. */
export function useInvite(world: World, guild: Guild, link: string): void {
  const invite = liveInvites(world).find(({ code }) => code === link.split('/').at(-1));
  if (invite?.guild !== guild) throw apiError('unknownInvite');
  if (++invite.uses === invite.max_uses) deleteInvite(world, invite);
}
