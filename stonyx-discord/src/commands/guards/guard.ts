import { invalidDefinition } from '../../core/errors.ts';
import type { Awaitable } from '../../options/option.ts';
import type { Context } from '../pipeline/context.ts';
import { Refusal } from '../../core/refusal.ts';

/** Only `true` passes. Text is the reason that the user is given. */
export type Verdict = boolean | string | Refusal | null | undefined;

/**
 * A check that runs before a command. `Narrowed` is what the compiler may assume of `ctx` once it has passed.
 *
 * @example
 * const inThread: Guard = ctx => ctx.channel?.isThread() || 'Use this in a thread.';
 */
export interface Guard<Narrowed = unknown> {
  (ctx: Context): Awaitable<Verdict>;
  /** This exists for the compiler, and has no value at run time. */
  readonly narrows?: Narrowed;
  /** The permissions that it requires of the bot. `stonyx doctor` puts them in the invite link. */
  readonly botPermissions?: bigint;
}

type NarrowedBy<Each> = Each extends { readonly narrows?: infer Narrowed } ? Narrowed : unknown;

export type NarrowedByAll<Guards> = Guards extends readonly [infer First, ...infer Others]
  ? NarrowedBy<First> & NarrowedByAll<Others>
  : unknown;

export function toGuards(input: unknown, field = 'guards'): Guard[] {
  const guards: unknown[] = input === undefined ? [] : [input].flat();
  const wrong = guards.findIndex(guard => typeof guard !== 'function');
  if (wrong >= 0)
    throw invalidDefinition(`${field}[${wrong}] is not a function.`, 'Check how it is imported.');
  return guards as Guard[];
}

/** Runs one guard, and gives its refusal if it did not pass. */
async function consult(guard: Guard, ctx: Context): Promise<Refusal | undefined> {
  try {
    const verdict: unknown = await guard(ctx);
    if (verdict === true) return undefined;
    if (verdict instanceof Refusal) return verdict;
    if (typeof verdict === 'string' && verdict.trim()) return new Refusal(verdict);
    if (verdict)
      ctx.services.log.warn(
        `A guard of ${ctx.route.label} returned a ${typeof verdict}. Only true lets a user pass.`,
      );
  } catch (error) {
    if (error instanceof Refusal) return error;
    ctx.services.log.error(`A guard of ${ctx.route.label} threw, so the user was refused.`, error);
  }
  return new Refusal(ctx.builtInText('denied'));
}

export async function firstRefusal(guards: readonly Guard[], ctx: Context): Promise<Refusal | undefined> {
  for (const guard of guards) {
    const refusal = await consult(guard, ctx);
    if (refusal) return refusal;
  }
  return undefined;
}

export function botPermissionsOf(guards: readonly Guard[]): bigint {
  return guards.reduce((bits, guard) => bits | (guard.botPermissions ?? 0n), 0n);
}

// allOf and anyOf wrap their result in NoInfer. Without it, the compiler would type `run` before it had
// worked out what these guards narrow.
function combined(
  name: string,
  guards: readonly Guard[],
  check: (ctx: Context) => Promise<Verdict>,
): Guard<never> {
  if (toGuards(guards, name).length === 0)
    throw invalidDefinition(`${name}() has no guards.`, 'Give it some.');
  return Object.assign(check, { botPermissions: botPermissionsOf(guards) });
}

/** Passes when every guard does. They run in order, up to the first refusal. */
export function allOf<const Guards extends readonly Guard[]>(
  ...guards: Guards
): NoInfer<Guard<NarrowedByAll<Guards>>> {
  return combined('allOf', guards, async ctx => (await firstRefusal(guards, ctx)) ?? true);
}

/**
 * Passes when any one guard does. Otherwise the user gets the first reason that is not silent.
 *
 * @example
 * guards: [anyOf(ownerOnly, hasRole('Moderator'))]
 */
export function anyOf<const Guards extends readonly Guard[]>(
  ...guards: Guards
): NoInfer<Guard<NarrowedBy<Guards[number]>>> {
  return combined('anyOf', guards, async ctx => {
    const refusals: Refusal[] = [];
    for (const guard of guards) {
      const refusal = await consult(guard, ctx);
      if (!refusal) return true;
      refusals.push(refusal);
    }
    return refusals.find(refusal => !refusal.silent) ?? refusals[0];
  });
}
