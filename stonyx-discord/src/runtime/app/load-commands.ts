import { discover, nameClaims, type DiscoveredFile, type Logger } from '@stonyx/internal';
import { inFile, invalidDefinition } from '../../core/errors.ts';
import type { CommandSettings } from '../../commands/definition/define.ts';
import { fromBuilder, isBuilderCommand } from '../../compat/from-builder.ts';
import type { Instances } from '../../compat/instances.ts';
import { kindOf } from '../../commands/definition/kind.ts';
import type { Draft, Drafts } from '../../commands/definition/node.ts';

interface Loaded {
  file: DiscoveredFile;
  origin: unknown;
}

function toDraft({ file, origin }: Loaded, defaultName: string, folders: string[]): Draft {
  const base = { defaultName, file: file.shownPath, category: folders.join('/') || undefined, children: [] };
  if (kindOf(origin) || !isBuilderCommand(origin))
    return { ...base, origin: origin as object, settings: origin as CommandSettings };
  return { ...base, origin, ...inFile(file.shownPath, () => fromBuilder(origin)) };
}

function findGroups(loaded: Loaded[]): Map<string, Draft> {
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

/** Reads the command folder. A folder with a group file is a command, and any other is a category. */
export async function loadDrafts(folder: string, instances: Instances, log: Logger): Promise<Drafts> {
  const loaded = (await discover(folder)).map(file => ({ file, origin: instances.of(file) }));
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
    else if (kind === 'component')
      drafts.components.push({ definition: each.origin as object, file: shownPath });
    else if (kind === 'command' || isBuilderCommand(each.origin)) {
      // fun/roll/index.ts is /roll.
      const isIndex = baseName === 'index' && folders.length > 0 && !groups.has(folders.join('/'));
      const name = (isIndex && folders.at(-1)) || baseName;
      const categories = isIndex ? folders.slice(0, -1) : folders;
      place(toDraft(each, name, categories), folders);
    } else {
      log.warn(
        `${shownPath} was skipped: it exports no defineCommand(), and nothing with data and execute(). ` +
          'Start its name with _ if it is a helper.',
      );
    }
  }
  return drafts;
}
