import type { Channel } from '../world/channel.ts';
import { allows } from '../world/permissions.ts';
import type { User } from '../world/user.ts';
import type { AllowedMentions } from './message-rules.ts';
import type { Pings } from './message.ts';

export const CHANNEL_DEFAULT: AllowedMentions = { parse: ['users', 'roles', 'everyone'], replied_user: true };
export const INTERACTION_DEFAULT: AllowedMentions = { parse: ['users'] };

interface MentionContext {
  channel: Channel;
  author: User;
  repliedTo: User | undefined;
  isUser: (id: string) => boolean;
  isWebhook: boolean;
}

/** Who a text notifies. It errs towards a ping: a mention inside a code span counts. */
export function whoIsPinged(
  text: string,
  allowed: AllowedMentions,
  { channel, author, repliedTo, isUser, isWebhook }: MentionContext,
): Pings {
  const mentioned = (kind: 'users' | 'roles', pattern: RegExp): string[] =>
    [...text.matchAll(pattern)]
      .map(([, id = '']) => id)
      .filter(id => allowed.parse?.includes(kind) || allowed[kind]?.includes(id));
  const mayPingAll = (): boolean => isWebhook || allows(channel.permissionsOf(author), 'MentionEveryone');

  const users = mentioned('users', /<@!?(\d{1,20})>/g).filter(isUser);
  if (repliedTo && allowed.replied_user) users.push(repliedTo.id);
  const roles = mentioned('roles', /<@&(\d{1,20})>/g).filter(id =>
    channel.guild?.roles.some(role => role.id === id && (role.mentionable || mayPingAll())),
  );
  return {
    everyone: /@(everyone|here)/.test(text) && allowed.parse?.includes('everyone') === true && mayPingAll(),
    roles: [...new Set(roles)],
    users: [...new Set(users)],
  };
}
