// Finds what an existing bot's index.js did and nothing does now, and what is left of it that would do harm.
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, sep } from 'node:path';
import { CodedError, messageOf, showPath, type FoundFile } from '@stonyx/internal';
import { clientMembersIn, lastNameIn, lookupsIn, type Tables } from './client-tables.ts';
import type { OwnHandler } from './own-handler.ts';
import { OWN_LOADER, type FileReport } from './report.ts';
import type { Sources } from './source.ts';

const ENTRY_NAMES = ['index', 'main', 'bot'].flatMap(stem =>
  ['js', 'ts', 'mjs', 'cjs'].map(end => `${stem}.${end}`),
);
const PIECE_FOLDER =
  /^((slash|prefix|text|message|context)[-_]?(commands?|cmds|menus?)|slash|buttons|modals|select[-_]?menus|selects|components|interactions)$/i;
const WITHOUT_ENTRY = `Use interaction.client, and export { name, execute } where a file calls client.on(). ${OWN_LOADER}`;

export function logsIn(path: string, sources: Sources): boolean {
  const own = sources.codeOf(path);
  if (!/\.(login|start|init|connect)\s*\(/.test(own) || /require\.main/.test(own)) return false;
  const all = [...sources.withImports(path)].map(each => sources.codeOf(each)).join('\n');
  return (
    /(\bnew|\bextends)\s+(\w+\.)?Client\b/.test(all) && /\.login\s*\(/.test(all) && /discord\.js/.test(all)
  );
}

/** Importing the old entry file would start a second bot, which would run every command again. */
export function findEntryImporters(
  files: FoundFile[],
  folders: string[],
  sources: Sources,
): Map<FoundFile, CodedError> {
  const entries = [...new Set(folders)]
    .flatMap(folder => ENTRY_NAMES.map(name => join(folder, name)))
    .filter(path => existsSync(path) && logsIn(path, sources));
  const errors = new Map<FoundFile, CodedError>();
  for (const file of entries.length > 0 ? files : []) {
    const entry = entries.find(path => sources.withImports(file.path).has(path));
    if (entry === undefined) continue;
    const problem = `${file.shownPath} needs a change: it imports ${showPath(entry)}, which would log in a second time.`;
    errors.set(file, new CodedError('IMPORT_FAILED', { problem, fix: WITHOUT_ENTRY }));
  }
  return errors;
}

/** Explains a failed import, if the file that it misses is the old entry file. */
export function explainMissingEntry(
  file: FoundFile,
  error: unknown,
  folders: string[],
  sources: Sources,
): unknown {
  if (!/Cannot find module|Directory import/.test(messageOf(error))) return error;
  const isEntry = (path: string): boolean =>
    folders.includes(path) ||
    (folders.includes(dirname(path)) &&
      /^(index|main|bot|app|client)(\.[cm]?[jt]s)?$/.test(basename(path)) &&
      !readdirSync(dirname(path)).some(name => name.split('.')[0] === basename(path).split('.')[0]));
  const importer = [...sources.withImports(file.path)].find(path =>
    sources.missingImports(path).some(isEntry),
  );
  if (importer === undefined) return error;
  const through = importer === file.path ? '' : `, through ${showPath(importer)},`;
  const problem = `${file.shownPath} needs a change: it imports${through} the old entry file, which is gone.`;
  return new CodedError('IMPORT_FAILED', { problem, fix: WITHOUT_ENTRY });
}

/** discord.js's list of registered commands, as opposed to the app's own `client.commands`. */
const MANAGER = /(\bapplication|\b\w*[gG]uild|\bserver|\bguilds\b[^;\n]{1,120}\))[!?]?\.commands\b/.source;
const CHANGES_MANAGER = new RegExp(`${MANAGER}[!?]?\\s*\\.(set|create|edit|delete)\\(`);
const KEEPS_MANAGER = new RegExp(`${MANAGER}(?![!?]?\\s*\\.)`);

/** The first of these files that registers commands with Discord. */
export function findRegistration(paths: string[], sources: Sources): string | undefined {
  const changesAny = paths.some(path => /\.(create|edit)\(|\.set\([^,()]*\)/.test(sources.codeOf(path)));
  return paths.find(path => {
    const code = sources.codeOf(path);
    const usesRest = /\bapplication(Guild)?Commands\(/.test(code) && /\.(put|post)\(/.test(code);
    return usesRest || CHANGES_MANAGER.test(code) || (changesAny && KEEPS_MANAGER.test(code));
  });
}

/** Names each table in which a handler looks for what it runs, and will not find it. `setUp` may fill some. */
export function reportDeadTables(
  handlers: OwnHandler[],
  tables: Tables,
  setUp: string,
  report: FileReport,
): void {
  for (const { file, lookups, code } of handlers) {
    for (const path of lookupsIn(lookups.join('\n'))) {
      const member = lastNameIn(path);
      if (new RegExp(`\\b${member}[!?]?\\.set\\(`).test(`${setUp}\n${code}`)) continue;
      const joinedKey = new RegExp(`\\b${member}[!?]?\\.get\\([^()]*(\\+|\\$\\{)`);
      const plainKey = new RegExp(`\\b${member}[!?]?\\.get\\([\\w.]+\\)`);
      if (!tables.get(path)?.length && !/aliases$/i.test(member))
        report.needsChange(
          file,
          `it runs what it finds in client.${path}, and the bot knows of no files that belong there`,
          `If their folder is not loaded, list it in discord.additionalDirs. Otherwise fill it in discord.onClient. ${OWN_LOADER}`,
        );
      else if (joinedKey.test(code) && !plainKey.test(code))
        report.needsChange(
          file,
          `it looks in client.${path} under keys that it puts together, but the bot fills that by name alone`,
          `Fill it in discord.onClient. ${OWN_LOADER}`,
        );
    }
  }
}

/** Names the folders beside the commands that look like more of them, and that nothing loads. */
export function reportOtherFolders(
  commandDir: string,
  known: string[],
  code: string,
  report: FileReport,
): void {
  const parent = dirname(commandDir);
  for (const entry of existsSync(parent) ? readdirSync(parent, { withFileTypes: true }) : []) {
    const path = join(parent, entry.name);
    if (!entry.isDirectory() || !PIECE_FOLDER.test(entry.name)) continue;
    const isKnown = known.some(folder => folder === path || folder.startsWith(path + sep));
    if (!isKnown && !new RegExp(`["'\`/]${entry.name}["'\`/]`).test(code))
      report.warn(
        `Nothing loads the folder ${showPath(path)}.`,
        'If it holds commands or components, list it in discord.additionalDirs.',
      );
  }
}

/** Names each member of the client that these files read, and that neither it nor they provide. */
export function missingMembers(codeByFile: ReadonlyMap<string, string>, client: object): string[] {
  const all = [...codeByFile.values()].join('\n');
  const users = new Map<string, string>();
  for (const [file, code] of codeByFile) {
    // A file that makes a client of its own, such as a database's, may mean that one.
    if (/\bclient\s*=\s*(await|new)\b/.test(code)) continue;
    for (const member of clientMembersIn(code.replace(/(["']).*?\1/g, '')))
      if (
        !users.has(member) &&
        !(member in client) &&
        !new RegExp(`\\.${member}\\s*(\\?\\?|\\|\\|)?=[^=]`).test(all)
      )
        users.set(member, file);
  }
  return [...users].map(
    ([member, file]) => `${file} needs a change: it reads client.${member}, which nothing sets.`,
  );
}

export const SET_ON_CLIENT = 'Set it in discord.onClient, as index.js did.';

function discordJsFor(path: string): string | undefined {
  try {
    return realpathSync(createRequire(path).resolve('discord.js'));
  } catch {
    return undefined;
  }
}

/** With two copies of discord.js, `instanceof` fails for everything that the bot hands to the app. */
export function reportSecondDiscordJs(commandDir: string, report: FileReport): void {
  const [theirs, ours] = [discordJsFor(join(commandDir, 'index.js')), discordJsFor(import.meta.filename)];
  if (!theirs || !ours || theirs === ours) return;
  const { version } = createRequire(import.meta.url)('discord.js') as { version: string };
  report.warn(
    `The app imports another copy of discord.js (${showPath(theirs)}) than the bot, so instanceof fails on what the bot passes to it.`,
    `Run "npm install discord.js@^${version}", and then "npm dedupe".`,
  );
}
