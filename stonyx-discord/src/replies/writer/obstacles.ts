// What the user and the log are told when a reply cannot go where it should.
import { codeOf, messageOf } from '@stonyx/internal';
import { PermissionFlagsBits, RESTJSONErrorCodes } from 'discord.js';
import { DiscordError } from '../../core/errors.ts';
import { permissionNames } from '../../core/permission-names.ts';
import { Refusal } from '../../core/refusal.ts';
import { refusalOf } from '../requests.ts';
import type { Recipient } from './recipient.ts';
import type { ReplyState } from './reply-state.ts';
import type { ReplyValue } from './reply-value.ts';

/** The user has switched them off, or shares no server with the bot. */
const NO_DIRECT_MESSAGES: unknown[] = [RESTJSONErrorCodes.CannotSendMessagesToThisUser, 50_278];

function isDirectClosed(error: unknown): boolean {
  return NO_DIRECT_MESSAGES.includes(codeOf(error));
}

export function explainChannel({ t, address }: Recipient, lacking: bigint | 'blocked'): string {
  const channel = `<#${address.channelId}>`;
  if (lacking === 'blocked') return t('channelBlocked', { channel });
  // Manage Threads is only needed in a locked thread, and the lock is what the user can see.
  if (lacking === 0n || lacking === PermissionFlagsBits.ManageThreads) return t('channelClosed', { channel });
  return t('channelLacksPermissions', { channel, permissions: permissionNames(lacking) });
}

/** The last resort for an interaction's private reply. The channel hears that there is one, and never what it is. */
export function closedDirectNotice(
  recipient: Recipient,
  state: ReplyState,
  errors: unknown[],
): ReplyValue | undefined {
  const isShutOut = state.isPrivate && state.home === 'interaction' && errors.some(isDirectClosed);
  const { userId } = recipient.address;
  if (!isShutOut || !userId || !recipient.canSendInChannel || !recipient.isFirstTime('directMessagesOff'))
    return undefined;
  return {
    body: {
      content: `<@${userId}> ${recipient.t('directMessagesOff')}`,
      allowed_mentions: { users: [userId] },
    },
  };
}

/** The error for a reply that no place took. It names what stood in the way in each, and keeps Discord's code. */
export function undeliverable(recipient: Recipient, state: ReplyState, errors: unknown[]): unknown {
  const { isPrivate, home, whyNotInChannel } = state;
  const { interaction, userId } = recipient.address;
  const isShutOut = errors.length === 0 ? userId !== undefined : errors.some(isDirectClosed);
  if (isPrivate && home === 'direct' && isShutOut) return new Refusal(recipient.t('directMessagesOff'));
  const blocked = errors.find(error => refusalOf(error) === 'blocked');
  if (blocked) return blocked;

  const causes = [
    interaction?.followUpsLeft === 0 &&
      'The five follow-ups that Discord allows a user-installed app are spent.',
    interaction && interaction.expiresAt <= Date.now() && "The interaction's 15 minutes are over.",
    whyNotInChannel,
    isShutOut && 'The user takes no direct messages from the bot.',
  ].filter(Boolean);
  const refusal = errors.find(error => !isDirectClosed(error));
  if (!(refusal instanceof Error))
    return new DiscordError('CANNOT_RESPOND', { problem: causes.join(' '), cause: errors[0] });
  refusal.message = [`${messageOf(refusal)}.`, ...causes].join(' ');
  return refusal;
}
