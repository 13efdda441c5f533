import { invalidDefinition } from '../../core/errors.ts';
import type { CommandConfig } from '../command-config.ts';
import { toCooldown, type Cooldown, type CooldownSettings } from '../cooldowns/cooldown.ts';
import { toGuards, type Guard } from '../guards/guard.ts';
import type { Context } from './context.ts';

export type Outcome =
  | { status: 'ok' }
  | { status: 'refused'; reason: string }
  | { status: 'failed'; error: unknown };

export type CommandHandler = (ctx: Context) => unknown;
export type AfterHook = (ctx: Context, outcome: Outcome) => unknown;

/** What commands, groups and components may all set. Subcommands inherit it. */
export interface RouteSettings<Guards = readonly Guard[]> {
  guards?: Guards;
  /** A number is seconds per user. */
  cooldown?: number | CooldownSettings;
  /** Leaves out the app-wide `discord.auth` check. */
  skipAuth?: boolean;
  /** Replies are private unless they say otherwise. */
  ephemeral?: boolean;
  /** Set it to false for a slow handler that opens a modal, since no modal can follow a defer. */
  autoDefer?: boolean;
  before?: CommandHandler | readonly CommandHandler[];
  after?: AfterHook | readonly AfterHook[];
}

export const routeKeys = [
  'guards',
  'cooldown',
  'skipAuth',
  'ephemeral',
  'autoDefer',
  'before',
  'after',
] as const;

export interface CommandInfo {
  /** The full name, such as `shop buy`. For a component it is the id pattern. */
  readonly name: string;
  readonly category: string | undefined;
  readonly file: string;
}

/** Anything that the pipeline can run, with all that it inherits worked out at load. */
export interface Route extends CommandInfo {
  /** For logs: `/shop buy`. */
  readonly label: string;
  readonly skipAuth: boolean;
  readonly ephemeral: boolean;
  readonly autoDefer: boolean;
  readonly guards: readonly Guard[];
  /** Discord makes these checks for a slash command. We make them for text commands and components. */
  readonly clientChecks: readonly Guard[];
  readonly cooldown: Cooldown | undefined;
  readonly before: readonly CommandHandler[];
  readonly after: readonly AfterHook[];
  readonly run: CommandHandler | undefined;
}

/** What a top-level command inherits. */
export function appRoute({ before, after, fallback }: CommandConfig): Route {
  const info = { name: '', label: 'The fallback', category: undefined, file: 'discord.fallback' };
  const flags = { skipAuth: false, ephemeral: false, autoDefer: true };
  return {
    ...info,
    ...flags,
    guards: [],
    clientChecks: [],
    cooldown: undefined,
    before,
    after,
    run: fallback,
  };
}

export function checkTypes(fields: object, types: Record<string, 'boolean' | 'function' | 'string'>): void {
  for (const [key, type] of Object.entries(types)) {
    const value: unknown = Reflect.get(fields, key);
    if (value !== undefined && typeof value !== type)
      throw invalidDefinition(`${key} is not a ${type}.`, 'Make it one.');
  }
}

export function extendRoute(
  parent: Route,
  own: RouteSettings & { run?: CommandHandler },
  info: CommandInfo & { label: string },
): Route {
  checkTypes(own, { skipAuth: 'boolean', ephemeral: 'boolean', autoDefer: 'boolean', run: 'function' });
  return {
    ...info,
    skipAuth: own.skipAuth ?? parent.skipAuth,
    ephemeral: own.ephemeral ?? parent.ephemeral,
    autoDefer: own.autoDefer ?? parent.autoDefer,
    guards: [...new Set([...parent.guards, ...toGuards(own.guards)])],
    clientChecks: parent.clientChecks,
    cooldown: own.cooldown === undefined ? parent.cooldown : toCooldown(own.cooldown, info.label),
    before: [...parent.before, ...toGuards(own.before, 'before')],
    after: [...toGuards(own.after, 'after'), ...parent.after],
    run: own.run ?? parent.run,
  };
}
