import { readdirSync, readFileSync } from 'node:fs';
import { mkdir, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { codeOf, decodeText, messageOf, rewriteFile, showPath, type Logger } from '@stonyx/internal';
import { SNOWFLAKE } from '../../core/config.ts';
import { DiscordError } from '../../core/errors.ts';
import {
  damaged,
  EMPTY_DOCUMENT,
  parseDocument,
  WHEN_READ_AGAIN,
  writeDocument,
  type ValuesChange,
  type SettingsDocument,
  type SettingsStore,
  type StoredValues,
} from './store.ts';

function parseFile(bytes: Buffer, path: string): SettingsDocument {
  const text = decodeText(bytes);
  if (text.includes('\ufffd'))
    throw damaged(showPath(path), 'is not in UTF-8 or UTF-16', 'Save it as UTF-8.');
  return parseDocument(text, showPath(path));
}

/** A file that is not there holds nothing. Any other failure to read it is thrown, with its fix. */
function emptyIfMissing(error: unknown, path: string): SettingsDocument {
  if (codeOf(error) === 'ENOENT') return EMPTY_DOCUMENT;
  throw cannotRead(error, path);
}

function cannotRead(error: unknown, path: string): DiscordError {
  return new DiscordError('SERVER_SETTINGS_UNAVAILABLE', {
    problem: `The settings file ${showPath(path)} cannot be read (${messageOf(error)}).`,
    fix: `Check its owner and permissions. ${WHEN_READ_AGAIN}`,
  });
}

function listGuilds(folder: string): string[] {
  try {
    return readdirSync(folder).flatMap(name =>
      name.endsWith('.json') && SNOWFLAKE.test(name.slice(0, -5)) ? name.slice(0, -5) : [],
    );
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw new DiscordError('SERVER_SETTINGS_UNAVAILABLE', {
      problem: `The settings folder ${showPath(folder)} cannot be read (${messageOf(error)}).`,
      fix: 'Check its permissions, or change discord.settingsDir.',
    });
  }
}

/** One JSON file for each server, so that a damaged file costs one server and a write stays small. */
export class FileSettingsStore implements SettingsStore {
  readonly all = new Map<string, StoredValues>();
  readonly unreadable = new Set<string>();
  onChange?: (guildId: string) => void;
  readonly #folder: string;

  constructor(folder: string, log: Pick<Logger, 'error'>) {
    this.#folder = resolve(folder);
    for (const guildId of listGuilds(this.#folder)) {
      const path = this.#pathOf(guildId);
      try {
        this.all.set(guildId, parseFile(readFileSync(path), path).values);
      } catch (error) {
        this.unreadable.add(guildId);
        log.error(
          `The settings of server ${guildId} could not be read, so it has the defaults.`,
          error instanceof DiscordError ? error : cannotRead(error, path),
        );
      }
    }
  }

  read(guildId: string): StoredValues | undefined {
    return this.all.get(guildId);
  }

  async update(guildId: string, change: ValuesChange): Promise<void> {
    const path = this.#pathOf(guildId);
    let values: StoredValues = {};
    await mkdir(this.#folder, { recursive: true });
    // The file is read again under the lock, since another process or a person may have changed it.
    await rewriteFile(path, async () => {
      const document = await readFile(path).then(
        bytes => parseFile(bytes, path),
        (error: unknown) => emptyIfMissing(error, path),
      );
      values = change(document.values);
      return writeDocument({ ...document, values });
    });
    this.all.set(guildId, values);
    this.unreadable.delete(guildId);
    this.onChange?.(guildId);
  }

  #pathOf(guildId: string): string {
    return join(this.#folder, `${guildId}.json`);
  }
}
