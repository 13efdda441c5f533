// Class commands call discord.js's methods on the interaction. Replacing those methods on that one object
// sends them through its responder, and leaves discord.js's classes alone.
import { ignore } from '@stonyx/internal';
import { InteractionResponse, Message, type MessageResolvable, type RepliableInteraction } from 'discord.js';
import type { ReplyContent } from '../replies/content.ts';
import type { Wanted } from '../replies/first-response.ts';
import type { InteractionResponder, Modal } from '../replies/interaction-responder.ts';
import { RESPONDER } from '../replies/responders.ts';

type Adopted = RepliableInteraction & { [RESPONDER]: InteractionResponder };

/** The responder logs a failure that nobody awaits, so it must not also end the process. */
function handled<Result>(promise: Promise<Result>): Promise<Result> {
  promise.catch(ignore);
  return promise;
}

/** What discord.js would have returned, had this call been the first response. */
async function asFirstResponse(
  interaction: Adopted,
  call: Promise<unknown>,
  options: unknown,
): Promise<unknown> {
  const result = await call;
  const { withResponse, fetchReply } = (options ?? {}) as Wanted;
  if (result !== undefined && !(result instanceof Message)) return result;
  if (!withResponse && !fetchReply) {
    const id =
      interaction.ephemeral === null && 'message' in interaction
        ? interaction.message?.interactionMetadata?.id
        : undefined;
    return Reflect.construct(InteractionResponse, [interaction, id]);
  }
  const message = result ?? (await interaction.fetchReply());
  if (!withResponse) return message;
  const { client, id, type } = interaction;
  return { client, interaction: { id, type, responseMessageId: message.id }, resource: { message } };
}

async function asMessage(interaction: Adopted, call: Promise<unknown>): Promise<Message> {
  const result = await call;
  return result instanceof Message ? result : interaction.fetchReply();
}

const replyMethods = {
  reply(this: Adopted, options: ReplyContent) {
    return handled(asFirstResponse(this, this[RESPONDER].reply(options), options));
  },
  deferReply(this: Adopted, options?: ReplyContent) {
    return handled(asFirstResponse(this, this[RESPONDER].defer(options), options));
  },
  editReply(this: Adopted, options: ReplyContent) {
    return handled(asMessage(this, this[RESPONDER].editReply(options)));
  },
  followUp(this: Adopted, options: ReplyContent) {
    return this[RESPONDER].followUp(options);
  },
  deleteReply(this: Adopted, message?: MessageResolvable) {
    return this[RESPONDER].deleteReply(message === '@original' ? undefined : message);
  },
  fetchReply(this: Adopted, message = '@original') {
    return message === '@original' ? this[RESPONDER].fetchReply() : this.webhook.fetchMessage(message);
  },
  showModal(this: Adopted, modal: Modal, options?: Wanted) {
    return this[RESPONDER].showModal(modal, options);
  },
};

const updateMethods = {
  update(this: Adopted, options: ReplyContent = {}) {
    return handled(asFirstResponse(this, this[RESPONDER].update(options), options));
  },
  deferUpdate(this: Adopted, options?: Wanted) {
    return handled(asFirstResponse(this, this[RESPONDER].deferUpdate(options), options));
  },
};

export function patchInteraction(interaction: RepliableInteraction): void {
  Object.assign(interaction, replyMethods, 'update' in interaction ? updateMethods : undefined);
}
