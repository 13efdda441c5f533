// What the bot can do with an interaction's token.
import { isRecord } from '@stonyx/internal';
import {
  InteractionResponseType as Response,
  InteractionType,
  MessageFlags,
  MessageType,
} from 'discord-api-types/v10';
import { z } from 'zod';
import { choiceList, choicesFit } from '../commands/command-rules.ts';
import { CommandKind, OptionKind } from '../commands/definition.ts';
import { modalForm } from '../messages/component-rules.ts';
import type { Draft } from '../messages/compose.ts';
import { INTERACTION_DEFAULT } from '../messages/mentions.ts';
import { messageForm } from '../messages/message-rules.ts';
import { blankPost, type Post } from '../messages/post.ts';
import { apiError } from '../rest/api-error.ts';
import { invalidField, parseForm } from '../rest/form.ts';
import { userPayload } from '../world/user.ts';
import type { World } from '../world/world.ts';
import { isUserInstallOnly } from './installation.ts';
import type { Interaction } from './interaction.ts';

const MAX_USER_INSTALL_FOLLOW_UPS = 5;

const callbackForm = z.object({ type: z.enum(Response), data: z.unknown().optional() });
const deferralForm = z.object({ flags: z.int().nullish() }).nullish();
const choicesForm = z.object({ choices: choiceList });

function allowedResponses({ input }: Interaction): Response[] {
  if (input.type === InteractionType.ApplicationCommandAutocomplete)
    return [Response.ApplicationCommandAutocompleteResult];
  return [
    Response.ChannelMessageWithSource,
    Response.DeferredChannelMessageWithSource,
    ...(input.source ? [Response.DeferredMessageUpdate, Response.UpdateMessage] : []),
    ...(input.type === InteractionType.ModalSubmit ? [] : [Response.Modal]),
  ];
}

export function draftFor(
  { attachmentSizeLimit }: Interaction,
  body: unknown,
  uploads: Draft['uploads'],
  under?: string,
): Draft {
  const form = parseForm(messageForm, body ?? {}, under);
  return {
    form,
    uploads,
    defaultMentions: INTERACTION_DEFAULT,
    attachmentSizeLimit,
  };
}

function metadataOf({ exchange, user, input, installation, original }: Interaction): object {
  const common = {
    id: exchange.id,
    user: userPayload(user),
    authorizing_integration_owners: installation,
    // Only a follow-up has it.
    original_response_message_id: original?.id,
  };
  const trigger = input.source
    ? { ...common, type: InteractionType.MessageComponent, interacted_message_id: input.source.id }
    : { ...common, type: InteractionType.ApplicationCommand };
  if (input.type !== InteractionType.ModalSubmit) return trigger;
  return { ...common, type: input.type, triggering_interaction_metadata: trigger };
}

/** Includes the group and the subcommand, which are the only options that have no value. */
function commandNameOf({ name, options }: Record<string, unknown>): string {
  const first: unknown = Array.isArray(options) ? options[0] : undefined;
  return isRecord(first) && !('value' in first) ? `${String(name)} ${commandNameOf(first)}` : String(name);
}

function post(
  world: World,
  interaction: Interaction,
  draft: Draft | undefined,
  flags: number | null | undefined,
): Post {
  const { exchange, user, input } = interaction;
  const isSlash = input.data.type === CommandKind.slash;
  const extras = {
    application_id: world.bot.id,
    webhook_id: world.bot.id,
    interaction_metadata: metadataOf(interaction),
    ...(input.type === InteractionType.ApplicationCommand &&
      !interaction.original && {
        // Discord has deprecated this field, and still sends it.
        interaction: {
          id: exchange.id,
          type: input.type,
          name: commandNameOf(input.data),
          user: userPayload(user),
        },
        type: isSlash ? MessageType.ChatInputCommand : MessageType.ContextMenuCommand,
      }),
  };
  const isEphemeral = interaction.isAlwaysEphemeral || ((flags ?? 0) & MessageFlags.Ephemeral) !== 0;
  const viewer = isEphemeral ? user : undefined;
  const blank = blankPost(world.nextId(), exchange.channel, world.bot, {
    viewer,
    extras,
    answers: [exchange],
  });
  return world.posts.create(blank, draft);
}

function apply(
  world: World,
  interaction: Interaction,
  { type, data }: z.output<typeof callbackForm>,
  uploads: Draft['uploads'],
): void {
  const { exchange, input } = interaction;
  switch (type) {
    case Response.ChannelMessageWithSource: {
      const draft = draftFor(interaction, data, uploads, 'data');
      interaction.original = post(world, interaction, draft, draft.form.flags);
      return;
    }
    case Response.DeferredChannelMessageWithSource:
      interaction.original = post(
        world,
        interaction,
        undefined,
        parseForm(deferralForm, data, 'data')?.flags,
      );
      return;
    case Response.Modal: {
      const { custom_id, title, components } = parseForm(modalForm, data, 'data');
      exchange.openedModal = { customId: custom_id, title, components, messageId: input.source?.id };
      return;
    }
    case Response.ApplicationCommandAutocompleteResult:
      if (choicesFit(input.focusedType ?? OptionKind.string, parseForm(choicesForm, data, 'data').choices))
        return;
      throw invalidField(
        'data.choices',
        'APPLICATION_COMMAND_CHOICE_TYPE_INVALID',
        'Choice values must have the type of their option',
      );
    default:
      if (!input.source || input.source.isDeleted) throw apiError('unknownMessage');
      if (type === Response.UpdateMessage)
        world.posts.edit(input.source, draftFor(interaction, data, uploads, 'data'), exchange);
      interaction.original = input.source;
  }
}

/** Applies the initial response. If it is refused, the bot may still send another. */
export function acknowledge(
  world: World,
  interaction: Interaction,
  body: unknown,
  uploads: Draft['uploads'],
): void {
  const { exchange } = interaction;
  if (exchange.callback) throw apiError('alreadyAcknowledged');
  if (exchange.msToAcknowledge < 0) throw apiError('unknownInteraction');
  if (exchange.channel.isDeleted) throw apiError('unknownChannel');
  const callback = parseForm(callbackForm, body);
  const allowed = allowedResponses(interaction);
  if (!allowed.includes(callback.type)) {
    throw invalidField('type', 'BASE_TYPE_CHOICES', `Value must be one of {${allowed.join(', ')}}.`);
  }
  apply(world, interaction, callback, uploads);
  exchange.callback = callback;
  world.waits.changed(exchange);
}

/** The first follow-up after a deferral fills its placeholder, whose visibility stays as it was. */
function postOrFill(world: World, interaction: Interaction, draft: Draft): Post {
  const { original } = interaction;
  if (!original?.message.thinking || original.isDeleted)
    return post(world, interaction, draft, draft.form.flags);
  world.posts.edit(original, draft);
  return original;
}

export function followUp(world: World, interaction: Interaction, draft: Draft): Post {
  if (isUserInstallOnly(interaction.installation) && interaction.followUps >= MAX_USER_INSTALL_FOLLOW_UPS) {
    throw apiError('tooManyFollowUps');
  }
  const message = postOrFill(world, interaction, draft);
  interaction.followUps++;
  return message;
}
