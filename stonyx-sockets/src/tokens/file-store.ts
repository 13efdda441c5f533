import { readdir, readFile, rename, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { appPath, CodedError, codeOf, messageOf, rewriteFile, showPath } from '@stonyx/internal';
import { KEY_FILE_NAME } from './key-file.ts';
import {
  EMPTY_LIST,
  formatList,
  parseList,
  unreadableList,
  type TokenList,
  type TokenRecord,
} from './list.ts';
import { makePrivateFolder, replacePrivately } from './private-file.ts';
import type { Revisions, TokenStore } from './store.ts';

/** Leaves `rewriteFile` without writing a file. */
class NothingToWrite extends Error {}

function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw error;
}

async function revisionOf(path: string): Promise<string | undefined> {
  const stats = await stat(path, { bigint: true }).catch(unlessMissing);
  return stats && `${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}`;
}

/** Keeps the tokens in a folder, which only the CLI creates. */
export class FileTokenStore implements TokenStore {
  readonly place: string;
  readonly listPath: string;
  readonly movedPath: string;
  readonly secretPath: string;
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = appPath(folder);
    this.listPath = join(this.#folder, 'tokens.json');
    this.movedPath = `${this.listPath}.moved`;
    this.secretPath = this.listPath;
    this.place = showPath(this.listPath);
  }

  revisions(): Promise<Revisions> {
    return this.#attempt('read', async () => {
      const [list, question] = await Promise.all([this.listPath, this.#questionPath].map(revisionOf));
      return { list, question };
    });
  }

  read(): Promise<TokenList | undefined> {
    return this.#attempt('read', async () => {
      const text = await readFile(this.listPath, 'utf8').catch(unlessMissing);
      return text === undefined ? undefined : parseList(text, this.place);
    });
  }

  update(change: (list: TokenList) => TokenList): Promise<void> {
    return this.#attempt('written', async () => {
      await makePrivateFolder(this.#folder);
      await rewriteFile(this.listPath, async () => {
        const list = await this.read();
        const text = formatList(change(list ?? EMPTY_LIST));
        // A rewritten file keeps its mode, so the first one is made here, under the lock.
        if (!list) await replacePrivately(this.listPath, formatList(EMPTY_LIST));
        return text;
      });
    });
  }

  /**
   * Hands the list to `take`, which returns the tokens that it left. The file keeps only those, since a token that
   * is later revoked elsewhere would otherwise still work here. The lock keeps out a token that is added meanwhile.
   */
  moveOut(take: (list: TokenList) => Promise<TokenRecord[]>): Promise<void> {
    const remainder = async (): Promise<string> => {
      const list = await this.read();
      if (!list) throw new NothingToWrite();
      const tokens = await take(list);
      if (tokens.length === 0) {
        await rename(this.listPath, this.movedPath);
        throw new NothingToWrite();
      }
      await replacePrivately(this.movedPath, formatList(list));
      return formatList({ ...list, tokens });
    };
    return this.#attempt('written', () =>
      rewriteFile(this.listPath, remainder).catch((error: unknown) => {
        if (!(error instanceof NothingToWrite)) throw error;
      }),
    );
  }

  /** The files which show that this machine has used a list in Redis. It never rejects. */
  async tracesOfRedis(): Promise<string[]> {
    const names = await readdir(this.#folder).catch(() => []);
    const paths = names.map(name => join(this.#folder, name));
    return paths.filter(path => path === this.movedPath || KEY_FILE_NAME.test(basename(path))).sort();
  }

  ask(): Promise<void> {
    return this.#attempt('written', async () => {
      await makePrivateFolder(this.#folder);
      await replacePrivately(this.#questionPath, '');
    });
  }

  readReport(): Promise<string | undefined> {
    return this.#attempt('read', () => readFile(this.#reportPath, 'utf8').catch(unlessMissing));
  }

  writeReport(text: string): Promise<void> {
    return this.#attempt('written', () => replacePrivately(this.#reportPath, text));
  }

  close(): void {}

  get #questionPath(): string {
    return join(this.#folder, 'question');
  }

  get #reportPath(): string {
    return join(this.#folder, 'report.json');
  }

  async #attempt<Result>(verb: 'read' | 'written', step: () => Promise<Result>): Promise<Result> {
    try {
      return await step();
    } catch (error) {
      if (error instanceof CodedError) throw error;
      throw unreadableList(
        this.place,
        `cannot be ${verb} (${codeOf(error) ?? messageOf(error)})`,
        'Run the server and the worker commands as the user who owns that folder, or set SOCKET_TOKEN_DIR.',
      );
    }
  }
}
