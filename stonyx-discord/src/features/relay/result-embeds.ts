import type { APIEmbed, APIEmbedField } from 'discord.js';
import { embedTextLength, MAX_EMBED_TEXT } from '../../replies/writer/embeds.ts';
import type { ResultReader } from './result-reader.ts';

const LIMITS = { title: 256, description: 4096, fields: 25, fieldValue: 1024, footer: 2048, link: 2048 };
/** The text that one embed's fields may have together. */
const MAX_FIELD_TEXT = 2 * MAX_EMBED_TEXT;
/** Discord refuses a field with an empty name or value. */
const BLANK = '\u200b';
const FENCE = '```';

function isWebLink(text: string): boolean {
  return text.length <= LIMITS.link && /^https?:\/\/\S+$/i.test(text) && URL.canParse(text);
}

function isPictureLink(text: string): boolean {
  return isWebLink(text) || (text.length <= LIMITS.link && /^attachment:\/\/./i.test(text));
}

/** Splits at line ends where it can. A text that is one code block stays code in every piece. */
function splitText(text: string, limit: number): string[] {
  if (Array.from(text).length <= limit) return [text];
  const [, opener = '', code] = /^(```[\w+#.-]{0,20}\n)((?:(?!```)[^])*)```\s*$/.exec(text) ?? [];
  const room = limit - opener.length - (opener ? FENCE.length : 0);
  const pieces: string[] = [];
  for (let rest = Array.from(code ?? text); rest.length > 0;) {
    const afterLine = rest.lastIndexOf('\n', room - 1) + 1;
    const afterWord = rest.lastIndexOf(' ', room - 1) + 1;
    const cut = rest.length <= room ? room : ([afterLine, afterWord].find(at => at > room / 2) ?? room);
    pieces.push(rest.slice(0, cut).join(''));
    rest = rest.slice(cut);
  }
  return pieces.filter(piece => piece.trim()).map(piece => (opener ? opener + piece + FENCE : piece));
}

/** A value that is too long continues in further fields. */
function readField(reader: ResultReader, given: unknown, path: string): APIEmbedField[] | undefined {
  const field = reader.record(given, path, 'an object with name and value');
  if (!field) return undefined;
  const name = reader.text(field.name, `${path}.name`, LIMITS.title)?.trim() || BLANK;
  const value = reader.text(field.value, `${path}.value`, MAX_EMBED_TEXT)?.trim() || BLANK;
  const pieces = splitText(value, LIMITS.fieldValue);
  const inline = field.inline === true && pieces.length === 1 ? { inline: true } : undefined;
  return pieces.map((piece, index) => ({ name: index === 0 ? name : BLANK, value: piece, ...inline }));
}

function readTimestamp(reader: ResultReader, given: unknown, path: string): string | undefined {
  if (given === undefined || given === null) return undefined;
  const isDateLike = given instanceof Date || typeof given === 'number' || typeof given === 'string';
  const date = new Date(isDateLike ? given : NaN);
  const year = date.getUTCFullYear();
  return year >= 1 && year <= 9999 ? date.toISOString() : reader.malformed(path, 'a date');
}

function readColour(reader: ResultReader, given: unknown, path: string): number | undefined {
  if (given === undefined || given === null) return undefined;
  const colour =
    typeof given === 'string' && /^#[\da-f]{6}$/i.test(given) ? parseInt(given.slice(1), 16) : given;
  return typeof colour === 'number' && colour === (colour & 0xffffff)
    ? colour
    : reader.malformed(path, 'a colour such as 0xff8800');
}

/** Spreads text and fields over as many embeds as Discord needs. The top stays first, and the footer last. */
function spread(
  top: APIEmbed,
  descriptions: string[],
  fields: APIEmbedField[],
  bottom: APIEmbed,
): APIEmbed[] {
  let last = top;
  const embeds = [last];
  const roomFor = (added: APIEmbed, fits: boolean): APIEmbed => {
    if (!fits || embedTextLength(last) + embedTextLength(added) > MAX_EMBED_TEXT)
      embeds.push((last = { color: top.color }));
    return last;
  };
  for (const description of descriptions)
    roomFor({ description }, !last.description).description = description;
  for (const field of fields) {
    const embed = roomFor({ fields: [field] }, (last.fields?.length ?? 0) < LIMITS.fields);
    embed.fields = [...(embed.fields ?? []), field];
  }
  Object.assign(roomFor(bottom, true), bottom);
  return embeds;
}

/** One of a worker's embeds, as one or more that Discord takes. */
export function readEmbed(reader: ResultReader, given: unknown, path: string): APIEmbed[] | undefined {
  const embed = reader.record(given, path, 'an embed');
  if (!embed) return undefined;
  const link = (value: unknown, at: string): string | undefined =>
    reader.matching(value, `${path}.${at}`, 'an http or https URL', isWebLink);
  const pictureLink = (value: unknown, at: string): string | undefined =>
    reader.matching(value, `${path}.${at}`, 'an http, https or attachment URL', isPictureLink);
  const picture = (key: 'image' | 'thumbnail'): { url: string } | undefined => {
    const url = pictureLink(
      reader.record(embed[key], `${path}.${key}`, 'an object with url')?.url,
      `${key}.url`,
    );
    return url ? { url } : undefined;
  };
  const author = reader.record(embed.author, `${path}.author`, 'an object with name');
  const authorName = reader.text(author?.name, `${path}.author.name`, LIMITS.title)?.trim();
  const footer = reader.record(embed.footer, `${path}.footer`, 'an object with text');
  const footerText = reader.text(footer?.text, `${path}.footer.text`, LIMITS.footer)?.trim();

  const top: APIEmbed = {
    title: reader.text(embed.title, `${path}.title`, LIMITS.title)?.trim() || undefined,
    url: link(embed.url, 'url'),
    color: readColour(reader, embed.color, `${path}.color`),
    author: authorName
      ? {
          name: authorName,
          url: link(author?.url, 'author.url'),
          icon_url: pictureLink(author?.icon_url, 'author.icon_url'),
        }
      : undefined,
    thumbnail: picture('thumbnail'),
  };
  const bottom: APIEmbed = {
    image: picture('image'),
    footer: footerText
      ? { text: footerText, icon_url: pictureLink(footer?.icon_url, 'footer.icon_url') }
      : undefined,
    timestamp: readTimestamp(reader, embed.timestamp, `${path}.timestamp`),
  };
  const description = reader.text(embed.description, `${path}.description`, MAX_EMBED_TEXT)?.trim();
  const fields = reader
    .list(embed.fields, `${path}.fields`, LIMITS.fields, (field, at) => readField(reader, field, at))
    .flat();
  let fieldText = 0;
  const kept = fields.filter(field => (fieldText += embedTextLength({ fields: [field] })) <= MAX_FIELD_TEXT);
  if (kept.length < fields.length)
    reader.omissions.push({ kind: 'text', path: `${path}.fields`, size: fieldText, limit: MAX_FIELD_TEXT });
  return spread(top, description ? splitText(description, LIMITS.description) : [], kept, bottom);
}
