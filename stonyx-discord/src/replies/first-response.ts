import { codeOf } from '@stonyx/internal';
import {
  InteractionCallbackResponse,
  InteractionResponse,
  InteractionResponseType,
  MessageFlags,
  RESTJSONErrorCodes,
  Routes,
  type RawFile,
  type RepliableInteraction,
} from 'discord.js';
import { PATIENCE_MS, WITHOUT_RETRIES, withRetries } from './requests.ts';
import type { ReplyServices } from './writer/recipient.ts';

const {
  ChannelMessageWithSource,
  DeferredChannelMessageWithSource,
  DeferredMessageUpdate,
  Modal,
  UpdateMessage,
} = InteractionResponseType;
const WITH_RESPONSE = new URLSearchParams({ with_response: 'true' });

/** What discord.js's callers can ask to get back. */
export interface Wanted {
  withResponse?: boolean;
  fetchReply?: boolean;
}

export interface FirstResponse {
  type: InteractionResponseType;
  data?: object;
  files?: RawFile[] | undefined;
  wanted: Wanted | undefined;
}

/** After a retry, Discord's refusal may only mean that the earlier try arrived. */
async function wasAcknowledged(interaction: RepliableInteraction, refusal: unknown): Promise<boolean> {
  const code = codeOf(refusal);
  if (code !== RESTJSONErrorCodes.UnknownInteraction)
    return code === RESTJSONErrorCodes.InteractionHasAlreadyBeenAcknowledged;
  return interaction.webhook.fetchMessage('@original').then(
    () => true,
    () => false,
  );
}

/** Sets `deferred`, `replied` and `ephemeral` as discord.js would, because apps read them. */
function markAnswered(interaction: RepliableInteraction, { type, data }: FirstResponse): void {
  if (type === DeferredChannelMessageWithSource || type === DeferredMessageUpdate)
    interaction.deferred = true;
  else interaction.replied = true;
  if (type === DeferredChannelMessageWithSource || type === ChannelMessageWithSource)
    interaction.ephemeral = (((data as { flags?: number }).flags ?? 0) & MessageFlags.Ephemeral) !== 0;
}

/** Sends an interaction's first response exactly once, and gives what discord.js's own method would. */
export async function sendFirstResponse(
  interaction: RepliableInteraction,
  response: FirstResponse,
  { discord, closed }: ReplyServices,
): Promise<unknown> {
  const { type, data, files, wanted } = response;
  const route = Routes.interactionCallback(interaction.id, interaction.token);
  const query = wanted?.withResponse ? WITH_RESPONSE : undefined;
  const request = { body: { type, data }, files, query, auth: false, headers: WITHOUT_RETRIES };
  const send = (isRetry: boolean): Promise<unknown> => {
    const sending = discord.rest().post(route, request);
    if (!isRetry) return sending;
    return sending.catch(async (error: unknown) => {
      if (!(await wasAcknowledged(interaction, error))) throw error;
    });
  };
  const answer = await withRetries(send, { ms: PATIENCE_MS, signal: closed });
  markAnswered(interaction, response);

  if (wanted?.withResponse)
    return answer && Reflect.construct(InteractionCallbackResponse, [interaction.client, answer]);
  if (type === Modal || wanted?.fetchReply) return undefined;
  const isUpdate = type === UpdateMessage || type === DeferredMessageUpdate;
  const id = isUpdate && 'message' in interaction ? interaction.message?.interactionMetadata?.id : undefined;
  return Reflect.construct(InteractionResponse, [interaction, id]);
}
