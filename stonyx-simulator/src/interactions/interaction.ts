import { randomUUID } from 'node:crypto';
import { isRecord } from '@stonyx/internal';
import { InteractionType } from 'discord-api-types/v10';
import { messagePayload, type Post } from '../messages/post.ts';
import type { Channel } from '../world/channel.ts';
import type { Member } from '../world/guild.ts';
import { channelPayload, memberPayload } from '../world/payloads.ts';
import { allows } from '../world/permissions.ts';
import { attachmentLimitOf, userPayload, type Account } from '../world/user.ts';
import type { World } from '../world/world.ts';
import { Exchange, type ExchangeFacts } from './exchange.ts';
import {
  appPermissions,
  contextOf,
  installationFor,
  isUserInstallOnly,
  type Installation,
} from './installation.ts';

/** Who acts, and where. */
export interface Actor {
  user: Account;
  channel: Channel;
  /** Undefined in a DM. */
  member: Member | undefined;
}

export interface Input {
  type: InteractionType;
  label: string;
  data: { name?: string; type?: number; options?: OptionValue[]; [field: string]: unknown };
  /** The message that holds the component. */
  source?: Post;
  /** The type of the option that is being completed. */
  focusedType?: number;
  overrides?: Record<string, unknown>;
}

export interface OptionValue {
  name: string;
  type: number;
  value?: string | number | boolean;
  focused?: boolean;
  options?: OptionValue[];
}

export interface Interaction {
  readonly exchange: Exchange;
  readonly user: Account;
  readonly input: Input;
  readonly installation: Installation;
  readonly attachmentSizeLimit: number;
  /** True when the guild lets this person use their own apps only in private. */
  readonly isAlwaysEphemeral: boolean;
  followUps: number;
  /** The message that `@original` refers to. */
  original?: Post;
}

const KINDS: Partial<Record<InteractionType, ExchangeFacts['kind']>> = {
  [InteractionType.MessageComponent]: 'component',
  [InteractionType.ModalSubmit]: 'modal',
  [InteractionType.ApplicationCommandAutocomplete]: 'autocomplete',
};

/** A token carries its time of issue, so it expires on time even after the interaction is forgotten. */
export function tokenIssuedAt(token: string): number | undefined {
  const time = /^interaction-\d{17,20}-(\d+)-/.exec(token)?.[1];
  return time === undefined ? undefined : Number(time);
}

function installationOf(world: World, { user, channel }: Actor, { source, overrides }: Input): Installation {
  const given = overrides?.authorizing_integration_owners;
  if (isRecord(given)) return given;
  const installation = installationFor(world, user, channel);
  // Anyone can use a component on a reply. Where the bot is absent, the install is that of whoever got the reply.
  const installer = source?.answers[0]?.user ?? user;
  return isUserInstallOnly(installation) ? { 1: installer.id } : installation;
}

export function sendInteraction(world: World, actor: Actor, input: Input): Exchange {
  const { user, channel, member } = actor;
  const { guild } = channel;
  world.gateway.requireShardOf(guild);
  const id = world.nextId();
  const token = `interaction-${id}-${world.clock.steadyNow()}-${randomUUID()}`;
  const exchange = new Exchange(world, {
    id,
    token,
    kind: KINDS[input.type] ?? 'command',
    label: input.label,
    user,
    channel,
  });
  const held = channel.permissionsOf(user, member);
  const permissions = String(held);
  const place = guild
    ? {
        guild_id: guild.id,
        guild: { id: guild.id, locale: guild.locale, features: [] },
        guild_locale: guild.locale,
        member: member && { ...memberPayload(member), permissions },
      }
    : { user: userPayload(user) };

  const installation = installationOf(world, actor, input);
  const attachmentSizeLimit = attachmentLimitOf(user, guild);
  const isAlwaysEphemeral =
    guild !== undefined && isUserInstallOnly(installation) && !allows(held, 'UseExternalApps');
  world.interactions.set(token, {
    exchange,
    user,
    input,
    installation,
    attachmentSizeLimit,
    isAlwaysEphemeral,
    followUps: 0,
  });
  world.events.emit('exchange', exchange);
  // Discord sends interactions to the application's URL or to the gateway, never to both.
  if (world.options.interactionsEndpointUrl !== null) return exchange;
  world.dispatch('INTERACTION_CREATE', {
    id,
    token,
    version: 1,
    application_id: world.bot.id,
    type: input.type,
    data: input.data,
    channel_id: channel.id,
    channel: { ...channelPayload(channel), ...(guild && { permissions }) },
    message: input.source && messagePayload(world, input.source),
    locale: user.locale,
    app_permissions: String(appPermissions(world, channel)),
    attachment_size_limit: attachmentSizeLimit,
    entitlements: [],
    authorizing_integration_owners: installation,
    context: contextOf(channel),
    ...place,
    ...input.overrides,
  });
  return exchange;
}
