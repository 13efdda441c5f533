import { nameClaims, type DiscoveredFile } from '@stonyx/internal';
import { invalidDefinition } from '../../core/errors.ts';
import type { CommandSettings } from '../../commands/definition/define.ts';
import { kindOf } from '../../commands/definition/kind.ts';
import type { Draft, Drafts } from '../../commands/definition/node.ts';
import type { PieceDraft } from '../../compat/from-piece.ts';
import { IF_A_HELPER, OWN_LOADER } from '../../compat/report.ts';
import { handlerOf, METHODS, recognise, type Piece } from '../../compat/shapes.ts';
import { attempt, type Load } from './app-files.ts';

/** What one file exports: a definition, or a piece of an existing bot with the draft that was made of it. */
export interface Exported {
  file: DiscoveredFile;
  origin: object;
  piece?: Piece;
  draft?: PieceDraft;
}

function exportedBy(file: DiscoveredFile, { instances, report }: Load): Exported[] {
  const origin = instances.of(file);
  const kind = kindOf(origin);
  if (kind === 'command' || kind === 'group' || kind === 'component') {
    report.loaded(file.shownPath, `a ${kind}`);
    return [{ file, origin: origin as object }];
  }

  let found = recognise(origin, file);
  if (Array.isArray(found) && found.length === 0) {
    const named = instances.named(file, METHODS).map(each => recognise(each, file));
    const pieces = named
      .filter(each => Array.isArray(each))
      .flat()
      .filter(piece => !piece.isNamedByFile);
    const doubt = named.find(each => !Array.isArray(each));
    // A named export may also be a list or a barrel, so a fault in it does not stop the boot.
    found = pieces.length === 0 && doubt ? doubt : pieces.map(piece => ({ ...piece, isNamed: true }));
  }
  if (!Array.isArray(found)) report.needsChange(file.shownPath, found.reason, found.fix);
  else if (found.length > 0) return found.map(piece => ({ file, origin: piece.origin, piece }));
  else if (typeof origin === 'function')
    report.skipped(
      file.shownPath,
      'it exports a bare function',
      `Export { data, execute }, or { customId, execute }. ${IF_A_HELPER}`,
    );
  else
    report.skipped(
      file.shownPath,
      'it exports no defineCommand(), and nothing with one builder, name or customId and a handler such as execute() or run()',
      `${IF_A_HELPER} ${OWN_LOADER}`,
    );
  return [];
}

export function readCommandFiles(files: DiscoveredFile[], load: Load): Exported[] {
  const all = files.flatMap(file => attempt(load, () => exportedBy(file, load)));
  // A file such as index.ts may only export the commands of the others again.
  const isRepeat = ({ piece, file }: Exported): boolean =>
    piece?.isNamed === true &&
    all.some(
      other =>
        other.file !== file &&
        other.piece?.name === piece.name &&
        handlerOf(other.piece) === handlerOf(piece) &&
        load.sources.withImports(file.path).has(other.file.path),
    );
  const kept = all.filter(each => !isRepeat(each));
  for (const file of new Set(all.map(each => each.file)))
    if (!kept.some(each => each.file === file))
      load.report.leftOut(file.shownPath, 'it only exports commands of other files');
  return kept;
}

export function toDraft({ file, origin, draft }: Exported, defaultName: string, folders: string[]): Draft {
  const base = { defaultName, file: file.shownPath, category: folders.join('/') || undefined, children: [] };
  return { ...base, origin, ...(draft ?? { settings: origin as CommandSettings }) };
}

function findGroups(loaded: Exported[]): Map<string, Draft> {
  const claim = nameClaims('group');
  const groups = new Map<string, Draft>();
  for (const each of loaded.filter(({ origin }) => kindOf(origin) === 'group')) {
    const { folders, shownPath } = each.file;
    const name = folders.at(-1);
    if (name === undefined)
      throw invalidDefinition(
        `${shownPath}: a group needs a folder of its own.`,
        'Move it in with its subcommands.',
      );
    claim(folders.join('/'), shownPath);
    groups.set(folders.join('/'), toDraft(each, name, folders.slice(0, -1)));
  }
  return groups;
}

/** A folder with a group file is a command, and any other is a category. */
export function arrangeDrafts(loaded: Exported[]): Drafts {
  const groups = findGroups(loaded);
  const drafts: Drafts = { commands: [], components: [] };
  const place = (draft: Draft | undefined, folders: string[]): void => {
    const parent = folders
      .map((_, depth) => groups.get(folders.slice(0, depth + 1).join('/')))
      .findLast(Boolean);
    if (draft) (parent?.children ?? drafts.commands).push(draft);
  };

  for (const each of loaded) {
    const { folders, baseName, shownPath } = each.file;
    const kind = kindOf(each.origin);
    if (kind === 'group') place(groups.get(folders.join('/')), folders.slice(0, -1));
    else if (kind === 'component') drafts.components.push({ definition: each.origin, file: shownPath });
    else {
      // fun/roll/index.ts is /roll.
      const isIndex = baseName === 'index' && folders.length > 0 && !groups.has(folders.join('/'));
      const name = (isIndex && folders.at(-1)) || baseName;
      const categories = isIndex ? folders.slice(0, -1) : folders;
      place(toDraft(each, name, categories), folders);
    }
  }
  return drafts;
}
