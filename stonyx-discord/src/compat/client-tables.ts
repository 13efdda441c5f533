// An existing bot's index.js filled tables such as `client.commands`, which its other files read.
import { isRecord } from '@stonyx/internal';
import { AutocompleteInteraction, Collection, Message, type Client } from 'discord.js';
import type { CommandNode } from '../commands/definition/node.ts';
import type { HandOver } from './hand-over.ts';
import { isComponent, METHODS, type Piece, type PieceKind } from './shapes.ts';

export type Tables = Map<string, [string, unknown][]>;

/** The text of the app's files, by what they handle. */
export interface TableUsers {
  interactions: string;
  messages: string;
  all: string;
}

const COMMANDS: PieceKind[] = ['slash', 'user', 'message'];
const SLASH_TABLE = /^slash(es)?$|^(slash|application|app|interaction|s)_?(commands?|cmds)$/i;
const FINDS_SLASH_COMMAND = /\bcommands[!?]?\.(get|find)\([^()]*\.commandName\b/;
const KINDS_BY_NAME: [RegExp, PieceKind[]][] = [
  [/context/i, ['user', 'message']],
  [/button/i, ['button', 'component']],
  [/modal/i, ['modal', 'component']],
  [/select|menu/i, ['select', 'component']],
  [/^(message)?components$/i, ['button', 'select', 'modal', 'component']],
  [/^interactions$/i, ['button', 'select', 'modal', 'component', ...COMMANDS]],
  [/^(prefix|text|message|msg|legacy|p|m)_?(commands|cmds)$/i, ['prefix']],
  [SLASH_TABLE, COMMANDS],
];
/** What we last put in each table. */
const filledByUs = new WeakMap<object, Map<string, unknown>>();

/** The members of the client that this code reads, as in `client.db` or `const { db } = client`. */
export function clientMembersIn(code: string): Set<string> {
  const direct = [...code.matchAll(/\bclient(?:\s+as\s+\w+\))?[!?]?\.([A-Za-z]\w*)/g)].map(
    ([, name = '']) => name,
  );
  const unpacked = [...code.matchAll(/\{([\w\s,]{1,200})\}\s*=\s*(?:\w+\.)?client\s*[;\n]/g)];
  return new Set([...direct, ...unpacked.flatMap(([, names = '']) => names.match(/\w+/g) ?? [])]);
}

export const lastNameIn = (path: string): string => path.slice(path.lastIndexOf('.') + 1);

/** The tables that this code looks something up in, such as `commands` or `collection.buttons`. */
export function lookupsIn(code: string): Set<string> {
  const paths = code.matchAll(/\bclient(?:\s+as\s+\w+\))?((?:[!?]?\.\w+){1,4})[!?]?\s*\.(?:get|find|has)\(/g);
  const unpacked =
    /(?<![.\w])commands[!?]?\.(get|find|has)\(/.test(code) && clientMembersIn(code).has('commands');
  return new Set([
    ...[...paths].map(([, path = '']) => path.replace(/^\W+|[!?]/g, '')),
    ...(unpacked ? ['commands'] : []),
  ]);
}

/** Whether a handler is being called for a message, which may be wrapped in a context object. */
function isForMessage(args: unknown[]): boolean {
  const given = args.flatMap(each => (isRecord(each) ? [each, ...Object.values(each)] : []));
  const isInteraction = (each: unknown): boolean =>
    isRecord(each) && 'token' in each && 'applicationId' in each;
  return given.some(each => each instanceof Message) && !given.some(isInteraction);
}

/**
 * A view of a slash command that no message can run, since that would pass over Discord's permission check.
 * It holds against handlers whose text we never see.
 */
function closedToMessages(view: object, name: string, methods: string[], handOver: HandOver): object {
  const members = [...new Set(methods)].flatMap((key): [string, PropertyDescriptor][] => {
    const original: unknown = Reflect.get(view, key);
    if (typeof original !== 'function') return [];
    const value = (...args: unknown[]): unknown =>
      isForMessage(args) ? handOver.refuseMessage(name) : Reflect.apply(original, view, args);
    return [[key, { value, enumerable: true }]];
  });
  return Object.create(Object.getPrototypeOf(view) as object, {
    ...Object.getOwnPropertyDescriptors(view),
    ...Object.fromEntries(members),
  }) as object;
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
        const closed = closedToMessages(view, name, METHODS, handOver);
        return { kind: kind as PieceKind, name, view: closed, closed, aliases: [] };
      }),
    ...pieces
      .filter(piece => registered.has(piece.origin) || !COMMANDS.includes(piece.kind))
      .map(piece => {
        const view = standIn(piece, handOver);
        if (piece.isNamedByFile && !('name' in view))
          Object.defineProperty(view, 'name', { value: piece.name });
        const isCommand = COMMANDS.includes(piece.kind);
        const closed = isCommand ? closedToMessages(view, piece.name, [piece.method], handOver) : view;
        return { ...piece, view, closed, aliases: piece.kind === 'prefix' ? aliasesOf(piece) : [] };
      }),
  ];
  const of = (kinds: PieceKind[], as: 'view' | 'closed' = 'view'): [string, unknown][] =>
    entries.filter(({ kind }) => kinds.includes(kind)).map(each => [each.name, each[as]]);

  const [byMessages, byInteractions] = [lookupsIn(users.messages), lookupsIn(users.interactions)];
  const hasSlashTable = [...byInteractions].some(path => SLASH_TABLE.test(lastNameIn(path)));
  // The name "commands" does not say which kind the table held. Only the handlers that read it do.
  const commandsIn = (path: string): [string, unknown][] => {
    const isForPrefix =
      byMessages.has(path) || (of(['prefix']).length > 0 && clientMembersIn(users.messages).has(path));
    const isForSlash = !isForPrefix || (byInteractions.has(path) && !hasSlashTable);
    // The old app kept both kinds there only if its slash commands come from this very table.
    const isShared = byMessages.has(path) && isForSlash && FINDS_SLASH_COMMAND.test(users.interactions);
    return [
      ...(isForPrefix ? of(['prefix']) : []),
      ...(isForSlash ? of(COMMANDS, isShared ? 'view' : 'closed') : []),
    ];
  };
  const tables: Tables = new Map([['commands', commandsIn('commands')]]);
  for (const path of new Set([...clientMembersIn(users.all), ...lookupsIn(users.all)])) {
    const member = lastNameIn(path);
    const kinds = KINDS_BY_NAME.find(([pattern]) => pattern.test(member))?.[1];
    const found = kinds && of(kinds);
    if (member === 'commands') tables.set(path, commandsIn(path));
    else if (found?.length) tables.set(path, found);
    else if (/aliases$/i.test(member)) {
      const holdsCommands = new RegExp(`(\\|\\||\\?\\?)\\s*[\\w.]*client\\.${path}\\.get\\(`).test(users.all);
      const aliases = entries.flatMap(each =>
        each.aliases.map((alias): [string, unknown] => [alias, holdsCommands ? each.view : each.name]),
      );
      tables.set(path, aliases);
    }
  }
  return tables;
}

export function aliasesOf({ origin, data }: Piece): string[] {
  const holder = [origin, data, origin.conf, origin.config].find(each => isRecord(each) && each.aliases);
  const aliases: unknown[] = isRecord(holder) ? [holder.aliases].flat() : [];
  return aliases.filter(alias => typeof alias === 'string').filter(Boolean);
}

/** Puts the tables on the client. One that the app has filled is left alone, and so is what it adds to ours. */
export function fillTables(client: Client, tables: Tables): void {
  for (const [path, entries] of tables) {
    const parents = path.split('.');
    const member = parents.pop() ?? '';
    const holder = parents.reduce<unknown>(
      (parent, key) => (isRecord(parent) ? parent[key] : undefined),
      client,
    );
    if (!isRecord(holder)) continue;
    const table = holder[member] ?? new Collection();
    if (!(table instanceof Map) || (table.size > 0 && !filledByUs.has(table))) continue;
    for (const [name, value] of filledByUs.get(table) ?? [])
      if (table.get(name) === value) table.delete(name);
    const ours = new Map(entries.filter(([name]) => !table.has(name)));
    for (const [name, value] of ours) table.set(name, value);
    filledByUs.set(table, ours);
    Reflect.set(holder, member, table);
  }
  if (!('cooldowns' in client)) Object.assign(client, { cooldowns: new Collection() });
}
