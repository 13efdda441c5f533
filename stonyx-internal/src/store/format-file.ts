// Format 1 of the store is a LevelDB folder whose keys are "<section>/<key>", and whose values are sealed with
// their key as the label. The file store.json holds { format, proof }. The proof is a sealed empty value, so
// the format and the key can be checked before LevelDB changes any file.
import { readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, isRecord } from '../errors/unknown-values.ts';
import { rewriteFile } from '../files/durable-file.ts';
import type { Sealer } from '../sealing/sealer.ts';
import { damaged, fromLaterRelease } from './problems.ts';

const FORMAT = 1;
const NAME = 'store.json';
/** The file has this name once a write has failed. Renaming it needs no room on the disk. */
const OUTDATED_NAME = 'outdated.json';
const PROOF_LABEL = 'proof';

export interface FormatFile {
  /** Whether the last process carried on from memory, so that the records no longer tell what happened. */
  isOutdated: boolean;
  opensWith(sealer: Sealer): boolean;
}

async function readText(folder: string, name: string): Promise<string | undefined> {
  return readFile(join(folder, name), 'utf8').catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
    return undefined;
  });
}

function parse(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}

export async function readFormatFile(folder: string): Promise<FormatFile | undefined> {
  const current = await readText(folder, NAME);
  const text = current ?? (await readText(folder, OUTDATED_NAME));
  if (text === undefined) return undefined;
  const { format, proof } = parse(text);
  if (typeof format === 'number' && format > FORMAT) throw fromLaterRelease(format);
  if (format !== FORMAT || typeof proof !== 'string') throw damaged(`${NAME} cannot be understood`);
  return {
    isOutdated: current === undefined,
    opensWith(sealer) {
      try {
        sealer.open(Buffer.from(proof, 'base64'), PROOF_LABEL);
        return true;
      } catch {
        return false;
      }
    },
  };
}

export function writeFormatFile(folder: string, sealer: Sealer): Promise<void> {
  const proof = sealer.seal(Buffer.alloc(0), PROOF_LABEL).toString('base64');
  return rewriteFile(join(folder, NAME), async () => `${JSON.stringify({ format: FORMAT, proof })}\n`);
}

export function markOutdated(folder: string): Promise<void> {
  return rename(join(folder, NAME), join(folder, OUTDATED_NAME));
}

export function markCurrent(folder: string): Promise<void> {
  return rename(join(folder, OUTDATED_NAME), join(folder, NAME));
}
