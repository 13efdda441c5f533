// A person's message, from what they type to the exchange that it opens.
import { printable } from '@stonyx/internal';
import { Exchange } from '../interactions/exchange.ts';
import type { Actor } from '../interactions/interaction.ts';
import type { Draft } from '../messages/compose.ts';
import { CHANNEL_DEFAULT } from '../messages/mentions.ts';
import { blankPost, type Post } from '../messages/post.ts';
import { checkCanReply, checkCanSee, checkCanSend, withSlowMode } from '../messages/sending.ts';
import { parseForm, text } from '../rest/form.ts';
import type { Channel } from '../world/channel.ts';
import type { Upload } from '../world/files.ts';
import { requirePermissions } from '../world/permissions.ts';
import { attachmentLimitOf, type Account } from '../world/user.ts';
import type { World } from '../world/world.ts';
import type { SayOptions } from './person.ts';
import { asPerson } from './requests.ts';

export function personalDraft(
  user: Account,
  channel: Channel,
  content: string,
  files: readonly Upload[] = [],
): Draft {
  return {
    // With Nitro a person may write twice as much as a bot.
    form: { content: parseForm(text(0, 4000), content, 'content') },
    uploads: new Map(files.map((file, index) => [String(index), file])),
    defaultMentions: CHANNEL_DEFAULT,
    attachmentSizeLimit: attachmentLimitOf(user, channel.guild),
  };
}

export function say(
  world: World,
  { user, channel }: Actor,
  content: string,
  { files = [], replyTo, webhook, withoutMember, force }: Omit<SayOptions, 'replyTo'> & { replyTo?: Post },
): Exchange {
  const author = webhook ? { id: world.nextId(), name: user.name, bot: true } : user;
  const extras = webhook ? { webhook_id: author.id } : undefined;
  const post = blankPost(world.nextId(), channel, author, { replyTo, extras });
  const exchange = new Exchange(world, {
    id: post.id,
    kind: 'message',
    label: `"${printable(content)}"`,
    user,
    channel,
  });
  post.opens = exchange;
  const create = (): void => {
    const draft = personalDraft(user, channel, content, files);
    world.posts.create(post, draft, withoutMember ? { member: undefined } : undefined);
  };
  asPerson(() => {
    if (force || webhook) return create();
    checkCanSee(channel, user);
    checkCanSend(channel, user);
    if (replyTo) checkCanReply(channel, user);
    if (files.length > 0) requirePermissions(channel.permissionsOf(user), ['AttachFiles']);
    withSlowMode(world, channel, user, create);
  });
  world.conversations.begin(exchange);
  world.events.emit('exchange', exchange);
  return exchange;
}
