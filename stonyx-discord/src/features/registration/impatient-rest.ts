import { REST } from 'discord.js';

/**
 * A REST client like `model`, which throws when a rate limit is longer than `maxWaitMs`. Discord's limits on
 * registration can last for hours, and discord.js would sleep through them in silence.
 */
export function impatientRest(model: REST, token: string, maxWaitMs: number): REST {
  return new REST({
    ...model.options,
    rejectOnRateLimit: ({ retryAfter }) => retryAfter > maxWaitMs,
    // Its few routes need no sweeping, and the timers would outlive it.
    hashSweepInterval: 0,
    handlerSweepInterval: 0,
  }).setToken(token);
}
