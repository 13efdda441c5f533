import { CodedError, isRecord } from '@stonyx/internal';
import { invalidDefinition } from '../../core/errors.ts';
import type { Awaitable } from '../../options/option.ts';
import type { Context } from '../pipeline/context.ts';
import type { Guard } from './guard.ts';
import { memberPermissions } from './permissions.ts';
import { Refusal } from '../../core/refusal.ts';

export interface PermissionLevel {
  check?: (ctx: Context) => Awaitable<boolean>;
  /** Higher levels are not tried. */
  break?: boolean;
  /** A user who is stopped here gets no answer. */
  silent?: boolean;
}

const TOP = 10;
const isBotOwner = (ctx: Context): Promise<boolean> => ctx.services.owners.has(ctx);

const DEFAULTS: Record<number, PermissionLevel> = {
  0: { check: () => true },
  6: { check: ctx => memberPermissions(ctx)?.has('ManageGuild') === true },
  7: { check: ctx => ctx.guild?.ownerId === ctx.user.id },
  9: { check: isBotOwner, break: true },
  10: { check: isBotOwner, silent: true },
};

function isLevel(value: unknown): value is PermissionLevel {
  const types: Record<string, string> = { check: 'function', break: 'boolean', silent: 'boolean' };
  return isRecord(value) && Object.entries(value).every(([key, field]) => typeof field === types[key]);
}

/** The defaults, with `discord.permissionLevels` merged over them. */
export function toLevels(overrides: Record<string, unknown>): PermissionLevel[] {
  const levels = Array.from({ length: TOP + 1 }, (_, level) => ({ ...DEFAULTS[level] }));
  for (const [key, given] of Object.entries(overrides)) {
    const override = typeof given === 'function' ? { check: given } : given;
    const level = /^\d+$/.test(key) ? levels[Number(key)] : undefined;
    if (!level || !isLevel(override)) {
      throw new CodedError('INVALID_SETTING', {
        problem: `discord.permissionLevels.${key} is not valid.`,
        fix: `Map a level from 0 to ${TOP} to a function, or to { check, break, silent }.`,
      });
    }
    Object.assign(level, override);
  }
  return levels;
}

/**
 * Passes for a user at this level or a higher one. Levels are tried upwards, until one sets `break`.
 *
 * @example
 * guards: [permissionLevel(6)] // Members who can manage the server, its owner and the bot's owners.
 */
export function permissionLevel(required: number): Guard {
  if (!Number.isInteger(required) || required < 0 || required > TOP)
    throw invalidDefinition(
      `There is no permission level ${required}.`,
      `Use a whole number from 0 to ${TOP}.`,
    );

  return async ctx => {
    const levels = ctx.services.levels.slice(required);
    let last: PermissionLevel | undefined;
    for (last of levels) {
      if ((await last.check?.(ctx)) === true) return true;
      if (last.break) break;
    }
    return new Refusal(ctx.builtInText('levelTooLow'), {
      silent: levels[0]?.silent === true || last?.silent === true,
    });
  };
}
