// An existing bot's handler enforced flags such as `userPerms` on its files. Each is enforced here, left to a
// handler that still reads it, or closes the command. None is ignored.
import { isRecord, messageOf } from '@stonyx/internal';
import {
  botHasPermissions,
  hasPermissions,
  inDM,
  inGuild,
  invokerOnly,
  ownerOnly,
} from '../commands/guards/built-in.ts';
import type { Guard } from '../commands/guards/guard.ts';
import { toPermissionBits } from '../commands/guards/permissions.ts';
import { isComponent, isOurClass, SECTIONS, type Piece } from './shapes.ts';

export interface Flags {
  guards: Guard[];
  /** The flags that restrict the command in a way that only its old handler knew. */
  unknown: string[];
  /** Every restricting flag that no handler of the app reads. */
  unread: string[];
  cooldown: unknown;
  isNsfw: boolean;
}

// Keys are compared in lower case, without _ and -.
const OWNER = /^(is|only)?(bot)?(owner|dev|developer)s?(only|command)?$/;
const MEMBER_PERMISSIONS =
  /^(required?|needed)?(user|member|author|default(member|user)?)?perm(ission)?s?(required|needed)?$/;
const BOT_PERMISSIONS =
  /^(required?|needed)?(bot|client|me|app|application)perm(ission)?s?(required|needed)?$/;
const SERVER_ONLY = /^((guild|server)s?only|only(guild|server)s?)$/;
const RESTRICTS =
  /only|perm(s|ission|level|lvl|$)|roles?(ids?)?$|admin|owner|staff|^mod(erator)?s?$|premium|^vip|(white|black|allow|deny|block)list|^allowed|restrict|^require|^private$|^(in)?development$|^test(ing|guild|server)?$|^access|^(auth)?level$|precondition|middleware|^checks?$|^conditions?$|^validat|^can(run|use|execute)$|^(in|same)voice|^maintenance|^locked$/;
/** These are fields of Discord's or ours, which other code applies. */
const APPLIED = ['defaultPermissions', 'dmPermission', 'dm_permission'];
const COOLDOWN = /^(cooldowns?|timeout|ratelimit)$/;

/** Flags that restrict when they are false. */
const ALLOWS_DMS = /^(allow|in)?dms?(allowed|enabled)?$/;
const OPEN_TO_ALL = /^(public|everyone|defaultpermission)$/;

const SWITCHED_ON = /^(is)?(enabled?|active|activated|on|load)$/;
const SWITCHED_OFF = /^(is)?(disabled?|deleted|inactive|deactivated|off|skip|ignored?)$/;
const TEST_SERVER =
  /^(is|only)?((in)?development|test(ing)?|(dev|test|support)(guild|server)s?)(only|command)?$/;
/** These keep a command to a test server in some templates, and to certain people in others. */
const FOR_DEVELOPERS = /^(is|only)?(dev|developer)s?(only|command)?$/;

const toWord = (key: string): string => key.toLowerCase().replace(/[-_]/g, '');
const isDefault = (word: string, value: unknown): boolean => value === true && OPEN_TO_ALL.test(word);

function isSet(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(isSet);
  if (isRecord(value) && Object.getPrototypeOf(value) === Object.prototype)
    return Object.values(value).some(isSet);
  return Boolean(value) && !(typeof value === 'string' && /^(none|everyone|0)$/i.test(value));
}

/** discord.js 13 wrote BAN_MEMBERS. */
export function withModernNames(value: unknown): unknown[] {
  return [value]
    .flat()
    .map((name: unknown) =>
      typeof name === 'string' && /^[A-Z_]+$/.test(name)
        ? name.toLowerCase().replace(/(?:^|_)(.)/g, (_all, letter: string) => letter.toUpperCase())
        : name,
    );
}

function toBits(value: unknown): bigint {
  // A small number is more often a level than a set of bits.
  if (typeof value === 'number') throw new TypeError(`${messageOf(value)} may be a level.`);
  return toPermissionBits(withModernNames(value).filter(isSet));
}

/** Undefined means that the flag's meaning is not certain. */
function guardsFor(word: string, value: unknown): Guard[] | undefined {
  if (value === false) return ALLOWS_DMS.test(word) ? [inGuild as Guard] : undefined;
  if (value === true && OWNER.test(word)) return [ownerOnly];
  if (value === true && SERVER_ONLY.test(word)) return [inGuild as Guard];
  if (value === true && /^dms?only$/.test(word)) return [inDM as Guard];
  try {
    if (BOT_PERMISSIONS.test(word)) return [botHasPermissions(toBits(value))];
    if (!MEMBER_PERMISSIONS.test(word)) return undefined;
    if (!isRecord(value) || 'bitfield' in value) return [hasPermissions(toBits(value)) as Guard];
    const parts = Object.entries(value).filter(([, each]) => isSet(each));
    const guards = parts.map(([who, each]) => guardsFor(`${who.toLowerCase()}perms`, each));
    return guards.every(each => each !== undefined) ? guards.flat() : undefined;
  } catch {
    return undefined;
  }
}

type Marked = Pick<Piece, 'origin'> & Partial<Pick<Piece, 'data' | 'kind'>>;

function fieldsOf({ origin, data, kind }: Marked): [string, unknown][] {
  const sections = [...SECTIONS, 'options', 'settings', 'meta', 'metadata', 'requirements']
    .map(key => origin[key])
    .concat([data]);
  const statics: unknown = origin.constructor === Object ? undefined : origin.constructor;
  const getters = Object.entries(
    Object.getOwnPropertyDescriptors(statics ? Object.getPrototypeOf(origin) : {}),
  )
    .filter(([, descriptor]) => 'get' in descriptor)
    .map(([key]) => key)
    .filter(key => RESTRICTS.test(key.toLowerCase()));
  // A builder's fields are Discord's own, and so are these two in a command that gets registered.
  const isRegistered = (holder: unknown, key: string): boolean =>
    holder === data && kind !== 'prefix' && /^(default_?member_?permissions|nsfw)$/i.test(key);
  return [...new Set([origin, statics, ...sections.filter(each => isRecord(each) && !('toJSON' in each))])]
    .flatMap(holder => Object.entries(holder ?? {}).filter(([key]) => !isRegistered(holder, key)))
    .concat(getters.map(key => [key, origin[key]]));
}

/** Whether the file uses the field itself, in which case it is not a flag for a handler. */
function isOwnField(key: string, code: string): boolean {
  if (!/^\w+$/.test(key)) return false;
  if (new RegExp(`\\b(this|exports)\\.${key}\\b(?!\\s*=[^=])`).test(code)) return true;
  const uses = code.match(new RegExp(`(?<![\\w.'"])${key}\\b(?!\\s*[:'"])`, 'g'))?.length ?? 0;
  return new RegExp(`\\bexport\\s+(const|let|(async\\s+)?function)\\s+${key}\\b`).test(code) && uses > 1;
}

/** The mark that switches a command or an event off, as the file writes it, such as `enable: false`. */
export function offMarkOf(marked: Marked, ownCode: () => string): string | undefined {
  const mark = fieldsOf(marked).find(([key, value]) => {
    const isOff = SWITCHED_ON.test(toWord(key))
      ? value === false || value === 0
      : value === true && SWITCHED_OFF.test(toWord(key));
    return isOff && !isOwnField(key, ownCode());
  });
  return mark && `${mark[0]}: ${String(mark[1])}`;
}

export interface TestMark {
  key: string;
  /** `server` is certain to mean a test server. `developers` and `private` may mean who can run it. */
  meaning: 'server' | 'developers' | 'private';
}

/** The marks with which the old deploy script may have kept a command to a test server. */
export function testMarksOf(piece: Piece, ownCode: () => string): TestMark[] {
  if (isOurClass(piece) || isComponent(piece) || piece.kind === 'prefix') return [];
  return fieldsOf(piece).flatMap(([key, value]): TestMark[] => {
    const word = toWord(key);
    const isServer = value === true ? TEST_SERVER.test(word) : value === false && /^(is)?global$/.test(word);
    const isOther = value === true && (FOR_DEVELOPERS.test(word) || /^(is)?private$/.test(word));
    if (!(isServer || isOther) || isOwnField(key, ownCode())) return [];
    return [{ key, meaning: isServer ? 'server' : FOR_DEVELOPERS.test(word) ? 'developers' : 'private' }];
  });
}

/** `isRead` says whether a handler of the app that runs this piece reads a field. */
export function readFlags(piece: Piece, isRead: (key: string) => boolean, ownCode: () => string): Flags {
  const flags: Flags = { guards: [], unknown: [], unread: [], cooldown: undefined, isNsfw: false };
  for (const [key, value] of fieldsOf(piece)) {
    const word = toWord(key);
    const isWithheld = value === false && (ALLOWS_DMS.test(word) || OPEN_TO_ALL.test(word));
    if (
      (APPLIED.includes(key) && !isComponent(piece)) ||
      isDefault(word, value) ||
      !(isWithheld || isSet(value)) ||
      isRead(key)
    )
      continue;
    // A standard command's own `ownerOnly`, `devOnly` and `cooldown` are settings of defineCommand.
    if (piece.isStandard && piece.origin[key] === value && /^(ownerOnly|devOnly|cooldown)$/.test(key))
      continue;
    if (COOLDOWN.test(word)) {
      const isCooldown = word.startsWith('cooldown') || typeof value === 'number';
      if (isCooldown && !(value instanceof Map) && !isOwnField(key, ownCode())) flags.cooldown = value;
      continue;
    }
    const isNsfw = /^nsfw(only)?$/.test(word);
    const isCredit =
      typeof value === 'string' && /^(owner|dev|developer)$/.test(word) && !/^\d+$/.test(value);
    if (isCredit || !(isWithheld || isNsfw || OWNER.test(word) || RESTRICTS.test(word))) continue;
    const isForInvoker = isWithheld && word === 'public' && isComponent(piece);
    const ofCommand = isNsfw && !isComponent(piece) ? [] : guardsFor(word, value);
    const guards = isForInvoker ? [invokerOnly] : ofCommand;
    if (!guards && isOwnField(key, ownCode())) continue;
    flags.isNsfw ||= isNsfw;
    flags.unread.push(key);
    if (guards) flags.guards.push(...guards);
    else flags.unknown.push(key);
  }
  return flags;
}
