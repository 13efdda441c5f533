import type { Definition } from '../../commands/definition/define.ts';
import { withKind } from '../../commands/definition/kind.ts';

/** What a schedule's `run` gets. runtime/context.ts adds `bot`. */
export interface ScheduleContext {}

export interface ScheduleSettings {
  /** The minute, hour, day of the month, month and day of the week. A sixth field in front is the second. */
  cron: string;
  /** The zone of those times, such as `Europe/Berlin` or `UTC`. */
  timezone: string;
  run(context: ScheduleContext): unknown;
}

/**
 * Defines work that the bot does at set times. Default-export it from a file in `discord-schedules/`.
 *
 * @example
 * export default defineSchedule({
 *   cron: '0 3 * * *',
 *   timezone: 'Europe/Berlin',
 *   run: ({ bot }) => bot.relay(channelId, 'backup'),
 * });
 */
export function defineSchedule(schedule: ScheduleSettings): Definition {
  return withKind('schedule', schedule);
}
