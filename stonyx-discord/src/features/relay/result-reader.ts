import { isRecord } from '@stonyx/internal';
import { asCode } from '../../core/as-code.ts';
import type { Translate } from '../../core/wording.ts';
import { showSize } from '../../replies/writer/layout.ts';

/** A part of a result that is not posted, or not whole. `path` names it, as in `embeds[0].title`. */
export type Omission =
  | { kind: 'malformed'; path: string; expected: string }
  | { kind: 'text' | 'list' | 'file'; path: string; size: number; limit: number };

const MAX_NOTES = 5;

/** Reads the parts of a worker's result, and notes each one that it cuts or leaves out. */
export class ResultReader {
  readonly omissions: Omission[] = [];

  malformed(path: string, expected: string): undefined {
    this.omissions.push({ kind: 'malformed', path, expected });
    return undefined;
  }

  record(value: unknown, path: string, expected: string): Record<string, unknown> | undefined {
    if (value === undefined || value === null) return undefined;
    return isRecord(value) && !ArrayBuffer.isView(value) ? value : this.malformed(path, expected);
  }

  /** A number is taken as its text. `limit` counts code points, as Discord does. */
  text(value: unknown, path: string, limit: number): string | undefined {
    if (value === undefined || value === null) return undefined;
    if (typeof value === 'number' || typeof value === 'boolean') return String(value);
    if (typeof value !== 'string') return this.malformed(path, 'text');
    if (value.length <= limit) return value;
    // A code point has at most two units, so the rest of a very long text need not be read.
    const characters = Array.from(value.slice(0, 2 * limit + 1));
    if (characters.length <= limit) return value;
    const size = value.length > 2 * limit ? value.length : characters.length;
    this.omissions.push({ kind: 'text', path, size, limit });
    return `${characters.slice(0, limit - 1).join('')}…`;
  }

  matching(
    value: unknown,
    path: string,
    expected: string,
    fits: (text: string) => boolean,
  ): string | undefined {
    if (value === undefined || value === null || value === '') return undefined;
    return typeof value === 'string' && fits(value) ? value : this.malformed(path, expected);
  }

  list<Item>(
    value: unknown,
    path: string,
    limit: number,
    read: (item: unknown, path: string) => Item | undefined,
  ): Item[] {
    if (value === undefined || value === null) return [];
    if (!Array.isArray(value)) return this.malformed(path, 'a list') ?? [];
    if (value.length > limit) this.omissions.push({ kind: 'list', path, size: value.length, limit });
    return value
      .slice(0, limit)
      .map((item, index) => read(item, `${path}[${index}]`))
      .filter(item => item !== undefined);
  }
}

/** For the log, where the handler's author will look. */
export function explainOmission(omission: Omission): string {
  if (omission.kind === 'malformed') return `${omission.path} must be ${omission.expected}.`;
  if (omission.kind === 'file')
    return `${omission.path} has ${omission.size} bytes, and the files together may have ${omission.limit}.`;
  const unit = omission.kind === 'text' ? 'characters' : 'items';
  return `${omission.path} has ${omission.size} ${unit}, and the limit is ${omission.limit}.`;
}

function noteOf(omission: Omission, t: Translate): string {
  const part = asCode(omission.path);
  if (omission.kind === 'malformed') return t('relayPartMalformed', { part });
  const { kind, size, limit } = omission;
  if (kind === 'file') return t('relayFilesTooLarge', { part, size: showSize(size), limit: showSize(limit) });
  return t(kind === 'text' ? 'relayTextCut' : 'relayListCut', { part, size, limit });
}

/** For the user. */
export function notesOf(omissions: readonly Omission[], t: Translate): string[] {
  const notes = omissions.slice(0, MAX_NOTES).map(omission => noteOf(omission, t));
  return omissions.length > MAX_NOTES
    ? [...notes, t('relayMoreLeftOut', { count: omissions.length - MAX_NOTES })]
    : notes;
}
