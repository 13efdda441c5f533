import {
  CodedError,
  ignore,
  messageOf,
  repeat,
  scheduleTriggers,
  withDeadline,
  type Logger,
} from '@stonyx/internal';
import type { ScheduleContext } from './define.ts';
import type { Schedule } from './load-schedules.ts';
import type { Turns } from './turns.ts';

export interface SchedulerParts {
  log: Logger;
  context: ScheduleContext;
  /** A time that comes while this is false waits. */
  isReady(): boolean;
  /** Undefined in a process whose schedules run only when they are fired. */
  openTurns: (() => Promise<Turns>) | undefined;
}

/** Unlike one long timer, a look at the clock notices a machine that slept and a clock that was set. */
const TICK_MS = 250;

/** Runs the app's schedules at their times. */
export class Scheduler {
  readonly #parts: SchedulerParts;
  #plans: { schedule: Schedule; due: number | undefined }[] = [];
  /** By name, so that a run still counts after its file is reloaded. */
  readonly #running = new Map<string, Promise<unknown>>();
  #turns: Turns | undefined;
  #ticking: Promise<void> | undefined;
  #stopTicking: (() => void) | undefined;
  #isWaitingForTurns = false;
  #isStopped = false;

  constructor(parts: SchedulerParts) {
    this.#parts = parts;
  }

  /** Replaces the schedules. One whose times are the same keeps its next time. */
  use(schedules: readonly Schedule[]): void {
    const earlier = this.#plans;
    for (const { schedule } of earlier) scheduleTriggers.delete(schedule.name);
    this.#plans = schedules.map(schedule => {
      const { name, cron, timezone } = schedule;
      scheduleTriggers.set(name, () => this.#fire(schedule));
      const same = earlier.find(
        ({ schedule: old }) => old.name === name && old.cron === cron && old.timezone === timezone,
      );
      return Object.assign(same ?? { due: this.#turns && schedule.timeAfter(this.#turns.now()) }, {
        schedule,
      });
    });
    if (schedules.length === 0 || this.#stopTicking) return;
    void this.tick();
    this.#stopTicking = repeat(TICK_MS, () => this.tick(), ignore, { keepsAlive: false });
  }

  /** Starts each schedule whose time has come. */
  tick(): Promise<void> {
    this.#ticking ??= this.#startDue()
      .then(
        () => void (this.#isWaitingForTurns = false),
        (error: unknown) => {
          if (!this.#isWaitingForTurns) this.#parts.log.warn(`Schedules wait for Redis: ${messageOf(error)}`);
          this.#isWaitingForTurns = true;
        },
      )
      .finally(() => (this.#ticking = undefined));
    return this.#ticking;
  }

  /** Starts no more runs. */
  stop(): void {
    this.#isStopped = true;
    this.#stopTicking?.();
    this.use([]);
  }

  /** Gives the runs that are under way this long to end. */
  async drain(timeoutMs: number): Promise<void> {
    const ended = async (): Promise<unknown> => {
      await this.#ticking;
      return Promise.all(this.#running.values());
    };
    await withDeadline(ended(), timeoutMs, () => {
      for (const name of this.#running.keys())
        this.#parts.log.warn(
          `The schedule ${name} was still running after the ${timeoutMs} ms of discord.shutdownTimeout.`,
        );
    });
    await this.#turns?.close();
  }

  async #startDue(): Promise<void> {
    const { log, openTurns } = this.#parts;
    if (!openTurns || this.#isStopped) return;
    const turns = (this.#turns ??= await openTurns());
    for (const plan of this.#plans) {
      const { name, file, timeAfter } = plan.schedule;
      const now = turns.now();
      plan.due ??= timeAfter(now);
      if (now < plan.due || this.#isStopped || !this.#parts.isReady()) continue;

      const turn = { name, due: plan.due, now, isRunningHere: this.#running.has(name) };
      const claim = await turns.claim(turn);
      if (claim === 'wait') continue;
      plan.due = timeAfter(now);
      if (claim === 'busy')
        log.warn(`${file} skips ${new Date(turn.due).toISOString()}, because its last run has not ended.`);
      if (claim !== 'granted') continue;
      void this.#run(plan.schedule)
        .catch(ignore)
        .then(() => turns.release(turn));
    }
  }

  async #fire(schedule: Schedule): Promise<void> {
    if (!this.#running.has(schedule.name)) return this.#run(schedule);
    throw new CodedError('INVALID_ARGUMENT', { problem: 'Its last run has not ended.' });
  }

  /** A failure is logged, and also rejects. */
  #run(schedule: Schedule): Promise<void> {
    const { log, context } = this.#parts;
    const run = Promise.resolve()
      .then(() => schedule.run(context))
      .then(ignore)
      .finally(() => this.#running.delete(schedule.name));
    this.#running.set(
      schedule.name,
      run.catch((error: unknown) => log.error(`The schedule failed (${schedule.file}).`, error)),
    );
    return run;
  }
}
