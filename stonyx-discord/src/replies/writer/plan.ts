// Fits a reply to what one place allows. It does no I/O.
import { PermissionFlagsBits } from 'discord.js';
import { asCode } from '../../core/as-code.ts';
import { permissionNames } from '../../core/permission-names.ts';
import type { Translate } from '../../core/wording.ts';
import { MAX_MESSAGE_LENGTH } from '../chunk-message.ts';
import type { Allowance } from './destination.ts';
import { embedAsText, isBlank, withFilesRenamed } from './embeds.ts';
import { layOut, MAX_PARTS, showSize, withOverflowFile } from './layout.ts';
import { missingFor, missingForRest } from './missing-permissions.ts';
import { afterPages, fitPages } from './pages.ts';
import {
  usesLayoutComponents,
  type PagedText,
  type Part,
  type ReplyFile,
  type ReplyValue,
} from './reply-value.ts';

const { AttachFiles, EmbedLinks, SendMessages } = PermissionFlagsBits;

export interface PlanOptions {
  t: Translate;
  /** Opens the first message of a reply that is not where its user expects it, and mentions that user. */
  heading?: { text: string; userId: string };
  /** Sentences about what the reply lacks. */
  notes: readonly string[];
  /** Leaves out the files that are over the limit. Otherwise Discord refuses the reply. */
  dropsLargeFiles: boolean;
}

export interface Plan {
  parts: Part[];
  /** The index of the part with the value's own text and components. Only pages come before it. */
  main: number;
  /** The permissions without which this is not the whole reply. */
  lacking: bigint;
  /** The files that were left out for being too large, and the limit if it is known. */
  tooLarge: ReplyFile[];
  fileLimit: number | undefined;
}

function withoutFiles(value: ReplyValue, dropped: readonly ReplyFile[]): ReplyValue {
  if (dropped.length === 0) return value;
  const keepName = (name: string): string | undefined =>
    dropped.some(file => file.name === name) ? undefined : name;
  const embeds = value.body.embeds
    ?.map(embed => withFilesRenamed(embed, keepName))
    .filter(embed => !isBlank(embed));
  return { body: { ...value.body, embeds }, files: value.files?.filter(file => !dropped.includes(file)) };
}

export function withEmbedsAsText({ body, ...others }: ReplyValue): ReplyValue {
  const content = [body.content, ...(body.embeds ?? []).map(embedAsText)].filter(Boolean).join('\n\n');
  return { body: { ...body, content, embeds: [] }, ...others };
}

/** Notes follow a short text. They come before a long one, where no cut and no code block can hide them. */
function withRemarks(value: ReplyValue, heading: string | undefined, notes: readonly string[]): ReplyValue {
  if ((!heading && notes.length === 0) || usesLayoutComponents(value.body)) return value;
  const { content = '' } = value.body;
  const join = (...lines: (string | undefined)[]): string => lines.filter(Boolean).join('\n');
  const after = join(heading, content, ...notes);
  const isShort = after.length <= MAX_MESSAGE_LENGTH && !content.includes('```');
  return { ...value, body: { ...value.body, content: isShort ? after : join(heading, ...notes, content) } };
}

function mentioning(userId: string, { body, files }: Part): Part {
  const allowed = body.allowed_mentions ?? {};
  if (allowed.parse?.some(kind => String(kind) === 'users')) return { body, files };
  const users = [...new Set([...(allowed.users ?? []), userId])];
  return { body: { ...body, allowed_mentions: { ...allowed, users } }, files };
}

export function tooLargeNote({ name, data }: ReplyFile, limit: number | undefined, t: Translate): string {
  const about = { file: asCode(name), size: showSize(data.length) };
  return limit === undefined
    ? t('fileRefused', about)
    : t('fileTooLarge', { ...about, limit: showSize(limit) });
}

/** As much of the reply as the place allows, with a note for each thing that is missing. */
export function planReply(value: ReplyValue, allowance: Allowance, options: PlanOptions): Plan {
  const plan = value.paged?.pages.length
    ? planAfterPages(value.paged, value, allowance, options)
    : planParts(value, allowance, options);
  const { heading } = options;
  if (heading && plan.parts[0]) plan.parts[0] = mentioning(heading.userId, plan.parts[0]);
  return plan;
}

function planAfterPages(paged: PagedText, value: Part, allowance: Allowance, options: PlanOptions): Plan {
  const fitted = fitPages(paged, allowance, options.heading?.text, options.t);
  const left = (count: number): number => Math.max(1, count - fitted.pages.length);
  const own = planParts(
    value,
    {
      ...allowance,
      maxParts: left(allowance.maxParts),
      partsWithOverflow: left(allowance.partsWithOverflow),
    },
    { ...options, heading: undefined, notes: fitted.note ? [fitted.note, ...options.notes] : options.notes },
  );
  const parts = afterPages(fitted, own.parts);
  // A place that allows one message may have no room for what follows its page.
  const isCut = parts.length > allowance.maxParts;
  return {
    ...own,
    parts: parts.slice(0, allowance.maxParts),
    main: parts.length - own.parts.length,
    lacking: own.lacking | (fitted.lacking ?? 0n) | (isCut ? missingFor(allowance, 0n) || SendMessages : 0n),
  };
}

function planParts(given: Part, allowance: Allowance, options: PlanOptions): Plan {
  const { t, heading, dropsLargeFiles } = options;
  const lacks = (permission: bigint): boolean => (allowance.lacking & permission) !== 0n;
  const isUnwelcome = ({ isOptional, data }: ReplyFile): boolean =>
    isOptional === true && (lacks(AttachFiles) || data.length > allowance.maxFileBytes);
  const whole = withoutFiles(given, given.files?.filter(isUnwelcome) ?? []);
  const tooLarge =
    (dropsLargeFiles && whole.files?.filter(file => file.data.length > allowance.maxFileBytes)) || [];
  const fileLimit = allowance.isFileLimitKnown ? allowance.maxFileBytes : undefined;
  const notes = [...options.notes, ...tooLarge.map(file => tooLargeNote(file, fileLimit, t))];
  let value = withoutFiles(whole, tooLarge);
  let lacking = 0n;

  if (value.files?.length && lacks(AttachFiles)) {
    const files = value.files.map(file => asCode(file.name)).join(', ');
    const missing = missingFor(allowance, AttachFiles);
    notes.push(t('filesNotAllowed', { files, permissions: permissionNames(missing) }));
    value = withoutFiles(value, value.files);
    lacking |= missing;
  }
  if (value.body.embeds?.length && lacks(EmbedLinks)) {
    const missing = missingFor(allowance, EmbedLinks);
    notes.push(t('embedsNotAllowed', { permissions: permissionNames(missing) }));
    value = withEmbedsAsText(value);
    lacking |= missing;
  }

  let parts = layOut(withRemarks(value, heading?.text, notes));
  const { maxParts, partsWithOverflow } = allowance;
  if (parts.length > maxParts && lacks(AttachFiles)) {
    const missing = missingForRest(allowance, parts.length > MAX_PARTS);
    notes.push(t('restNotAllowed', { permissions: permissionNames(missing) }));
    parts = layOut(withRemarks(value, heading?.text, notes)).slice(0, maxParts);
    lacking |= missing;
  } else if (parts.length > maxParts) {
    parts = withOverflowFile(parts, partsWithOverflow, value);
  }
  return { parts, main: 0, lacking, tooLarge, fileLimit };
}
