// Recognises what Stonyx itself stores for an app. None of it is ever packed, even with --include.
import { closeSync, openSync, readSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { isRecord } from '@stonyx/internal';
import { isInside, realPathOf } from './layout.ts';
import { isFile } from './python-files.ts';

interface Kind {
  what: string;
  /** The default folders. They count even if another is configured, because what was stored there may remain. */
  folders: string[];
  setting?: { section: string; key: string; variable: string };
  /** The names of its files, which tell them apart in a folder that also holds the app or its handlers. */
  files: RegExp;
  /** How one of its files starts, which gives it away under any name and in any folder. */
  start?: RegExp;
}

const START_BYTES = 256;
const TIME = String.raw`\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z`;
const KINDS: Kind[] = [
  {
    what: "the workers' tokens",
    folders: ['data/workers'],
    setting: { section: 'sockets', key: 'tokenDir', variable: 'SOCKET_TOKEN_DIR' },
    files: /^(tokens\.json|report\.json|question$|redis-\w+\.key|pack-.+\.json)/,
    start: /^(stonyx-list-key-\d+ |\{\s*"version": ?\d+,\s*"tokens": ?\[\s*\{\s*"name")/,
  },
  {
    what: 'the job store',
    folders: ['data/relay'],
    setting: { section: 'discord', key: 'relayDir', variable: 'DISCORD_RELAY_DIR' },
    files: /^((store|outdated)\.json|current|lock|log(\.old)?|manifest-\d+|\d+\.(ldb|log|sst))$/,
  },
  {
    what: 'the per-server settings',
    folders: ['data/settings', '.stonyx/settings'],
    setting: { section: 'discord', key: 'settingsDir', variable: 'DISCORD_SETTINGS_DIR' },
    files: /^\d+\.json/,
  },
  {
    what: 'the logs',
    folders: ['logs'],
    files: /\.log$/,
    // A log type gets its folder and file name in the app's code, which packing does not run.
    start: new RegExp(String.raw`^(\[${TIME}\] |\{"time":"${TIME}","level":"\w+","type":)`),
  },
];

function startOf(path: string): string {
  if (!isFile(path)) return '';
  const bytes = Buffer.alloc(START_BYTES);
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    return bytes.toString('latin1', 0, readSync(file, bytes));
  } catch {
    // What cannot be read cannot be packed either.
    return '';
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function configuredFolders({ setting }: Kind, config: Record<string, unknown>): string[] {
  if (!setting) return [];
  const section = config[setting.section];
  const given = [isRecord(section) && section[setting.key], process.env[setting.variable]?.trim()];
  return given.flatMap(each => (typeof each === 'string' && each ? each : []));
}

/** Links are resolved, and case is ignored, as Windows and macOS ignore it. */
function comparable(path: string): string {
  return realPathOf(path).toLowerCase();
}

/** A bot with only some of the shards puts "-shard-" and a number after its store's folder. */
function withoutShard(path: string): string {
  return path.replace(/-shard-\d+(?=$|[\\/])/g, '');
}

export class Stores {
  readonly #folders: { kind: Kind; forms: string[]; holdsCode: boolean }[];

  constructor(root: string, handlerDir: string, config: Record<string, unknown>) {
    this.#folders = KINDS.flatMap(kind =>
      [...kind.folders, ...configuredFolders(kind, config)].map(name => {
        const path = resolve(root, name);
        // The folder may be a link. Its own name counts too, for the shards' folders beside it.
        const forms = [comparable(path), join(comparable(dirname(path)), basename(path).toLowerCase())];
        const holdsCode = [root, handlerDir].some(code => isInside(comparable(path), comparable(code)));
        return { kind, forms, holdsCode };
      }),
    );
  }

  /** Names the store that a file or a folder is a part of, if there is one. */
  find(path: string): string | undefined {
    const real = comparable(path);
    const paths = [real, withoutShard(real), path.toLowerCase()];
    const found = this.#folders.find(({ kind, forms, holdsCode }) =>
      forms.some(folder =>
        paths.some(each =>
          holdsCode ? dirname(each) === folder && kind.files.test(basename(each)) : isInside(folder, each),
        ),
      ),
    );
    if (found) return found.kind.what;
    const start = startOf(path);
    return KINDS.find(kind => kind.start?.test(start))?.what;
  }
}
