// Fits a text that is already split into messages to one place. It does no I/O.
import { PermissionFlagsBits } from 'discord.js';
import { asCode } from '../../core/as-code.ts';
import { permissionNames } from '../../core/permission-names.ts';
import type { Translate } from '../../core/wording.ts';
import { chunkMessage, MAX_MESSAGE_LENGTH } from '../chunk-message.ts';
import type { Allowance } from './destination.ts';
import { inherited, showSize } from './layout.ts';
import { missingForRest } from './missing-permissions.ts';
import type { PagedText, Part, ReplyFile } from './reply-value.ts';

const { AttachFiles } = PermissionFlagsBits;
const FILE_NAME = 'output.txt';

export interface FittedPages {
  pages: string[];
  /** The whole text, if the pages are not all of it. */
  file?: ReplyFile;
  /** Says where the rest is. */
  note?: string;
  /** The permissions without which the rest is missing. */
  lacking?: bigint;
}

/** Cuts UTF-8 between two characters. */
function firstBytes(data: Buffer, limit: number): Buffer {
  let end = Math.min(limit, data.length);
  while (end > 0 && ((data[end] ?? 0) & 0xc0) === 0x80) end--;
  return data.subarray(0, end);
}

/** Keeps one of the place's messages for what follows the pages. */
export function fitPages(
  text: PagedText,
  allowance: Allowance,
  heading: string | undefined,
  t: Translate,
): FittedPages {
  const [first, ...others] = text.pages;
  const all = heading ? [...chunkMessage(`${heading}\n`, first ?? ''), ...others] : text.pages;
  const pages = all.slice(0, Math.max(1, allowance.maxParts - 1));
  if (!text.isCut && pages.length === all.length) return { pages };
  if (text.isGrowing) return { pages, note: t('restFollows') };
  if (!text.whole) return { pages, note: t('restLeftOut') };
  if (allowance.lacking & AttachFiles) {
    const lacking = missingForRest(allowance, text.isCut);
    return { pages, lacking, note: t('restNotAllowed', { permissions: permissionNames(lacking) }) };
  }
  const limit = Math.min(text.whole.maxBytes, allowance.maxFileBytes);
  const data = firstBytes(text.whole.data, limit);
  const isShortened = data.length < text.whole.data.length;
  const key = isShortened || text.wasCapped ? 'startInFile' : 'wholeInFile';
  const note = t(key, { file: asCode(FILE_NAME), limit: showSize(isShortened ? limit : data.length) });
  return { pages, file: { name: FILE_NAME, data }, note };
}

/** The pages and then the parts. The last page and the first part share a message if they can. */
export function afterPages({ pages, file }: FittedPages, parts: Part[]): Part[] {
  const [first, ...others] = parts;
  if (!first || pages.length === 0) return parts;
  const pageParts = pages.map((content, index): Part => ({
    body: { ...inherited(first.body), content },
    files: file && index === pages.length - 1 ? [file] : undefined,
  }));
  const last = pages.at(-1) ?? '';
  const content = first.body.content ? `${last.trimEnd()}\n\n${first.body.content}` : last;
  // A request has a limit on the number and the size of its files, which the part may have used up.
  if (content.length > MAX_MESSAGE_LENGTH || (file && first.files?.length)) return [...pageParts, ...parts];
  const shared = { body: { ...first.body, content }, files: file ? [file] : first.files };
  return [...pageParts.slice(0, -1), shared, ...others];
}
