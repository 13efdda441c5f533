import { StonyxError } from '../errors/coded-error.ts';
import { findFiles, type FoundFile } from './find-files.ts';
import { importFile, prepareToImport, type FileExports } from './import-file.ts';

export interface DiscoveredFile extends FoundFile {
  /**
   * The file's exports. This stays the same object until the file, or something that it imports, is reloaded.
   */
  exports: FileExports;
}

/** Imports every source file under a folder. If several fail, the first in order is reported. */
export async function discover(folder: string): Promise<DiscoveredFile[]> {
  const files = findFiles(folder);
  await prepareToImport(files.map(file => file.path));
  const imports = await Promise.allSettled(
    files.map(async file => ({ ...file, exports: await importFile(file.path) })),
  );
  return imports.map(result => {
    if (result.status === 'rejected') throw result.reason;
    return result.value;
  });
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
