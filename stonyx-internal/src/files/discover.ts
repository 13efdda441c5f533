import { StonyxError } from '../errors/coded-error.ts';
import { findFiles, type FoundFile } from './find-files.ts';
import { importFile, prepareToImport, type FileExports } from './import-file.ts';

export interface DiscoveredFile extends FoundFile {
  /**
   * The file's exports. This stays the same object until the file, or something that it imports, is reloaded.
   */
  exports: FileExports;
}

/** Imports these files. If several fail, the first in order is thrown, unless `onFailure` takes them. */
export async function importFiles(
  files: FoundFile[],
  onFailure?: (file: FoundFile, error: unknown) => void,
): Promise<DiscoveredFile[]> {
  await prepareToImport(files.map(file => file.path));
  const imports = await Promise.allSettled(
    files.map(async file => ({ ...file, exports: await importFile(file.path) })),
  );
  return imports.flatMap((result, index) => {
    if (result.status === 'fulfilled') return [result.value];
    if (!onFailure) throw result.reason;
    onFailure(files[index] as FoundFile, result.reason);
    return [];
  });
}

/** Imports every source file under a folder. */
export async function discover(folder: string): Promise<DiscoveredFile[]> {
  return importFiles(findFiles(folder));
}

/** Returns a function that records which file claims a name, and throws when a second one does. */
export function nameClaims(kind: string): (name: string, shownPath: string) => void {
  const owners = new Map<string, string>();
  return (name, shownPath) => {
    const owner = owners.get(name);
    if (owner !== undefined) {
      throw new StonyxError('DUPLICATE_NAME', {
        problem: `${owner} and ${shownPath} both define the ${kind} "${name}".`,
        fix: 'Rename or remove one of them.',
      });
    }
    owners.set(name, shownPath);
  };
}
