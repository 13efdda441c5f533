import { discover, isRecord, nameClaims, type Logger } from '@stonyx/internal';
import { kindOf } from '../../commands/definition/kind.ts';
import { DiscordError, inFile, invalidDefinition } from '../../core/errors.ts';
import { checkKeys } from '../../core/known-keys.ts';
import type { ScheduleContext } from './define.ts';
import type { Timetable } from './timetable.ts';

export interface Schedule {
  /** Its path in the folder, without the extension. Processes know each other's schedules by it. */
  name: string;
  file: string;
  cron: string;
  timezone: string;
  timeAfter: Timetable;
  run(context: ScheduleContext): unknown;
}

export async function loadSchedules(folder: string, log: Logger): Promise<Schedule[]> {
  const files = await discover(folder);
  if (files.length === 0) return [];
  const { toTimetable } = await import('./timetable.ts');
  const claim = nameClaims('schedule');
  const toSchedule = ({
    exports,
    folders,
    baseName,
    shownPath: file,
  }: (typeof files)[number]): Schedule | [] => {
    const origin = exports.default;
    if (!isRecord(origin) || kindOf(origin) !== 'schedule') {
      log.warn(
        `${file} was skipped: it exports no defineSchedule(). Start its name with _ if it is a helper.`,
      );
      return [];
    }
    const name = [...folders, baseName].join('/');
    claim(name, file);
    return inFile(file, (): Schedule => {
      checkKeys('a schedule', origin, ['cron', 'timezone', 'run']);
      const { cron, timezone, run } = origin;
      if (typeof run !== 'function')
        throw invalidDefinition('A schedule needs a "run" function.', 'Add run({ bot }) { … }.');
      return {
        name,
        file,
        timeAfter: toTimetable(cron, timezone),
        cron: String(cron),
        timezone: String(timezone),
        run: (context): unknown => Reflect.apply(run, origin, [context]),
      };
    });
  };

  // Every file is tried, so that one run names all the mistakes.
  const mistakes: DiscordError[] = [];
  const schedules = files.flatMap(file => {
    try {
      return toSchedule(file);
    } catch (error) {
      if (!(error instanceof DiscordError)) throw error;
      mistakes.push(error);
      return [];
    }
  });
  if (mistakes.length > 1) {
    const list = mistakes.map(({ message }) => message).join('\n');
    throw invalidDefinition(`${mistakes.length} schedules are not valid.\n${list}`);
  }
  if (mistakes[0]) throw mistakes[0];
  return schedules;
}
