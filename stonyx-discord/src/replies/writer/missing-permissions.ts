// Picks the permissions to ask for: those that the bot does not hold and the reply needs.
import { PermissionFlagsBits } from 'discord.js';
import type { Allowance } from './destination.ts';
import type { ReplyValue } from './reply-value.ts';

const { AttachFiles, EmbedLinks } = PermissionFlagsBits;

/** `used` says which of Attach Files and Embed Links the message needs. Every message needs the others. */
export function missingFor({ lacking, unusable = 0n }: Allowance, used: bigint): bigint {
  return lacking & ~unusable & ~((AttachFiles | EmbedLinks) & ~used);
}

/** For the rest of a long text. If more messages would hold it, leave to send them is enough. */
export function missingForRest(allowance: Allowance, needsFile: boolean): bigint {
  return (needsFile ? 0n : missingFor(allowance, 0n)) || missingFor(allowance, AttachFiles);
}

/** For a reply of which nothing can be posted. */
export function missingForReply(allowance: Allowance, { body, files, paged }: ReplyValue): bigint {
  const hasFiles = paged?.isCut || files?.some(file => !file.isOptional);
  return missingFor(allowance, (hasFiles ? AttachFiles : 0n) | (body.embeds?.length ? EmbedLinks : 0n));
}
