// A bot looks its server and channels up in its cache, and compares ids with its owner's, so the simulator must
// have them before the login. They are read from the text of the bot's config files, which are never run.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readStart } from './read-start.ts';
import { botIdIn } from './tokens.ts';

export type IdKind = 'application' | 'guild' | 'owner' | 'role' | 'category' | 'channel';

export interface ConfigId {
  id: string;
  kind: IdKind;
  /** What is left of its key, such as "mod-log" for `modLogChannelId`. It may be empty. */
  name: string;
}

const MAX_IDS = 200;
const MAX_FILES = 50;
const MAX_DEPTH = 20;
const FOLDERS = ['.', 'src'].flatMap(base =>
  ['.', 'config', 'configs', 'settings'].map(name => join(base, name)),
);
const DATA_FILE = /\.(json[c5]?|[cm]?[jt]s|ya?ml|toml)$/;
const CONFIG_FILE = /^(\.env(\.|$)|(bot[-_.]?)?(config|settings|constants|auth)\.)/i;
const SAMPLE_FILE = /example|sample|template/i;
const PART = /\b([a-z_][\w-]{0,80})["']?[ \t]*[:=]|(?<![\w/.])(\d{17,20})(?![\w/.])|([{[])|([}\]])/gi;
/** The first that matches any word of the keys around an id decides, so `ownerRoleId` is a role. */
const KINDS: [IdKind, RegExp][] = [
  ['role', /^roles?$/],
  ['category', /^categor(y|ies)$/],
  ['channel', /^channels?$/],
  ['owner', /^owners?$/],
  ['guild', /^(guild|server)s?$/],
  ['owner', /^(dev|developer|admin)s?$/],
];
const APPLICATION_WORD = /^(client|app|application|bot)$/;
const FILLER_WORD = /^(ids?|discord|config|settings|exports|default)$/;

function wordsOf(key: string): string[] {
  const words = key.replace(/([a-z\d])([A-Z])/g, '$1_$2').toLowerCase();
  return words.split(/[_-]+/).filter(word => word && !FILLER_WORD.test(word));
}

/** `keys` lead to the id, outermost first. */
function classify(id: string, keys: string[]): ConfigId | undefined {
  const words = keys.map(wordsOf).filter(each => each.length > 0);
  const own = words.at(-1) ?? [];
  if (own.length > 0 && own.every(word => APPLICATION_WORD.test(word)))
    return { id, kind: 'application', name: '' };
  const [kind, pattern] = KINDS.find(([, each]) => words.flat().some(word => each.test(word))) ?? [];
  return kind && { id, kind, name: own.filter(word => !pattern?.test(word)).join('-') };
}

/** Brackets and indentation both nest keys, which covers JSON, JavaScript, YAML and `.env` alike. */
function idsIn(text: string): ConfigId[] {
  const found: ConfigId[] = [];
  let keys: { key: string; depth: number; indent: number }[] = [];
  let depth = 0;
  for (const line of text.split('\n')) {
    if (/^\s*(#|\/\/)/.test(line)) continue;
    const indent = line.search(/\S/);
    for (const [, key, id, opening] of line.matchAll(PART)) {
      if (key) {
        const outer = keys.filter(each => each.depth < depth || (depth === 0 && each.indent < indent));
        keys = [...outer.slice(-MAX_DEPTH), { key, depth, indent }];
      } else if (id) {
        const path = keys.filter(each => each.depth <= depth).map(each => each.key);
        const known = classify(id, path);
        if (known) found.push(known);
      } else depth = Math.max(0, depth + (opening ? 1 : -1));
    }
  }
  return found;
}

function configFiles(cwd: string): string[] {
  return FOLDERS.flatMap(folder => {
    const isConfig = (name: string): boolean =>
      CONFIG_FILE.test(name)
        ? name.startsWith('.env') || DATA_FILE.test(name)
        : /config|settings/.test(folder) && DATA_FILE.test(name);
    try {
      const names = readdirSync(join(cwd, folder)).sort();
      return names
        .filter(name => isConfig(name) && !SAMPLE_FILE.test(name))
        .map(name => join(cwd, folder, name));
    } catch {
      return [];
    }
  }).slice(0, MAX_FILES);
}

/** The ids in a bot's variables and config files, each once. The id in its token comes first. */
export function findConfigIds(cwd: string, env: NodeJS.ProcessEnv): ConfigId[] {
  const texts = [
    ...Object.entries(env).map(pair => pair.join('=')),
    ...configFiles(cwd).flatMap(path => readStart(path) ?? []),
  ];
  const botId = botIdIn(texts.join('\n'));
  const ids = new Map<string, ConfigId>(botId ? [[botId, { id: botId, kind: 'application', name: '' }]] : []);
  for (const found of texts.flatMap(idsIn))
    if (!ids.has(found.id) && ids.size < MAX_IDS) ids.set(found.id, found);
  return [...ids.values()];
}
