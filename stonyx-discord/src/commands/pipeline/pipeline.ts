import { CodedError, ignore, messageOf, redact, withDeadline, type CommandStep } from '@stonyx/internal';
import { spendCooldown } from '../cooldowns/cooldown.ts';
import { firstRefusal, type Guard } from '../guards/guard.ts';
import { Refusal } from '../../core/refusal.ts';
import { isBotAbsent, type Values } from '../../options/option.ts';
import { authOf, guardsOf } from './access.ts';
import type { Context } from './context.ts';
import type { Outcome } from './route.ts';
import { trace } from './trace.ts';

/** Gives the options, or throws the refusal. */
export type ReadOptions = (ctx: Context) => Promise<Values>;

const OK: Outcome = Object.freeze({ status: 'ok' });

async function pass(guards: readonly Guard[], ctx: Context): Promise<void> {
  const refusal = await firstRefusal(guards, ctx);
  if (refusal) throw refusal;
}

/** A command that calls a worker itself passes the handler's refusal on, unless it catches it. */
function unwrapped(error: unknown): unknown {
  return error instanceof CodedError && error.code === 'REFUSED' ? new Refusal(error.problem) : error;
}

function outcomeOf(error: unknown): Outcome {
  return error instanceof Refusal
    ? { status: 'refused', reason: error.message }
    : { status: 'failed', error };
}

async function report(ctx: Context, error: unknown): Promise<void> {
  const { responder, route, services } = ctx;
  responder.handlerDone();
  if (error instanceof Refusal) {
    await (
      error.silent ? responder.dismiss() : responder.notify(error.message || ctx.builtInText('denied'))
    ).catch(ignore);
  } else if (!responder.hasReported(error)) {
    services.log.error(`${route.label} failed (${route.file}).`, error);
    // A command that was not written for user installs fails on the server or channel that it cannot see.
    const key = error instanceof TypeError && isBotAbsent(ctx) ? 'botNotInServer' : 'commandFailed';
    await responder.notify(ctx.builtInText(key)).catch(ignore);
  }
}

function detailOf(outcome: Outcome): string | undefined {
  if (outcome.status === 'ok') return undefined;
  return outcome.status === 'refused' ? outcome.reason : redact(messageOf(outcome.error));
}

/** How long a closing bot spends on telling users that their commands were cut off. */
const LAST_NOTICE_MS = 1000;

/** The one path that slash commands, context menus, components and text commands all take. */
export class Pipeline {
  readonly #running = new Set<Context>();
  #onDrained: (() => void) | undefined;

  /** Runs one command to its end. It never rejects. */
  async run(ctx: Context, readOptions?: ReadOptions): Promise<void> {
    this.#running.add(ctx);
    try {
      await this.#steps(ctx, readOptions);
    } catch (error) {
      ctx.services.log.error(`${ctx.route.label} could not be answered.`, error);
    }
    this.#running.delete(ctx);
    if (this.#running.size === 0) this.#onDrained?.();
  }

  /** Refuses new work, and waits for what is running. Users who still wait at the deadline are told so. */
  async drain(timeoutMs: number): Promise<void> {
    const drained = new Promise<void>(resolve => (this.#onDrained = resolve));
    if (this.#running.size > 0) await withDeadline(drained, timeoutMs, ignore);
    const notices = [...this.#running].map(async ctx => {
      ctx.services.log.warn(
        `${ctx.route.label} was still running after ${timeoutMs} ms, when the bot closed.`,
      );
      // A reply may be on its way.
      await ctx.responder.idle;
      if (ctx.responder.owesReply) await ctx.responder.notify(ctx.builtInText('commandInterrupted'));
    });
    await withDeadline(Promise.allSettled(notices), LAST_NOTICE_MS, ignore);
  }

  // An unused step is skipped without an await, so that a plain command starts before the event returns.
  async #steps(ctx: Context, readOptions: ReadOptions | undefined): Promise<void> {
    const { route, responder } = ctx;
    const auth = authOf(ctx);
    const guards = guardsOf(ctx);
    responder.label = route.label;
    let step: CommandStep['step'] = 'route';
    let outcome = OK;
    try {
      if (this.#onDrained) throw new Refusal(ctx.builtInText('restarting'));
      trace(ctx, step, 'ok', route.label);
      if (auth.length > 0) {
        step = 'auth';
        await pass(auth, ctx);
        trace(ctx, step);
      }
      if (guards.length > 0) {
        step = 'guard';
        await pass(guards, ctx);
        trace(ctx, step);
      }
      if (readOptions) {
        step = 'options';
        ctx.options = await readOptions(ctx);
        trace(ctx, step);
      }
      if (route.cooldown) {
        step = 'cooldown';
        await spendCooldown(route.cooldown, ctx);
        trace(ctx, step);
      }
      step = 'run';
      for (const before of route.before) await before(ctx);
      await route.run?.(ctx);
      responder.handlerDone();
      trace(ctx, step);
    } catch (thrown) {
      const error = unwrapped(thrown);
      outcome = outcomeOf(error);
      trace(ctx, step, outcome.status, detailOf(outcome));
      await report(ctx, error);
    }
    if (step === 'run' && route.after.length > 0) await runAfter(ctx, outcome);
    await responder.idle;
    trace(ctx, 'done', outcome.status, detailOf(outcome));
  }
}

async function runAfter(ctx: Context, outcome: Outcome): Promise<void> {
  for (const after of ctx.route.after) {
    try {
      await after(ctx, outcome);
    } catch (error) {
      ctx.services.log.error(`An after hook of ${ctx.route.label} threw.`, error);
    }
  }
}
