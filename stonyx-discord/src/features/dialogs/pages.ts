// Turns what an app gives into pages that each fit one message. It does no I/O.
import { isRecord } from '@stonyx/internal';
import { isJSONEncodable, type APIEmbed, type JSONEncodable } from 'discord.js';
import { chunksOf, MAX_MESSAGE_LENGTH } from '../../replies/chunk-message.ts';
import { toOutgoing, type Outgoing, type ReplyContent, type ReplyOptions } from '../../replies/content.ts';
import { embedTextLength, groupEmbeds, MAX_EMBED_TEXT } from '../../replies/writer/embeds.ts';

/** Text, an embed, or a message's options. */
export type Page = ReplyContent | APIEmbed | JSONEncodable<APIEmbed>;
export type Body = Outgoing['body'];

const MAX_DESCRIPTION_LENGTH = 4096;
const MAX_FIELDS = 25;
const MESSAGE_KEYS = ['content', 'embeds', 'components', 'files'];
const EMBED_KEYS = ['title', 'description', 'fields', 'image', 'thumbnail', 'author', 'footer'];

const toJson = (embed: APIEmbed | JSONEncodable<APIEmbed>): APIEmbed =>
  isJSONEncodable(embed) ? embed.toJSON() : embed;

/** It gives undefined for what is no page. */
export function toMessage(page: unknown): Outgoing | undefined {
  if (typeof page === 'string') return toOutgoing(page);
  const data: unknown = isJSONEncodable(page) ? page.toJSON() : page;
  if (!isRecord(data)) return undefined;
  // A component has a type that is a number, and is a page only inside a message's options.
  if (typeof data.type === 'number') return undefined;
  if (MESSAGE_KEYS.some(key => key in data)) return toOutgoing(data as ReplyOptions);
  return EMBED_KEYS.some(key => key in data) ? toOutgoing({ embeds: [data] }) : undefined;
}

/** Each piece keeps the title and the rest of the frame. */
function splitEmbed(embed: APIEmbed): APIEmbed[] {
  const { description = '', fields = [], ...frame } = embed;
  const fits = (each: APIEmbed): boolean =>
    embedTextLength(each) <= MAX_EMBED_TEXT && (each.fields?.length ?? 0) <= MAX_FIELDS;
  if (description.length <= MAX_DESCRIPTION_LENGTH && fits(embed)) return [embed];

  const room = Math.max(
    MAX_MESSAGE_LENGTH,
    Math.min(MAX_DESCRIPTION_LENGTH, MAX_EMBED_TEXT - embedTextLength(frame)),
  );
  const pieces: APIEmbed[] = description
    ? chunksOf(description, room).map(text => ({ ...frame, description: text }))
    : [];
  for (const field of fields) {
    const last = pieces.at(-1);
    const grown = [...(last?.fields ?? []), field];
    if (last && fits({ ...last, fields: grown })) last.fields = grown;
    else pieces.push({ ...frame, fields: [field] });
  }
  return pieces;
}

/** A page that is too long becomes several, and one that shows nothing becomes none. */
export function splitPage(body: Body): Body[] {
  const { content = '', files, components } = body;
  const texts =
    content.length > MAX_MESSAGE_LENGTH
      ? chunksOf(content, MAX_MESSAGE_LENGTH)
      : content.trim()
        ? [content]
        : [];
  const groups = groupEmbeds((body.embeds ?? []).map(toJson).flatMap(splitEmbed));
  const count = Math.max(texts.length, groups.length, files?.length || components?.length ? 1 : 0);
  return Array.from({ length: count }, (_, index) => ({
    ...body,
    content: texts[index],
    embeds: groups[index],
  }));
}

/** About how many bytes these pages keep in memory. */
export function sizeOf(pages: readonly Body[]): number {
  const bytesOf = (file: unknown): number =>
    file instanceof Uint8Array ? file.length : isRecord(file) ? bytesOf(file.attachment) : 0;
  const files = new Set(pages.flatMap(page => page.files ?? []));
  const sizes = [
    ...pages.map(
      ({ content, embeds, components }) => 2 * JSON.stringify([content, embeds, components]).length,
    ),
    ...[...files].map(bytesOf),
  ];
  return sizes.reduce((sum, size) => sum + size, 0);
}
