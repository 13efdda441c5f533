// Templates disagree on the order of a handler's arguments, and only the parameters' names tell them apart.
import { isRecord } from '@stonyx/internal';
import type { CommandInteractionOptionResolver, Interaction, Message } from 'discord.js';
import { codeOfFunction } from './source.ts';

export type Handler = (...args: unknown[]) => unknown;

export interface Parameter {
  /** It is empty for a pattern such as `{ client }`, which has `keys` instead. */
  name: string;
  keys: string[];
  hasDefault: boolean;
  isRest: boolean;
}

/** What a handler is called for. `words` and `prefix` belong to a prefix command. */
export interface Call {
  source: Interaction | Message;
  words?: string[];
  prefix?: string;
}

type Supplier = (call: Call) => unknown;

const CLIENT = /^_*(\w*client|(discord)?bot)[\d_]*$/i;
const INTERACTION = /^_*(\w*interaction|inter|int|intr|itr|i)\d*$/i;
const MESSAGE = /^_*(message|msg)\d*$/i;

export const isClient = (name = ''): boolean => CLIENT.test(name);
export const isInteraction = (name = ''): boolean => INTERACTION.test(name);
export const isMessage = (name = ''): boolean => MESSAGE.test(name);

/** Splits at the commas of the outermost level, and stops at the bracket that closes it. */
function splitList(text: string): { items: string[]; end: number } {
  const items = [''];
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(/(["'`])(?:\\.|(?!\1)[^\\])*\1|[^]/g)) {
    if ('([{'.includes(token)) depth++;
    if (')]}'.includes(token) && depth-- === 0)
      return { items: items.map(item => item.trim()).filter(Boolean), end: index };
    if (token === ',' && depth === 0) items.push('');
    else items[items.length - 1] += token;
  }
  return { items: [], end: 0 };
}

function toParameter(text: string): Parameter {
  const nameIn = (part: string): string => /^(?:\.\.\.)?([\w$]*)/.exec(part)?.[1] ?? '';
  const keys = text.startsWith('{') ? splitList(text.slice(1)).items.map(nameIn) : [];
  return { name: nameIn(text), keys, hasDefault: /^[\w$]+\s*=/.test(text), isRest: text.startsWith('...') };
}

/** Reads the list that `code` starts with, as in `run(a, b) {}` or `a => {}`. */
export function signatureIn(code: string): { parameters: Parameter[]; body: string } {
  const bare = /^(?:async\s+)?([\w$]+)\s*=>/.exec(code);
  if (bare) return { parameters: [toParameter(bare[1] ?? '')], body: code.slice(bare[0].length) };
  const rest = code.slice(code.indexOf('(') + 1);
  const { items, end } = splitList(rest);
  return { parameters: items.map(toParameter), body: rest.slice(end) };
}

export function parametersOf(handler: unknown): Parameter[] {
  return signatureIn(codeOfFunction(handler)).parameters;
}

export function namesOf(handler: unknown): string[] {
  return parametersOf(handler).flatMap(({ name, keys }) => [name, ...keys]);
}

/** The subcommand's name and then each option's value, which is what templates pass as a list. */
function optionValues({ source }: Call): unknown[] {
  const flatten = (options: CommandInteractionOptionResolver['data']): unknown[] =>
    options.flatMap(({ name, value, options: inner = [] }) => [value ?? name, ...flatten(inner)]);
  return 'options' in source ? flatten(source.options.data) : [];
}

function isUsed(name: string, body: string): boolean {
  return new RegExp(`((?<![\\w$.])|\\.\\.\\.)${name.replaceAll('$', '\\$')}(?![\\w$])`).test(body);
}

function supplierOf(name: string, body: string, isPrefix: boolean): Supplier | undefined {
  const uses = (pattern: string): boolean =>
    new RegExp(pattern.replaceAll('NAME', `(?<![\\w$.])${name.replaceAll('$', '\\$')}(?![\\w$])`)).test(body);
  if (isClient(name)) return ({ source }) => source.client;
  if (isPrefix ? isMessage(name) : isInteraction(name)) return ({ source }) => source;
  if (isPrefix && /^(args|arguments|params)$/.test(name)) return ({ words }) => words;
  if (isPrefix && name === 'prefix') return ({ prefix }) => prefix;
  if (!isUsed(name, body)) return () => undefined;
  if (isPrefix || !/^(args|options)$/.test(name)) return undefined;
  if (uses('NAME\\.get[A-Z(]')) return ({ source }) => Reflect.get(source, 'options') as unknown;
  return uses('NAME(\\[\\d|\\.(join|slice|length|shift)\\b)|\\]\\s*=\\s*NAME') ? optionValues : undefined;
}

/** Works out what to pass to a handler. `unknown` names the parameters that it uses and we cannot fill. */
export function planArguments(
  handler: Handler,
  isPrefix = false,
): { argumentsFor: (call: Call) => unknown[]; unknown: string[] } {
  const { parameters, body } = signatureIn(codeOfFunction(handler));
  const isSource = isPrefix ? isMessage : isInteraction;
  const isBundle = ({ keys }: Parameter): boolean => keys.some(key => isSource(key));
  const named = parameters.findIndex(each => isSource(each.name) || isBundle(each));
  const sourceAt = named >= 0 ? named : Number(isClient(parameters[0]?.name));
  const unknown: string[] = [];
  const supply = (name: string): Supplier => {
    const supplier = supplierOf(name, body, isPrefix);
    if (!supplier) unknown.push(name);
    return supplier ?? (() => undefined);
  };
  const usual: Supplier[] = [
    ({ source }) => source,
    ...(isPrefix ? [({ words }: Call) => words] : []),
    ({ source }) => source.client,
  ];

  const suppliers = parameters.flatMap((parameter, index): Supplier[] => {
    const { name, keys, hasDefault, isRest } = parameter;
    if (isRest) return usual.slice(index);
    if (index === sourceAt && !isBundle(parameter)) return usual.slice(0, 1);
    if (keys.length > 0) {
      const fields = keys.map((key): [string, Supplier] => [key, supply(key)]);
      return [call => Object.fromEntries(fields.map(([key, field]) => [key, field(call)]))];
    }
    if (hasDefault && !isClient(name) && !isPrefix) return [() => undefined];
    return [supply(name === 'c' ? 'client' : name)];
  });
  // A bound or wrapped function shows no parameters.
  const all = parameters.length === 0 ? usual : suppliers;
  return { argumentsFor: call => all.map(supplier => supplier(call)), unknown };
}

/** The events whose second argument may have a name such as `message` or `user`. */
const SEVERAL_ARGUMENTS = /Update$|Reaction|Vote|Bulk|Chunk|Sync|AuditLog|EventUser|^shard/;

/**
 * The keys of the context object that a handler takes before the event's arguments, as in
 * `({ log, client }, interaction)`. It is empty if the pattern unpacks the event's own first argument.
 */
function contextKeys([first, second]: Parameter[], event: string): string[] {
  const keys = first?.keys ?? [];
  const name = second?.name.replace(/^_+/, '').toLowerCase() ?? '';
  const isSubject =
    isInteraction(name) || isMessage(name) || (name.length > 2 && event.toLowerCase().includes(name));
  const isContext =
    keys.some(key => /^log(ger)?$/.test(key)) ||
    (/ready$/i.test(event) && keys.some(key => isClient(key))) ||
    (second !== undefined &&
      !isClient(name) &&
      (keys.join() === 'client' || name.startsWith('old') || (isSubject && !SEVERAL_ARGUMENTS.test(event))));
  return isContext ? keys : [];
}

/** The keys of its context object that a handler uses, and that only its old loader knew. */
export function unknownContextKeys(handler: Handler, event: string): string[] {
  const { parameters, body } = signatureIn(codeOfFunction(handler));
  return contextKeys(parameters, event).filter(key => !isClient(key) && isUsed(key, body));
}

/** Gives an event's handler the client too: first if it asks for that, and otherwise last. */
export function planEventArguments(
  handler: Handler,
  event: string,
): (args: unknown[], client: unknown) => unknown[] {
  const parameters = parametersOf(handler);
  const [first, second] = parameters;
  const keys = contextKeys(parameters, event);
  if (keys.length > 0)
    return (args, client) => {
      const valueOf = (key: string): unknown => (isClient(key) || !isRecord(client) ? client : client[key]);
      return [Object.fromEntries(keys.map(key => [key, valueOf(key)])), ...args];
    };
  const isUnusedFirst = /^(_+|c)$/.test(first?.name ?? '') && isInteraction(second?.name);
  if (isClient(first?.name) || isUnusedFirst) return (args, client) => [client, ...args];
  const clientAt = parameters.findIndex(({ name }) => isClient(name));
  if (clientAt > 0)
    return (args, client) => [...Array.from({ length: clientAt }, (_, at) => args[at]), client];
  return (args, client) => (parameters[args.length]?.hasDefault ? args : [...args, client]);
}
