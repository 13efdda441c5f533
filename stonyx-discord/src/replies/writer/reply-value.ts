import {
  MessageFlags,
  MessagePayload,
  type APIAllowedMentions,
  type APIEmbed,
  type APIMessageTopLevelComponent,
  type MessagePayloadOption,
  type MessageTarget,
  type RequestData,
} from 'discord.js';
import type { Outgoing } from '../content.ts';
import { WITHOUT_RETRIES } from '../requests.ts';

export interface ReplyFile {
  name: string;
  data: Buffer;
  contentType?: string;
  /** Alt text and the like, as Discord's API names them. */
  details?: object;
}

/** As Discord's API takes it. Fields that the writer does not read, such as a poll, pass through. */
export interface MessageBody {
  content?: string;
  embeds?: APIEmbed[];
  components?: APIMessageTopLevelComponent[];
  /** The files that an edit keeps. */
  attachments?: object[];
  allowed_mentions?: APIAllowedMentions;
  flags?: number;
  nonce?: string | number;
}

/** What a reply says, at any length. A field that is left out stays as it is. */
export interface ReplyValue {
  body: MessageBody;
  files?: ReplyFile[];
}

/** A value that fits in one message. */
export type Part = ReplyValue;

export const NO_MENTIONS: APIAllowedMentions = { parse: [] };

export function plainText(content: string): ReplyValue {
  return { body: { content, allowed_mentions: NO_MENTIONS } };
}

export function usesLayoutComponents({ flags = 0 }: { flags?: number }): boolean {
  return (flags & MessageFlags.IsComponentsV2) !== 0;
}

export function replacesFiles({ body, files }: ReplyValue): boolean {
  return files !== undefined || body.attachments !== undefined;
}

/** Turns discord.js's options into a value, with their builders built and their files read. */
export async function toValue(target: MessageTarget, options: Outgoing['body']): Promise<ReplyValue> {
  const { attachments, nonce } = options as { attachments?: object[]; nonce?: unknown };
  // discord.js would add the new files to the caller's own list, and make a nonce where the writer has its own.
  const own = { ...options, attachments: undefined, ...(nonce === undefined && { enforceNonce: false }) };
  const payload = new MessagePayload(target, own as MessagePayloadOption).resolveBody();
  const { attachments: details, ...built } = payload.body as MessageBody;
  const fields = Object.entries<unknown>({ ...built, attachments });
  const body: MessageBody = Object.fromEntries(
    fields.filter(([, field]) => field !== undefined && field !== false),
  );
  if (!options.files) return { body };

  const { files } = await payload.resolveFiles();
  return {
    body,
    files: (files as ReplyFile[]).map((file, index) => ({ ...file, details: details?.[index] })),
  };
}

/** The body and the uploads of one request. */
export function toRequest(part: Part, extra?: object): RequestData & { body: object } {
  const { body, files } = part;
  const added = files?.map(({ name, details }, index) => ({ ...details, id: String(index), filename: name }));
  const attachments = replacesFiles(part) ? [...(body.attachments ?? []), ...(added ?? [])] : undefined;
  return { body: { ...body, attachments, ...extra }, files, headers: WITHOUT_RETRIES };
}
