import { dirname } from 'node:path';
import { findFiles, importFiles, matchGlobs, type DiscoveredFile, type FoundFile } from '@stonyx/internal';
import type { HandOver } from '../../compat/hand-over.ts';
import type { Instances } from '../../compat/instances.ts';
import { explainMissingEntry, findEntryImporters } from '../../compat/leftovers.ts';
import type { FileReport } from '../../compat/report.ts';
import type { Sources } from '../../compat/source.ts';
import type { BotConfig } from '../config.ts';

/** What the steps of one load share. */
export interface Load {
  config: BotConfig;
  instances: Instances;
  handOver: HandOver;
  sources: Sources;
  report: FileReport;
  /** Takes a fault in one file. The boot throws it, and `stonyx doctor` notes it and goes on. */
  fail: (error: unknown) => void;
}

export function attempt<Result>({ fail }: Load, step: () => Result[]): Result[] {
  try {
    return step();
  } catch (error) {
    fail(error);
    return [];
  }
}

/** Imports the files of the command and event folders, except those that `discord.ignore` matches. */
export async function importAppFiles(load: Load): Promise<Record<'commands' | 'events', DiscoveredFile[]>> {
  const { config, report, sources, fail } = load;
  const commandDirs = [config.commandDir, ...config.additionalDirs];
  const isIgnored = await matchGlobs(config.ignore, [config.rootPath, config.eventDir, ...commandDirs]);
  const seen = new Set<string>();
  const list = (folder: string): FoundFile[] =>
    findFiles(folder).filter(({ path, shownPath }) => {
      if (folder !== config.eventDir && seen.has(path)) return false;
      seen.add(path);
      if (isIgnored(path)) report.leftOut(shownPath, 'discord.ignore matches it');
      return !isIgnored(path);
    });
  const [commands, events] = [commandDirs.flatMap(list), list(config.eventDir)];
  report.commandFiles = commands.length;

  const entryFolders = [config.rootPath, dirname(config.commandDir), dirname(config.eventDir)];
  const unsafe = findEntryImporters([...commands, ...events], entryFolders, sources);
  for (const error of unsafe.values()) fail(error);
  const importSafe = (files: FoundFile[]): Promise<DiscoveredFile[]> =>
    importFiles(
      files.filter(file => !unsafe.has(file)),
      (file, error) => fail(explainMissingEntry(file, error, entryFolders, sources)),
    );
  return { commands: await importSafe(commands), events: await importSafe(events) };
}
