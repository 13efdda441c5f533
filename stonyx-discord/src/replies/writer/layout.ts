// Decides what each message of a reply holds. It does no I/O.
import { chunkMessage, MAX_MESSAGE_LENGTH } from '../chunk-message.ts';
import { embedAsText, filesShownIn, groupEmbeds } from './embeds.ts';
import type { MessageBody, Part, ReplyFile, ReplyValue } from './reply-value.ts';

export const MAX_PARTS = 25;
const OVERFLOW_FILE = 'message.txt';
const UNITS = ['bytes', 'KiB', 'MiB', 'GiB'];

export function showSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  // Rounding up keeps a file that is just over a limit from looking equal to it.
  return `${Math.ceil((bytes / 1024 ** power) * 10) / 10} ${UNITS[power]}`;
}

/** What the later messages of a reply take over from the first. */
export function inherited({ allowed_mentions, flags }: MessageBody): MessageBody {
  return { allowed_mentions, flags };
}

/** The first message keeps the components and files, and the embeds that fit. Text and embeds continue in more. */
export function layOut(value: ReplyValue): Part[] {
  const { body, files } = value;
  const { content = '', embeds = [] } = body;
  if (content.length <= MAX_MESSAGE_LENGTH && embeds.length <= 1) return [value];

  const [firstText = '', ...texts] =
    content.length > MAX_MESSAGE_LENGTH ? chunkMessage('', content) : [content];
  const [firstEmbeds = [], ...groups] = groupEmbeds(embeds);
  // An embed can only show a file of its own message.
  const filesOf = (group: typeof embeds): ReplyFile[] | undefined =>
    files?.filter(file => group.flatMap(filesShownIn).includes(file.name));
  const moved = groups.flatMap(filesOf).filter(file => !filesOf(firstEmbeds)?.some(shown => shown === file));
  const first: Part = {
    body: {
      ...body,
      ...(body.content && { content: firstText }),
      ...(body.embeds && { embeds: firstEmbeds }),
    },
    files: files?.filter(file => !moved.includes(file)),
  };
  return [
    first,
    ...texts.map(text => ({ body: { ...inherited(body), content: text } })),
    ...groups.map(group => ({ body: { ...inherited(body), embeds: group }, files: filesOf(group) })),
  ];
}

/** Cuts a reply down to `count` messages. The last one gets the whole text as a file. */
export function withOverflowFile(parts: Part[], count: number, { body }: ReplyValue): Part[] {
  const kept = parts.slice(0, Math.max(1, count - 1));
  const dropped = parts.slice(kept.length);
  const embeds = dropped.flatMap(part => part.body.embeds ?? []).map(embedAsText);
  const text = [body.content, ...embeds].filter(Boolean).join('\n\n');
  const files = [
    ...dropped.flatMap(part => part.files ?? []),
    { name: OVERFLOW_FILE, data: Buffer.from(text) },
  ];
  if (count > 1) return [...kept, { body: inherited(body), files }];
  return kept.map(first => ({ ...first, files: [...(first.files ?? []), ...files] }));
}
