import { closeSync, openSync, readSync, statSync } from 'node:fs';

const MAX_BYTES = 256 * 1024;

/** The first 256 KiB of a file, or undefined if it is not a file that can be read. */
export function readStart(path: string): string | undefined {
  try {
    if (!statSync(path).isFile()) return undefined;
    const file = openSync(path, 'r');
    try {
      const bytes = Buffer.alloc(MAX_BYTES);
      return bytes.toString('utf8', 0, readSync(file, bytes));
    } finally {
      closeSync(file);
    }
  } catch {
    return undefined;
  }
}
