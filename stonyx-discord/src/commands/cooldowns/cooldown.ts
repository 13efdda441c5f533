import { isRecord, messageOf, withDeadline } from '@stonyx/internal';
import { invalidDefinition } from '../../core/errors.ts';
import { Refusal } from '../../core/refusal.ts';
import { checkKeys } from '../../core/known-keys.ts';
import { showDuration } from '../../options/parsed-types.ts';
import type { Context } from '../pipeline/context.ts';

const STORE_DEADLINE_MS = 1000;

// Who shares a cooldown. In a direct message, the channel stands in for the server.
const SUBJECTS = {
  user: ctx => ctx.user.id,
  guild: ctx => `${ctx.guildId ?? ctx.channelId}`,
  member: ctx => `${ctx.guildId ?? ctx.channelId}:${ctx.user.id}`,
  channel: ctx => `${ctx.channelId}`,
  global: () => '',
} satisfies Record<string, (ctx: Context) => string>;

export interface CooldownSettings {
  seconds: number;
  /** `member` is one user in one server. The default is `user`. */
  per?: 'user' | 'guild' | 'member' | 'channel' | 'global';
  /** How many calls fit in those seconds. The default is 1. */
  uses?: number;
}

export interface Cooldown {
  /** The command that declared it. Subcommands that inherit the cooldown share its uses. */
  owner: string;
  per: keyof typeof SUBJECTS;
  uses: number;
  windowMs: number;
}

/** A bare number is seconds per user, as in the discord.js guide. Zero seconds means none. */
export function toCooldown(input: unknown, owner: string): Cooldown | undefined {
  const settings = isRecord(input) ? input : { seconds: input };
  checkKeys('cooldown', settings, ['seconds', 'per', 'uses']);
  const { seconds, per = 'user', uses = 1 } = settings;
  if (typeof seconds !== 'number' || !Number.isFinite(seconds) || seconds < 0)
    throw invalidDefinition(
      'cooldown has no number of seconds.',
      "Write 10, or { per: 'user', seconds: 10 }.",
    );
  if (typeof per !== 'string' || !Object.hasOwn(SUBJECTS, per))
    throw invalidDefinition(
      `cooldown.per is ${messageOf(per)}.`,
      `Use one of ${Object.keys(SUBJECTS).join(', ')}.`,
    );
  if (typeof uses !== 'number' || !Number.isInteger(uses) || uses < 1)
    throw invalidDefinition(`cooldown.uses is ${messageOf(uses)}.`, 'Use a whole number of 1 or more.');
  return seconds > 0
    ? { owner, per: per as Cooldown['per'], uses, windowMs: Math.ceil(seconds * 1000) }
    : undefined;
}

function storeIsLate(): never {
  throw new Error(`no answer within ${STORE_DEADLINE_MS} ms`);
}

/** Spends one use, or throws the refusal. */
export async function spendCooldown({ owner, per, uses, windowMs }: Cooldown, ctx: Context): Promise<void> {
  const { cooldowns, config, log } = ctx.services;
  let waitMs: number;
  try {
    const taken = cooldowns.take(`${owner}:${per}:${SUBJECTS[per](ctx)}`, uses, windowMs);
    waitMs = typeof taken === 'number' ? taken : await withDeadline(taken, STORE_DEADLINE_MS, storeIsLate);
  } catch (error) {
    const isAllowed = config.cooldownFailure === 'allow';
    log.warn(
      `The cooldown store failed (${messageOf(error)}), so ${owner} was ${isAllowed ? 'allowed' : 'refused'}.`,
    );
    if (isAllowed) return;
    throw new Refusal(ctx.builtInText('cooldownUnavailable'));
  }
  if (waitMs > 0)
    throw new Refusal(ctx.builtInText('cooldown', { wait: showDuration(Math.ceil(waitMs / 1000) * 1000) }));
}
