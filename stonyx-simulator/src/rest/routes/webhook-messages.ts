// The messages of a channel's webhook. An interaction's messages use the same routes.
import { z } from 'zod';
import type { Draft } from '../../messages/compose.ts';
import { INTERACTION_DEFAULT } from '../../messages/mentions.ts';
import { messageForm } from '../../messages/message-rules.ts';
import { blankPost, messagePayload, type Post } from '../../messages/post.ts';
import type { Channel } from '../../world/channel.ts';
import { checkNotArchived } from '../../world/threads.ts';
import type { Webhook } from '../../world/webhooks.ts';
import { apiError, found } from '../api-error.ts';
import { parseForm, snowflake, text } from '../form.ts';
import type { Call, EndpointHandler, Endpoints } from '../router.ts';
import { findPost } from './access.ts';
import { interactionEndpoints } from './interactions.ts';
import { startPost } from './threads.ts';
import { webhookName, webhookOf } from './webhooks.ts';

const WEBHOOK = '/webhooks/{webhook_id}/{webhook_token}';

const sendForm = z.object({
  username: webhookName.nullish(),
  thread_name: text(1, 100).nullish(),
  applied_tags: z.array(snowflake).max(5).nullish(),
});

function draftOf({ request, uploads }: Call, { guild }: Webhook): Draft {
  const form = parseForm(messageForm, request.body ?? {});
  return {
    form,
    uploads,
    defaultMentions: INTERACTION_DEFAULT,
    attachmentSizeLimit: guild.attachmentSizeLimit,
  };
}

function channelOf({ request }: Call, { channel }: Webhook): Channel {
  const id = request.query.thread_id;
  return id
    ? found(
        channel.threads.find(thread => thread.id === id),
        'unknownChannel',
      )
    : channel;
}

function postOf(call: Call): Post {
  const webhook = webhookOf(call);
  const post = findPost(call, channelOf(call, webhook), call.param('message_id'));
  return found(post?.message.author.id === webhook.id ? post : undefined, 'unknownMessage');
}

function send(call: Call): object | undefined {
  const { world, request } = call;
  const webhook = webhookOf(call);
  const channel = channelOf(call, webhook);
  const { username, thread_name: name, applied_tags } = parseForm(sendForm, request.body ?? {});
  if (channel.isForum !== Boolean(name)) throw apiError(name ? 'threadNameOutsideForum' : 'forumNeedsThread');
  const author = { id: webhook.id, name: username ?? webhook.name, bot: true };
  const facts = { extras: { webhook_id: webhook.id } };
  const draft = draftOf(call, webhook);
  const post = name
    ? startPost(call, channel, { name, applied_tags }, { author, draft, facts })
    : world.posts.create(blankPost(world.nextId(), channel, author, facts), draft);
  return /^(true|1)$/i.test(request.query.wait ?? '') ? messagePayload(world, post) : undefined;
}

const endpoints: Endpoints = {
  [`POST ${WEBHOOK}`]: send,
  [`GET ${WEBHOOK}/messages/{message_id}`]: call => messagePayload(call.world, postOf(call)),
  [`PATCH ${WEBHOOK}/messages/{message_id}`]: call => {
    const post = postOf(call);
    call.world.posts.edit(post, draftOf(call, webhookOf(call)));
    return messagePayload(call.world, post);
  },
  [`DELETE ${WEBHOOK}/messages/{message_id}`]: call => {
    const post = postOf(call);
    checkNotArchived(post.channel);
    call.world.posts.delete(post);
  },
};

/** An interaction's webhook has the application's id. */
export const webhookMessageEndpoints: Endpoints = Object.fromEntries(
  Object.entries(endpoints).map(([route, handler]): [string, EndpointHandler] => [
    route,
    call =>
      call.param('webhook_id') === call.world.bot.id ? interactionEndpoints[route]?.(call) : handler(call),
  ]),
);
