import {
  Message,
  MessageFlags,
  MessagePayload,
  Webhook,
  WebhookClient,
  type APIAllowedMentions,
  type APIEmbed,
  type APIMessageTopLevelComponent,
  type MessagePayloadOption,
  type MessageTarget,
  type RequestData,
} from 'discord.js';
import { merged } from '../../core/merged.ts';
import { USERS_ONLY, type Outgoing } from '../content.ts';
import { WITHOUT_RETRIES } from '../requests.ts';

export interface ReplyFile {
  name: string;
  data: Buffer;
  contentType?: string;
  /** Alt text and the like, as Discord's API names them. */
  details?: object;
  /** A place that does not take it gets the reply without it, and without a word about it. */
  isOptional?: boolean;
}

/** A text that has been split into messages already, so that its earlier ones stay as they are while it grows. */
export interface PagedText {
  pages: readonly string[];
  /** The pages are only its beginning. */
  isCut: boolean;
  isGrowing?: boolean;
  /** Its writer ran into a size limit, so even `whole` may be only its beginning. */
  wasCapped?: boolean;
  /** For a file, should the pages not be enough. */
  whole?: { data: Buffer; maxBytes: number } | undefined;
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
  /** Comes before everything else. */
  paged?: PagedText | undefined;
}

/** A value that fits in one message. */
export type Part = Omit<ReplyValue, 'paged'>;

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

/** discord.js's own getters call `require()` at every use, which is most of the cost of building a body. */
class Payload extends MessagePayload {
  override get isWebhook(): boolean {
    return this.target instanceof Webhook || this.target instanceof WebhookClient;
  }

  override get isMessage(): boolean {
    return this.target instanceof Message;
  }
}

/** Turns discord.js's options into a value, with their builders built and their files read. */
export async function toValue(target: MessageTarget, options: Outgoing['body']): Promise<ReplyValue> {
  const { attachments, nonce } = options as { attachments?: object[]; nonce?: unknown };
  // discord.js would add the new files to the caller's own list, and make a nonce where the writer has its own.
  const own = merged(options, {
    attachments: undefined,
    ...(nonce === undefined && { enforceNonce: false }),
  });
  const payload = new Payload(target, own as MessagePayloadOption).resolveBody();
  const built = payload.body as MessageBody & Record<string, unknown>;
  // A client that the app made itself may have no default.
  built.allowed_mentions ??= USERS_ONLY as APIAllowedMentions;
  const details = built.attachments;
  built.attachments = attachments;
  const body: Record<string, unknown> = {};
  for (const key in built) if (built[key] !== undefined && built[key] !== false) body[key] = built[key];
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
  return { body: merged(body, { attachments, ...extra }), files, headers: WITHOUT_RETRIES };
}
