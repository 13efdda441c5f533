// A worker is less trusted than the bot, so its result is rebuilt from checked parts and never passed on.
// A part that is too long is cut or split, and one that is wrong is left out. The rest is still posted.
import { isRecord } from '@stonyx/internal';
import type { APIEmbed } from 'discord.js';
import { MAX_REQUEST_BYTES } from '../../replies/writer/address.ts';
import { filesShownIn, isBlank, MAX_EMBEDS, withFilesRenamed } from '../../replies/writer/embeds.ts';
import type { ReplyFile } from '../../replies/writer/reply-value.ts';
import { readEmbed } from './result-embeds.ts';
import { ResultReader, type Omission } from './result-reader.ts';

export interface ResultFile {
  name: string;
  data: Uint8Array;
  /** Alt text. */
  description?: string;
}

/** What a worker's handler returns, for the relay to post. */
export type RelayResult =
  | string
  | {
      content?: string;
      embeds?: readonly (APIEmbed | { toJSON(): APIEmbed })[];
      files?: readonly ResultFile[];
    };

export interface CheckedResult {
  content: string;
  embeds: APIEmbed[];
  files: ReplyFile[];
  omissions: Omission[];
}

const MAX_CONTENT_LENGTH = 100_000;
const MAX_FILES = 10;
const MAX_NAME_LENGTH = 200;
const MAX_DESCRIPTION_LENGTH = 1024;
/** Room for the text and the framing in a request. */
const REQUEST_OVERHEAD_BYTES = 64 * 1024;

/** Keeps the end of a name, which has the extension, and no folder. */
function plainName(given: string): string {
  const name = given
    .slice(-MAX_NAME_LENGTH)
    .replace(/^.*[/\\]/s, '')
    .replace(/\p{Cc}/gu, '')
    .replace(/\p{Cs}/gu, '')
    .trim();
  return /^\.*$/.test(name) ? 'file' : name;
}

function readFile(reader: ResultReader, given: unknown, path: string): ReplyFile | undefined {
  const file = reader.record(given, path, 'an object with name and data');
  if (!file) return undefined;
  const { name, data } = file;
  if (!(data instanceof Uint8Array))
    return reader.malformed(`${path}.data`, 'a Buffer or Uint8Array, never a path or URL');
  if (typeof name !== 'string') return reader.malformed(`${path}.name`, 'a file name');
  const description = reader.text(file.description, `${path}.description`, MAX_DESCRIPTION_LENGTH);
  return { name, data: Buffer.from(data.buffer, data.byteOffset, data.length), details: { description } };
}

/** The files that fit in one request together. One that is too large by itself is left for the writer to name. */
function withinOneRequest(reader: ResultReader, files: ReplyFile[], maxFileBytes: number): ReplyFile[] {
  const limit = Math.max(MAX_REQUEST_BYTES - REQUEST_OVERHEAD_BYTES, maxFileBytes);
  let total = 0;
  return files.filter(({ name, data }) => {
    if (data.length > maxFileBytes) return true;
    const fits = total + data.length <= limit;
    if (fits) total += data.length;
    else reader.omissions.push({ kind: 'file', path: plainName(name), size: data.length, limit });
    return fits;
  });
}

function decoded(name: string): string {
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

/** Discord changes an unusual file name, and an embed then cannot find the file. So such a file gets a plain one. */
function linkFiles(
  reader: ResultReader,
  embeds: APIEmbed[],
  files: ReplyFile[],
): Pick<CheckedResult, 'embeds' | 'files'> {
  const fileNamed = (name: string): ReplyFile | undefined =>
    files.find(file => file.name === name) ??
    files.find(file => [file.name, plainName(file.name)].includes(decoded(name)));
  const shown = embeds.flatMap(filesShownIn).map(fileNamed);
  const names = new Map<ReplyFile | undefined, string>();
  for (const [index, file] of files.entries()) {
    const plain = plainName(file.name);
    const name = shown.includes(file)
      ? plain
          .normalize('NFKD')
          .replace(/\p{M}/gu, '')
          .replace(/[^\w.-]+/g, '_')
      : plain;
    names.set(file, [...names.values()].includes(name) ? `${index + 1}_${name}` : name);
  }
  const rename = (name: string): string | undefined =>
    names.get(fileNamed(name)) ?? reader.malformed(`attachment://${name}`, "one of the result's files");
  return {
    embeds: embeds.map(embed => withFilesRenamed(embed, rename)).filter(embed => !isBlank(embed)),
    files: files.map(file => ({ ...file, name: names.get(file) ?? file.name })),
  };
}

/** All of a result that can be posted, and what was left out. It never throws. */
export function checkResult(result: unknown, maxFileBytes: number): CheckedResult {
  const reader = new ResultReader();
  const given = typeof result === 'string' ? { content: result } : result;
  const isShaped = isRecord(given) && ['content', 'embeds', 'files'].some(key => given[key] != null);
  if (!isShaped && given != null)
    reader.malformed('result', 'text, or an object with content, embeds or files');
  const fields = isShaped ? given : {};

  const content = reader.text(fields.content, 'content', MAX_CONTENT_LENGTH) ?? '';
  const embeds = reader
    .list(fields.embeds, 'embeds', MAX_EMBEDS, (embed, path) => readEmbed(reader, embed, path))
    .flat();
  const files = reader.list(fields.files, 'files', MAX_FILES, (file, path) => readFile(reader, file, path));
  const linked = linkFiles(reader, embeds, withinOneRequest(reader, files, maxFileBytes));
  return { content: content.trim() ? content : '', ...linked, omissions: reader.omissions };
}
