import { isThenable } from '../hooks.ts';
import type { Job } from '../job.ts';

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value;
}

/** `for await` would drop a generator's return value. */
async function writeAll(source: AsyncIterable<unknown>, job: Job): Promise<unknown> {
  const iterator = source[Symbol.asyncIterator]();
  for (;;) {
    const { done, value } = (await iterator.next()) as { done?: boolean; value: unknown };
    if (done) return value;
    try {
      job.signal.throwIfAborted();
      await job.write(value as string);
    } catch (error) {
      await iterator.return?.();
      throw error;
    }
  }
}

/** Returns a handler's result, given what it returned. An async iterable is written as output first. */
export function resultOf(returned: unknown, job: Job): unknown {
  if (isAsyncIterable(returned)) return writeAll(returned, job);
  if (!isThenable(returned)) return returned;
  return Promise.resolve(returned).then(value => (isAsyncIterable(value) ? writeAll(value, job) : value));
}
