import type { LogFields, Logger } from '@stonyx/internal';

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/** Calls one of the app's hooks. Nothing awaits the hook, so if it throws or rejects, the error is logged. */
export function callHook(name: string, log: Logger, hook: () => unknown, fields?: LogFields): void {
  const report = (error: unknown): void => log.error(`${name} failed.`, error, fields);
  try {
    const result = hook();
    if (isThenable(result)) result.then(undefined, report);
  } catch (error) {
    report(error);
  }
}
