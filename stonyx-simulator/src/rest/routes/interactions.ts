import { InteractionResponseType as Response } from 'discord-api-types/v10';
import { tokenIssuedAt, type Interaction } from '../../interactions/interaction.ts';
import { acknowledge, draftFor, followUp } from '../../interactions/responses.ts';
import { messagePayload, type Post } from '../../messages/post.ts';
import { checkNotArchived } from '../../world/threads.ts';
import { apiError, found } from '../api-error.ts';
import type { Call, Endpoints } from '../router.ts';

const TOKEN_LIFETIME_MS = 15 * 60_000;
const WEBHOOK = '/webhooks/{webhook_id}/{webhook_token}';

function callback({ world, request, param, uploads }: Call): object | undefined {
  const interaction = world.interactions.get(param('interaction_token'));
  if (interaction?.exchange.id !== param('interaction_id')) throw apiError('unknownInteraction');
  acknowledge(world, interaction, request.body, uploads);
  if (request.query.with_response !== 'true') return undefined;

  const { exchange, input, original } = interaction;
  const hasMessage = original && exchange.history.length > 0;
  // Discord describes no resource of type 5, so a deferral's placeholder is given as an ordinary reply.
  const type = original === input.source ? Response.UpdateMessage : Response.ChannelMessageWithSource;
  return {
    interaction: {
      id: exchange.id,
      type: input.type,
      response_message_id: original?.id,
      response_message_loading: original?.message.thinking,
      response_message_ephemeral: original?.message.ephemeral,
    },
    resource: hasMessage ? { type, message: messagePayload(world, original) } : undefined,
  };
}

function interactionOf({ world, param }: Call): Interaction {
  const token = param('webhook_token');
  const issuedAt = tokenIssuedAt(token);
  const interaction = world.interactions.get(token);
  if (param('webhook_id') !== world.bot.id) throw apiError('unknownWebhook');
  const isTooOld = issuedAt === undefined || world.clock.steadyNow() - issuedAt > TOKEN_LIFETIME_MS;
  if (isTooOld || interaction?.exchange.isTokenExpired) throw apiError('invalidWebhookToken');
  if (interaction?.exchange.channel.isDeleted) throw apiError('unknownChannel');
  return found(interaction?.exchange.callback && interaction, 'unknownWebhook');
}

function postOf({ world, param }: Call, { exchange, original }: Interaction): Post {
  const id = param('message_id');
  const post = id === '' || id === original?.id ? original : world.posts.get(id);
  const isOurs = post && !post.isDeleted && (post === original || post.answers.includes(exchange));
  return found(isOurs ? post : undefined, 'unknownMessage');
}

function messageEndpoints(path: string): Endpoints {
  return {
    [`GET ${path}`]: call => messagePayload(call.world, postOf(call, interactionOf(call))),
    [`PATCH ${path}`]: call => {
      const interaction = interactionOf(call);
      const post = postOf(call, interaction);
      call.world.posts.edit(
        post,
        draftFor(interaction, call.request.body, call.uploads),
        interaction.exchange,
      );
      return messagePayload(call.world, post);
    },
    [`DELETE ${path}`]: call => {
      const post = postOf(call, interactionOf(call));
      checkNotArchived(post.channel);
      call.world.posts.delete(post);
    },
  };
}

export const interactionEndpoints: Endpoints = {
  'POST /interactions/{interaction_id}/{interaction_token}/callback': callback,
  ...messageEndpoints(`${WEBHOOK}/messages/@original`),
  ...messageEndpoints(`${WEBHOOK}/messages/{message_id}`),
  [`POST ${WEBHOOK}`]: call => {
    const interaction = interactionOf(call);
    const draft = draftFor(interaction, call.request.body, call.uploads);
    return messagePayload(call.world, followUp(call.world, interaction, draft));
  },
};
