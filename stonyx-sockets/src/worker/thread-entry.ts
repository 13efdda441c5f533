// This file runs in a worker thread.
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, type MessagePort } from 'node:worker_threads';
import {
  describeError,
  importFile,
  isRefusal,
  isStrayErrorOwned,
  messageOf,
  showPath,
} from '@stonyx/internal';
import { construct, refuseNotices, type HandlerInstance } from '../handlers/instances.ts';
import { valueCodec } from '../protocol/frames.ts';
import { RequestRejection } from '../requests/rejection.ts';
import { GuardedJob } from './guarded-job.ts';
import { ThreadJob } from './thread-live.ts';
import { watchPrograms } from './thread-programs.ts';
import type { StrayErrorReport, TaskReport, ThreadError, ThreadTask } from './threads.ts';
import { threadTools } from './tools/thread-tools.ts';

const IDLE_POLL_MS = 20;
/** After a stray error, the caller waits this long at most for the handler's programs to end. */
const CLEAN_UP_MS = 500;

const handlers = new Map<string, HandlerInstance>();

/** An error is passed on as text, because a structured clone throws on some of what it may hold. */
function flatten(error: unknown): ThreadError {
  const flat = { message: messageOf(error), stack: describeError(error) };
  if (isRefusal(error)) return { ...flat, kind: 'refusal' };
  return error instanceof RequestRejection && error.code === 'TOO_LARGE'
    ? { ...flat, kind: 'tooMuchOutput' }
    : flat;
}

function logStrayError(error: unknown, task?: StrayErrorReport['task']): void {
  parentPort?.postMessage({ strayError: flatten(error), task } satisfies StrayErrorReport);
}

// As on the main thread, a rejection that belongs to no job is only logged.
process.on('unhandledRejection', error => {
  if (!isStrayErrorOwned()) logStrayError(error);
});

async function loadHandler(file: string): Promise<HandlerInstance> {
  const handler =
    handlers.get(file) ?? construct((await importFile(file)).default as new () => object, showPath(file));
  handlers.set(file, refuseNotices(handler));
  return handler;
}

/** Waits for the programs, timers and file operations that a handler left behind. */
async function untilIdle(): Promise<void> {
  do await sleep(IDLE_POLL_MS);
  while (process.getActiveResourcesInfo().some(resource => resource !== 'MessagePort'));
}

/** It never settles, because the pool would then give this thread another job. */
function askToBeEnded(port: MessagePort, failure?: ThreadError): Promise<never> {
  port.postMessage({ end: true, failure } satisfies TaskReport);
  return new Promise(() => {});
}

export default async function runTask(task: ThreadTask): Promise<Uint8Array | ThreadError> {
  const { file, input, id, attempt, port, toolsPort } = task;
  const sendProgress = (_call: number, value: unknown): void => {
    try {
      port.postMessage({ progress: valueCodec.encode(value) } satisfies TaskReport);
    } catch {
      // As on the main thread, a report that cannot be sent does not fail its job.
    }
  };
  const job = new ThreadJob({ sendProgress }, task);
  const guarded = new GuardedJob(
    job,
    error => logStrayError(error, { file, id, attempt }),
    user => threadTools(toolsPort, user),
  );
  const isAborted = (): boolean => {
    job.poll();
    return job.isAborted;
  };
  const stopWatching = watchPrograms(guarded.signal, program =>
    port.postMessage({ program } satisfies TaskReport),
  );

  try {
    const handler = await loadHandler(file);
    if (!isAborted()) {
      const result = await job.afterOutput(
        (async () => guarded.run(own => handler.client?.(valueCodec.decode(input), own)))(),
      );
      if (!isAborted()) return valueCodec.encode(result);
    }
  } catch (error) {
    job.finish();
    if (guarded.hasFailed) {
      await Promise.race([untilIdle(), sleep(CLEAN_UP_MS, undefined, { ref: false })]);
      return await askToBeEnded(port, flatten(error));
    }
    if (!isAborted()) {
      // A structured clone would lose the error's class.
      const failure = flatten(error);
      if (failure.kind) return failure;
      throw error;
    }
  } finally {
    stopWatching();
    job.finish();
  }
  await untilIdle();
  return askToBeEnded(port);
}
