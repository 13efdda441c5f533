import type { RedisNeeds } from '@stonyx/internal/redis';
import type { Layouts } from '../../features/relay/redis-answer-store.ts';
import { settingsKey } from '../../features/server-settings/redis-store.ts';

export const REDIS_VARIABLE = 'DISCORD_REDIS_URL';

/** Pending answers and schedules are in layout 2. All else is in layout 1, and is shared with bots of the first release. */
export function layoutsOf(prefix: string): Layouts {
  return { layout1: `${prefix}:discord:1:`, layout2: `${prefix}:discord:2:` };
}

/** Only a bot with per-server settings uses a channel. */
export function redisNeeds(
  { layout1, layout2 }: Layouts,
  { hasSettings }: { hasSettings: boolean },
): RedisNeeds {
  return { prefix: [layout1, layout2], hasQueues: false, channel: hasSettings && settingsKey(layout1) };
}
