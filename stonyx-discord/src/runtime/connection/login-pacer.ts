// Discord resets the token of a bot that uses up its logins, which are 1,000 a day for most bots.
import { setTimeout as delay } from 'node:timers/promises';
import { hostRequests, type Logger } from '@stonyx/internal';
import { Routes, type APIGatewayBotInfo, type APIGatewaySessionStartLimit, type REST } from 'discord.js';
import { describeWait } from '../../core/describe-wait.ts';

export type LoginLimit = APIGatewaySessionStartLimit;

export interface LoginPolicy {
  /** A login that leaves this many does not wait. */
  plenty: number;
  /** A login that leaves fewer than this waits for the reset. */
  reserve: number;
}

export const AT_START: LoginPolicy = { plenty: 100, reserve: 10 };
/** A running bot that has lost its session may use what starts must leave. */
export const WHILE_RUNNING: LoginPolicy = { plenty: 5, reserve: 1 };

const MIN_WAIT_MS = 1000;

export async function fetchLoginLimit(rest: REST): Promise<LoginLimit> {
  return ((await rest.get(Routes.gatewayBot())) as APIGatewayBotInfo).session_start_limit;
}

/** Spreads the last logins over the time until the reset, so that a bot that was mended is soon back. */
export function loginDelay(limit: LoginLimit, shards: number, { plenty, reserve }: LoginPolicy): number {
  if (limit.remaining - shards >= plenty) return 0;
  const turns = Math.max(0, Math.floor((limit.remaining - reserve) / shards));
  return Math.max(MIN_WAIT_MS, Math.ceil(limit.reset_after / (turns + 1)));
}

export function describeLimit({ remaining, total, reset_after: resetAfter }: LoginLimit): string {
  return `Only ${remaining} of ${total} logins are left for the next ${describeWait(resetAfter)}, and Discord resets the token if they run out.`;
}

/** Holds a login back when few are left. */
export class LoginPacer {
  readonly #fetchLimit: () => Promise<LoginLimit>;
  readonly #log: Logger;
  /** It outlasts one call, because Discord closes a connection that waits, and the next asks again. */
  #turnAt: number | undefined;

  constructor(fetchLimit: () => Promise<LoginLimit>, log: Logger) {
    this.#fetchLimit = fetchLimit;
    this.#log = log;
  }

  async waitForTurn(shards: number, policy: LoginPolicy, signal: AbortSignal): Promise<void> {
    for (;;) {
      const turnAt = this.#turnAt;
      if (turnAt !== undefined) await delay(Math.max(0, turnAt - performance.now()), undefined, { signal });
      const limit = await this.#fetchLimit();
      signal.throwIfAborted();
      const waitMs = loginDelay(limit, shards, policy);
      if (waitMs === 0 || (turnAt !== undefined && limit.remaining - shards >= policy.reserve)) break;

      this.#turnAt = performance.now() + waitMs;
      hostRequests.emit('extendBoot', waitMs);
      this.#log.warn(
        `${describeLimit(limit)} The bot waits ${describeWait(waitMs)} before it logs in. Find out why it restarts or reconnects so often.`,
      );
    }
    this.#turnAt = undefined;
  }
}
