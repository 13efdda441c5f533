import { didYouMean, messageOf, printable } from '@stonyx/internal';
import { Cron } from 'croner';
import { invalidDefinition } from '../../core/errors.ts';

/** Gives the first time after this one, or Infinity if there is none. Times are as from `Date.now()`. */
export type Timetable = (after: number) => number;

const CRON_FIX = `Give the minute, hour, day, month and weekday, such as '30 4 * * *' for 04:30 every day.`;

function checkZone(timezone: unknown): string {
  const example = `Use a name such as 'Europe/Berlin' or 'UTC'.`;
  if (typeof timezone !== 'string') throw invalidDefinition('A schedule needs a "timezone".', example);
  try {
    return new Intl.DateTimeFormat('en', { timeZone: timezone }).resolvedOptions().timeZone;
  } catch {
    const fix = didYouMean(timezone, Intl.supportedValuesOf('timeZone')) ?? example;
    throw invalidDefinition(`"${printable(timezone)}" is not a time zone.`, fix);
  }
}

/** Croner only works out the times here. Its own timers know nothing of other processes. */
export function toTimetable(cron: unknown, zone: unknown): Timetable {
  if (typeof cron !== 'string') throw invalidDefinition('A schedule needs a "cron".', CRON_FIX);
  const timezone = checkZone(zone);
  const invalid = (why: string): Error =>
    invalidDefinition(`The cron "${printable(cron)}" is not valid: ${why.replace(/[\s.]*$/, '.')}`, CRON_FIX);
  // Croner would read this as one date.
  if (cron.includes(':')) throw invalid('it has a colon.');
  let times: Cron;
  try {
    times = new Cron(cron, { timezone, mode: '5-or-6-parts', fixedTimeRule: 'no-wildcard' });
  } catch (error) {
    throw invalid(printable(messageOf(error).replace(/^CronPattern: /, ''), 300));
  }
  const timetable: Timetable = after => times.nextRun(new Date(after))?.getTime() ?? Infinity;
  if (timetable(Date.now()) === Infinity) throw invalid('that time never comes.');
  return timetable;
}
