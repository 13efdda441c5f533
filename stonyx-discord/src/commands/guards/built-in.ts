import type { Guild, GuildMember, GuildTextBasedChannel, PermissionResolvable } from 'discord.js';
import { SNOWFLAKE } from '../../core/config.ts';
import { invalidDefinition } from '../../core/errors.ts';
import { asCode } from '../../core/as-code.ts';
import { isBotAbsent } from '../../options/option.ts';
import type { Context } from '../pipeline/context.ts';
import type { Guard } from './guard.ts';
import { botPermissions, lacking, memberPermissions, toPermissionBits } from './permissions.ts';

export interface InGuild {
  guild: Guild;
  guildId: string;
  member: GuildMember;
  /** Null in a thread that discord.js has not seen. */
  channel: GuildTextBasedChannel | null;
}

export interface InDM {
  guild: null;
  guildId: null;
  member: null;
}

function outsideServer(ctx: Context): string {
  return ctx.builtInText(isBotAbsent(ctx) ? 'botNotInServer' : 'guildOnly');
}

/** Passes in a server that the bot is in. */
export const inGuild: Guard<InGuild> = ctx => (ctx.guild && ctx.member ? true : outsideServer(ctx));

export const inDM: Guard<InDM> = ctx => ctx.guildId === null || ctx.builtInText('dmOnly');

export const ownerOnly: Guard = async ctx =>
  (await ctx.services.owners.has(ctx)) || ctx.builtInText('ownerOnly');

/** For components: passes for the user whose command made the message. */
export const invokerOnly: Guard = async ctx => {
  if (!ctx.interaction || !ctx.message) return true;
  const { interactionMetadata, reference, mentions } = ctx.message;
  // A text command's private reply is a direct message, which only its invoker can see.
  if (!interactionMetadata && ctx.guildId === null) return true;
  const invoker =
    interactionMetadata?.user ??
    mentions.repliedUser ??
    (reference && (await ctx.message.fetchReference()).author);
  return invoker?.id === ctx.user.id || ctx.builtInText('invokerOnly');
};

function listed(guard: string, given: readonly unknown[]): string[] {
  const items = given.flat();
  if (items.length > 0 && items.every(item => typeof item === 'string' && item !== ''))
    return items as string[];
  throw invalidDefinition(
    `${guard}() needs ids or names, in quotes.`,
    'Check that none of them is undefined.',
  );
}

function show(items: string[], sigil: string): string {
  return items.map(item => (SNOWFLAKE.test(item) ? `<${sigil}${item}>` : asCode(item))).join(', ');
}

/** An id is never compared with a name, since a server's manager could name a role after someone else's id. */
function isAmong(items: string[], { id, name }: { id: string; name: string }): boolean {
  return items.some(item => (SNOWFLAKE.test(item) ? item === id : item.toLowerCase() === name.toLowerCase()));
}

/**
 * Passes for a member who has any of these roles, given by id or by name.
 *
 * @example
 * guards: [hasRole('Moderator', 'Admin')]
 */
export function hasRole(...roles: (string | readonly string[])[]): Guard<InGuild> {
  const wanted = listed('hasRole', roles);
  return ctx => {
    if (!ctx.member) return outsideServer(ctx);
    return (
      ctx.member.roles.cache.some(role => isAmong(wanted, role)) ||
      ctx.builtInText('missingRole', { roles: show(wanted, '@&') })
    );
  };
}

/**
 * Passes in any of these channels, by id or name, and in their threads. A thread itself is matched by its id
 * alone, since any member can name one.
 */
export function inChannel(...channels: (string | readonly string[])[]): Guard {
  const wanted = listed('inChannel', channels);
  return ctx => {
    const { channel, channelId, builtInText: t } = ctx;
    const place = channel?.isThread() ? channel.parent : channel;
    if (wanted.includes(channelId ?? '') || (place && !place.isDMBased() && isAmong(wanted, place)))
      return true;
    return isBotAbsent(ctx) ? t('botNotInServer') : t('wrongChannel', { channels: show(wanted, '#') });
  };
}

function needed(guard: string, permissions: readonly PermissionResolvable[]): bigint {
  const bits = toPermissionBits(permissions);
  if (bits === 0n)
    throw invalidDefinition(`${guard}() names no permission.`, "Name one, such as 'BanMembers'.");
  return bits;
}

export function checkPermissions(ctx: Context, bits: bigint): true | string {
  const permissions = lacking(memberPermissions(ctx), bits);
  return permissions === '' || ctx.builtInText('missingPermissions', { permissions });
}

/**
 * Passes for a member who has all of these permissions in this channel. It never passes in a direct message.
 *
 * @example
 * guards: [hasPermissions('ManageMessages'), botHasPermissions('ManageMessages')]
 */
export function hasPermissions(...permissions: PermissionResolvable[]): Guard<InGuild> {
  const bits = needed('hasPermissions', permissions);
  return ctx => (ctx.member ? checkPermissions(ctx, bits) : outsideServer(ctx));
}

/** Passes when the bot has all of these in this channel. It never passes in a direct message. */
export function botHasPermissions(...permissions: PermissionResolvable[]): Guard {
  const bits = needed('botHasPermissions', permissions);
  const guard: Guard = ctx => {
    if (ctx.guildId === null) return ctx.builtInText('guildOnly');
    const missing = lacking(botPermissions(ctx), bits);
    return missing === '' || ctx.builtInText('botMissingPermissions', { permissions: missing });
  };
  return Object.assign(guard, { botPermissions: bits });
}
