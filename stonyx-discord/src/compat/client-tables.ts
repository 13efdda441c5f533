// An existing bot's index.js filled tables such as `client.commands`, which its other files read.
import { isRecord } from '@stonyx/internal';
import { AutocompleteInteraction, Collection, type Client } from 'discord.js';
import type { CommandNode } from '../commands/definition/node.ts';
import type { HandOver } from './hand-over.ts';
import { isComponent, type Piece, type PieceKind } from './shapes.ts';

export type Tables = Map<string, [string, unknown][]>;

/** The text of the app's files, by what they handle. */
export interface TableUsers {
  interactions: string;
  messages: string;
  all: string;
}

const COMMANDS: PieceKind[] = ['slash', 'user', 'message'];
const KINDS_BY_NAME: [RegExp, PieceKind[]][] = [
  [/context/i, ['user', 'message']],
  [/button/i, ['button', 'component']],
  [/modal/i, ['modal', 'component']],
  [/select|menu/i, ['select', 'component']],
  [/^(message)?components$/i, ['button', 'select', 'modal', 'component']],
  [/^interactions$/i, ['button', 'select', 'modal', 'component', ...COMMANDS]],
  [/^(prefix|text|message|msg|legacy|p|m)_?(commands|cmds)$/i, ['prefix']],
  [/^slash(es)?$|^(slash|application|app|interaction|s)_?(commands?|cmds)$/i, COMMANDS],
];
const filledByUs = new WeakSet<object>();

/** The members of the client that this code reads, as in `client.db` or `const { db } = client`. */
export function clientMembersIn(code: string): Set<string> {
  const direct = [...code.matchAll(/\bclient(?:\s+as\s+\w+\))?[!?]?\.([A-Za-z]\w*)/g)].map(
    ([, name = '']) => name,
  );
  const unpacked = [...code.matchAll(/\{([\w\s,]{1,200})\}\s*=\s*(?:\w+\.)?client\s*[;\n]/g)];
  return new Set([...direct, ...unpacked.flatMap(([, names = '']) => names.match(/\w+/g) ?? [])]);
}

/** A view of a command whose handler runs only in its turn, and once, for the command's own interactions. */
export function standIn(
  { origin, name, method, kind }: Pick<Piece, 'name' | 'method' | 'kind'> & { origin: object },
  handOver: HandOver,
): object {
  const idField = isComponent({ kind }) ? 'customId' : 'commandName';
  // Some commands complete their options in `execute`, and the bot does not call that for them.
  const isRunByBot = (each: Record<string, unknown>): boolean =>
    each[idField] === name && ('autocomplete' in origin || !(each instanceof AutocompleteInteraction));
  const guarded = (...args: unknown[]): unknown => {
    const original: unknown = Reflect.get(origin, method);
    const run = (): unknown =>
      typeof original === 'function' ? Reflect.apply(original, origin, args) : undefined;
    const own = args
      .flatMap(each => (isRecord(each) ? [each.interaction, each] : []))
      .find(each => isRecord(each) && 'token' in each && isRunByBot(each));
    return own ? handOver.runForApp(own, run) : run();
  };
  const view = Object.create(origin, { [method]: { value: guarded, enumerable: true } }) as object;
  const prototype: unknown = Object.getPrototypeOf(origin);
  const inherited = prototype && prototype !== Object.prototype ? Object.getOwnPropertyNames(prototype) : [];
  // These go to the command itself, so that its state and its private fields stay its own.
  for (const key of new Set([...Object.keys(origin), ...inherited])) {
    if (key === method || key === 'constructor') continue;
    Object.defineProperty(view, key, {
      enumerable: Object.hasOwn(origin, key),
      get(): unknown {
        const value: unknown = Reflect.get(origin, key);
        return typeof value === 'function' && !Object.hasOwn(origin, key) ? value.bind(origin) : value;
      },
      set(value: unknown): void {
        Reflect.set(origin, key, value);
      },
    });
  }
  return view;
}

/** Makes `commands`, and each other table that the app's files read and that we have pieces for. */
export function buildTables(
  nodes: readonly CommandNode[],
  pieces: readonly Piece[],
  users: TableUsers,
  handOver: HandOver,
): Tables {
  const origins = new Set<object>(pieces.map(piece => piece.origin));
  const registered = new Set(nodes.map(node => node.draft.origin));
  const entries = [
    ...nodes
      .filter(node => !origins.has(node.draft.origin))
      .map(({ type: kind, name, description, draft }) => {
        const view = standIn({ origin: draft.origin, name, method: 'execute', kind }, handOver);
        if (!('data' in view)) Object.defineProperty(view, 'data', { value: { name, description } });
        return { kind: kind as PieceKind, name, view, aliases: [] };
      }),
    ...pieces
      .filter(piece => registered.has(piece.origin) || !COMMANDS.includes(piece.kind))
      .map(piece => ({
        ...piece,
        view: standIn(piece, handOver),
        aliases: piece.kind === 'prefix' ? aliasesOf(piece) : [],
      })),
  ];
  const of = (kinds: PieceKind[]): [string, unknown][] =>
    entries.filter(({ kind }) => kinds.includes(kind)).map(({ name, view }) => [name, view]);

  // A slash command in the table that a message handler reads could be run past Discord's permission check.
  const isForPrefix = of(['prefix']).length > 0 && clientMembersIn(users.messages).has('commands');
  const isForSlash = !isForPrefix || clientMembersIn(users.interactions).has('commands');
  const tables: Tables = new Map([
    ['commands', [...(isForPrefix ? of(['prefix']) : []), ...(isForSlash ? of(COMMANDS) : [])]],
  ]);
  for (const member of clientMembersIn(users.all)) {
    const kinds = KINDS_BY_NAME.find(([pattern]) => pattern.test(member))?.[1];
    const found = kinds && of(kinds);
    if (found?.length) tables.set(member, found);
    else if (/aliases$/i.test(member)) {
      const holdsCommands = new RegExp(`(\\|\\||\\?\\?)\\s*[\\w.]*client\\.${member}\\.get\\(`).test(
        users.all,
      );
      const aliases = entries.flatMap(each =>
        each.aliases.map((alias): [string, unknown] => [alias, holdsCommands ? each.view : each.name]),
      );
      tables.set(member, aliases);
    }
  }
  return tables;
}

export function aliasesOf({ origin, data }: Piece): string[] {
  const holder = [origin, data, origin.conf, origin.config].find(each => isRecord(each) && each.aliases);
  const aliases: unknown[] = isRecord(holder) ? [holder.aliases].flat() : [];
  return aliases.filter(alias => typeof alias === 'string').filter(Boolean);
}

/** Puts the tables on the client. One that the app has filled itself is left alone. */
export function fillTables(client: Client, tables: Tables): void {
  for (const [member, entries] of tables) {
    const present: unknown = Reflect.get(client, member);
    const table = present ?? new Collection();
    if (!(table instanceof Map) || (table.size > 0 && !filledByUs.has(table))) continue;
    table.clear();
    for (const [name, value] of entries) table.set(name, value);
    filledByUs.add(table);
    Reflect.set(client, member, table);
  }
  if (!('cooldowns' in client)) Object.assign(client, { cooldowns: new Collection() });
}
