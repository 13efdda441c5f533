import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { appPath } from '@stonyx/internal';
import { makePrivateFolder, replacePrivately } from './private-file.ts';

/** Format 1 is this tag and the key in hex. */
const TAG = 'stonyx-list-key-1';
const CONTENT = new RegExp(`^${TAG} ([\\da-f]{64})\\s*$`);
export const KEY_FILE_NAME = /^redis-[\da-f]{16}\.key$/;

/** This machine's spare copy of the key of one list in Redis. The list works without it, so no method rejects. */
export class KeyFile {
  readonly path: string;

  /** `list` says which list it is, so that one folder can serve several and no key opens another's. */
  constructor(folder: string, list: string) {
    const name = createHash('sha256').update(list).digest('hex').slice(0, 16);
    this.path = appPath(folder, `redis-${name}.key`);
  }

  async read(): Promise<Buffer | undefined> {
    const hex = CONTENT.exec(await readFile(this.path, 'utf8').catch(() => ''))?.[1];
    return hex === undefined ? undefined : Buffer.from(hex, 'hex');
  }

  async keep(key: Buffer): Promise<void> {
    if ((await this.read())?.equals(key)) return;
    try {
      await makePrivateFolder(dirname(this.path));
      await replacePrivately(this.path, `${TAG} ${key.toString('hex')}\n`);
    } catch {
      // The disk may be read-only. The doctor says when the copy is missing.
    }
  }
}
