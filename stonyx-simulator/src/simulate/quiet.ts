// An existing bot's own code does not report that a command has finished, so only its silence can tell.
import { SimulatorError } from '../errors.ts';
import type { Exchange } from '../interactions/exchange.ts';
import type { Simulator } from '../simulator.ts';
import { realTimers } from '../world/waits.ts';

export const DEFAULT_QUIET_MS = 500;
/** A bot that is always busy would never be quiet, so other requests prolong a wait only this many times. */
const MAX_BUSY_ROUNDS = 10;

/** Resolves once the bot has made no request for the quiet time, and none for the exchange is unanswered. */
export async function untilQuiet(
  simulator: Simulator,
  exchange: Exchange | undefined,
  quietMs = DEFAULT_QUIET_MS,
): Promise<void> {
  const { waitTimeout } = simulator.world.options;
  const deadline = performance.now() + waitTimeout;
  for (let round = 0; ; round++) {
    const latest = (): unknown => (round < MAX_BUSY_ROUNDS ? simulator : exchange)?.requests.at(-1);
    // The round trips keep a process that is stalled, or is still reading its events, from passing as quiet.
    await simulator.gateway.flush();
    const before = latest();
    await new Promise(done => realTimers.setTimeout(done, quietMs));
    await simulator.gateway.flush();
    await simulator.gateway.flush();
    if (latest() === before && !exchange?.requests.some(({ status }) => status === undefined)) return;
    if (exchange && performance.now() > deadline) {
      throw new SimulatorError('WAIT_TIMEOUT', {
        problem: `Waited ${waitTimeout / 1000} s for the bot to stop answering ${exchange.label}.`,
        fix: 'Await reply(match) for a reply that keeps changing.',
      });
    }
  }
}
