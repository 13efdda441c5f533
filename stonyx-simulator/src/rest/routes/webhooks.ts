// Making and managing a channel's webhooks.
import { randomBytes } from 'node:crypto';
import { AuditLogEvent } from 'discord-api-types/v10';
import { z } from 'zod';
import { audit, changesBetween } from '../../world/audit-log.ts';
import type { Channel } from '../../world/channel.ts';
import { requirePermissions } from '../../world/permissions.ts';
import { webhookPayload, type Webhook } from '../../world/webhooks.ts';
import { apiError, found } from '../api-error.ts';
import { fault, parseForm, snowflake, text } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import { guildChannelOf, guildOf } from './access.ts';

const MAX_WEBHOOKS_IN_CHANNEL = 15;
/** This gives the 68 characters that libraries look for in a webhook's URL. */
const TOKEN_BYTES = 34;

export const webhookName = text(1, 80).refine(
  name => !/clyde|discord/i.test(name),
  fault('USERNAME_INVALID_CONTAINS', 'Username cannot contain "clyde" or "discord"'),
);
const createForm = z.object({ name: webhookName });
const editForm = z.object({ name: webhookName.nullish(), channel_id: snowflake.nullish() });

/** A route with the webhook's token needs no permission. */
export function webhookOf({ world, actor, param }: Call): Webhook {
  const webhook = found(world.webhooks.get(param('webhook_id')), 'unknownWebhook');
  const token = param('webhook_token');
  if (!token) requirePermissions(webhook.channel.permissionsOf(actor), ['ManageWebhooks']);
  else if (token !== webhook.token) throw apiError('invalidWebhookToken');
  return webhook;
}

function webhooksWhere({ world }: Call, isWanted: (webhook: Webhook) => boolean): object[] {
  return [...world.webhooks.values()].filter(isWanted).map(webhookPayload);
}

function checkHasRoom(call: Call, channel: Channel): void {
  if (channel.isCategory || channel.isThread) throw apiError('wrongChannelType');
  if (webhooksWhere(call, each => each.channel === channel).length >= MAX_WEBHOOKS_IN_CHANNEL)
    throw apiError('tooManyWebhooks');
}

function changed(
  call: Call,
  { id, guild, channel }: Webhook,
  action: AuditLogEvent,
  before?: object,
  after?: object,
): void {
  guild.announce('WEBHOOKS_UPDATE', { channel_id: channel.id });
  if (!call.param('webhook_token'))
    audit(call, guild, action, id, { changes: changesBetween(before, after) });
}

function create(call: Call): object {
  const { guild, channel } = guildChannelOf(call, 'ManageWebhooks');
  const { name } = parseForm(createForm, call.request.body);
  checkHasRoom(call, channel);
  const token = randomBytes(TOKEN_BYTES).toString('hex');
  const webhook = { id: call.world.nextId(), token, guild, channel, name, creator: call.actor };
  call.world.webhooks.set(webhook.id, webhook);
  changed(call, webhook, AuditLogEvent.WebhookCreate, undefined, webhookPayload(webhook));
  return webhookPayload(webhook);
}

function edit(call: Call): object {
  const webhook = webhookOf(call);
  const before = webhookPayload(webhook);
  const { name, channel_id } = parseForm(editForm, call.request.body);
  if (channel_id && channel_id !== webhook.channel.id && !call.param('webhook_token')) {
    const channel = found(
      webhook.guild.channels.find(({ id }) => id === channel_id),
      'unknownChannel',
    );
    requirePermissions(channel.permissionsOf(call.actor), ['ManageWebhooks']);
    checkHasRoom(call, channel);
    webhook.channel = channel;
  }
  webhook.name = name ?? webhook.name;
  changed(call, webhook, AuditLogEvent.WebhookUpdate, before, webhookPayload(webhook));
  return webhookPayload(webhook);
}

function endpointsAt(path: string): Endpoints {
  return {
    [`GET ${path}`]: call => webhookPayload(webhookOf(call)),
    [`PATCH ${path}`]: edit,
    [`DELETE ${path}`]: call => {
      const webhook = webhookOf(call);
      call.world.webhooks.delete(webhook.id);
      changed(call, webhook, AuditLogEvent.WebhookDelete, webhookPayload(webhook));
    },
  };
}

export const webhookEndpoints: Endpoints = {
  'POST /channels/{channel_id}/webhooks': create,
  'GET /channels/{channel_id}/webhooks': call => {
    const { channel } = guildChannelOf(call, 'ManageWebhooks');
    return webhooksWhere(call, each => each.channel === channel);
  },
  'GET /guilds/{guild_id}/webhooks': call => {
    const guild = guildOf(call, 'ManageWebhooks');
    return webhooksWhere(call, each => each.guild === guild);
  },
  ...endpointsAt('/webhooks/{webhook_id}'),
  ...endpointsAt('/webhooks/{webhook_id}/{webhook_token}'),
};
