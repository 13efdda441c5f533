import { randomBytes } from 'node:crypto';
import { AuditLogEvent } from 'discord-api-types/v10';
import { z } from 'zod';
import { audit, changesBetween } from '../../world/audit-log.ts';
import {
  addInvite,
  deleteInvite,
  inviteMetadata,
  invitePayload,
  liveInvites,
  type Invite,
} from '../../world/invites.ts';
import { allows, requirePermissions } from '../../world/permissions.ts';
import { UnsupportedError, apiError, found } from '../api-error.ts';
import { given, parseForm } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import { channelOf, guildChannelOf, guildOf } from './access.ts';

const MAX_INVITES = 1000;
const DAY_SECONDS = 86_400;

const inviteForm = z.object({
  max_age: z
    .int()
    .min(0)
    .max(7 * DAY_SECONDS)
    .nullish(),
  max_uses: z.int().min(0).max(100).nullish(),
  temporary: z.boolean().nullish(),
  unique: z.boolean().nullish(),
  target_type: z.int().nullish(),
  role_ids: z.array(z.unknown()).nullish(),
});

function withMetadata(invite: Invite): object {
  return { ...invitePayload(invite), ...inviteMetadata(invite) };
}

function inviteOf({ world, param }: Call): Invite {
  return found(
    liveInvites(world).find(({ code }) => code === param('code')),
    'unknownInvite',
  );
}

function create(call: Call): object {
  const { world, actor } = call;
  const { guild, channel } = guildChannelOf(call, 'CreateInstantInvite');
  const form = given(parseForm(inviteForm, call.request.body ?? {}));
  const { max_age = DAY_SECONDS, max_uses = 0, temporary = false } = form;
  if (form.target_type || form.role_ids?.length) throw new UnsupportedError('targets and roles');
  if (channel.isCategory) throw apiError('unknownChannel');
  const others = liveInvites(world).filter(each => each.guild === guild);
  const alike = others.find(
    each =>
      each.channel === channel &&
      each.inviter === actor &&
      each.max_age === max_age &&
      each.max_uses === max_uses &&
      each.temporary === temporary,
  );
  if (alike && !form.unique) return withMetadata(alike);
  if (others.length >= MAX_INVITES) throw apiError('tooManyInvites');

  const code = randomBytes(5).toString('hex');
  const invite = {
    code,
    guild,
    channel,
    inviter: actor,
    createdAt: world.clock.now(),
    max_age,
    max_uses,
    temporary,
    uses: 0,
  };
  addInvite(world, invite);
  audit(call, guild, AuditLogEvent.InviteCreate, null, {
    changes: changesBetween(undefined, audited(invite)),
  });
  return withMetadata(invite);
}

function audited(invite: Invite): object {
  return { ...inviteMetadata(invite), channel_id: invite.channel.id, inviter_id: invite.inviter.id };
}

export const inviteEndpoints: Endpoints = {
  'POST /channels/{channel_id}/invites': create,
  'GET /channels/{channel_id}/invites': call => {
    const channel = channelOf(call, 'ManageChannels');
    return liveInvites(call.world)
      .filter(each => each.channel === channel)
      .map(withMetadata);
  },
  'GET /guilds/{guild_id}/invites': call => {
    const guild = guildOf(call);
    const held = guild.permissionsOf(call.actor);
    if (!allows(held, 'ViewAuditLog')) requirePermissions(held, ['ManageGuild']);
    const show = allows(held, 'ManageGuild') ? withMetadata : invitePayload;
    return liveInvites(call.world)
      .filter(each => each.guild === guild)
      .map(show);
  },
  'GET /invites/{code}': call => {
    const invite = inviteOf(call);
    const counts = { approximate_member_count: invite.guild.members.size, approximate_presence_count: 0 };
    return { ...invitePayload(invite), ...(call.request.query.with_counts === 'true' && counts) };
  },
  'DELETE /invites/{code}': call => {
    const invite = inviteOf(call);
    if (!allows(invite.guild.permissionsOf(call.actor), 'ManageGuild'))
      requirePermissions(invite.channel.permissionsOf(call.actor), ['ManageChannels']);
    deleteInvite(call.world, invite);
    audit(call, invite.guild, AuditLogEvent.InviteDelete, null, {
      changes: changesBetween(audited(invite), undefined),
    });
    return invitePayload(invite);
  },
};
