import type { CommandStep } from '@stonyx/internal';
import { InteractionResponseType } from 'discord-api-types/v10';
import type { Exchange } from '../interactions/exchange.ts';
import type { Message } from '../messages/message.ts';
import type { World } from '../world/world.ts';
import type { Supervisor } from './supervisor.ts';

export type Verdict = CommandStep['status'] | 'cancelled';

/** The bot reports a cancelled relay as failed, with its code, but nothing has gone wrong. */
export function stepVerdict({ step, status, detail }: CommandStep): Verdict {
  return step === 'relay' && detail?.endsWith(': CANCELLED') ? 'cancelled' : status;
}

/** An event handler's relays have no command around them, so it has ended when they all have. */
function endOf(steps: readonly CommandStep[]): CommandStep['status'] | undefined {
  const count = (name: CommandStep['step']): number => steps.filter(({ step }) => step === name).length;
  const [begun, ended] = [count('accept'), count('relay')];
  if (begun + ended < steps.length) return steps.find(({ step }) => step === 'done')?.status;
  return ended > 0 && ended >= begun ? 'ok' : undefined;
}

/** A failed relay does not throw, so its command may end as `ok`. The relay's status then decides. */
function verdictOf(steps: readonly CommandStep[]): CommandStep['status'] | undefined {
  const end = endOf(steps);
  if (end !== 'ok') return end;
  return steps.find(({ step, status }) => step === 'relay' && status !== 'ok')?.status ?? 'ok';
}

/** Like `verdictOf`, but a command whose only failure was a cancel is `cancelled`. */
export function outcomeOf(steps: readonly CommandStep[]): Verdict | undefined {
  const verdict = verdictOf(steps);
  return verdict === 'failed' && !steps.some(step => stepVerdict(step) === 'failed') ? 'cancelled' : verdict;
}

/** Tells when the bot has finished with an exchange, which Discord's side alone cannot. */
export class Outcomes {
  readonly #world: World;
  readonly #supervisor: Supervisor;
  readonly #awaited = new Map<string, { exchange: Exchange; verdict: Promise<Verdict> }>();

  constructor(world: World, supervisor: Supervisor) {
    this.#world = world;
    this.#supervisor = supervisor;
    supervisor.activity.on('step', ({ sourceId }) => {
      const exchange = this.#awaited.get(sourceId)?.exchange;
      if (exchange) world.waits.changed(exchange);
    });
    supervisor.activity.on('change', () =>
      supervisor.bot?.ending === undefined ? undefined : world.waits.allChanged(),
    );
  }

  /** Input that the app answers with neither a command nor a relay counts as finished at its first reply. */
  finished(exchange: Exchange, firstSignTimeoutMs?: number): Promise<Verdict> {
    const verdict =
      this.#awaited.get(exchange.id)?.verdict ??
      this.#watch(exchange, firstSignTimeoutMs).finally(() => this.#awaited.delete(exchange.id));
    this.#awaited.set(exchange.id, { exchange, verdict });
    return verdict;
  }

  async finalReply(exchange: Exchange): Promise<Message> {
    await this.finished(exchange);
    const isSilentUpdate = exchange.callback?.type === InteractionResponseType.DeferredMessageUpdate;
    const source = isSilentUpdate ? this.#world.interactions.get(exchange.token ?? '')?.original : undefined;
    return exchange.messages.find(message => !message.thinking) ?? source?.message ?? exchange.reply();
  }

  async #watch(exchange: Exchange, firstSignTimeoutMs: number | undefined): Promise<Verdict> {
    const supervisor = this.#supervisor;
    const { bot } = supervisor;
    const steps = (): CommandStep[] => supervisor.activity.steps.get(exchange.id) ?? [];
    const until = <Result>(
      check: () => Result | undefined,
      awaited: string,
      timeoutMs?: number,
    ): Promise<Result> =>
      exchange.until(
        () => {
          const result = check();
          if (result !== undefined || bot?.ending === undefined) return result;
          throw supervisor.failure('bot', `The bot ended with ${bot.ending} during ${exchange.label}.`);
        },
        awaited,
        timeoutMs,
      );

    await until(
      () => steps()[0] ?? exchange.callback ?? exchange.history[0],
      'a response',
      firstSignTimeoutMs,
    );
    // The response comes over HTTP and the reports over IPC, so the reports may not have arrived yet.
    if (steps().length === 0 && !supervisor.foreignBot) await supervisor.sync([bot]);
    if (steps().length > 0) {
      return until(() => outcomeOf(steps()) ?? (exchange.openedModal && 'ok'), 'the end of the response');
    }
    if (supervisor.hasOwnCommands) {
      const isThinking = (): boolean => exchange.messages.some(message => message.thinking);
      await until(() => !isThinking() || undefined, 'the reply that was deferred');
      await supervisor.quiet(exchange);
      return (exchange.requests.at(-1)?.status ?? 0) >= 400 ? 'failed' : 'ok';
    }
    if (exchange.history.length > 0) await exchange.reply();
    return 'ok';
  }
}
