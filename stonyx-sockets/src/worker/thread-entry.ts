// This file runs in a worker thread.
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { describeError, importFile, isStrayErrorOwned, messageOf, showPath } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { construct, type HandlerInstance } from '../handlers/instances.ts';
import { valueCodec } from '../protocol/frames.ts';
import { RunningJob } from '../requests/job.ts';
import { GuardedJob } from './guarded-job.ts';
import { watchPrograms } from './thread-programs.ts';
import type { AbortOrder, StrayErrorReport, TaskReport, ThreadError, ThreadTask } from './threads.ts';
import { threadTools } from './tools/thread-tools.ts';

const IDLE_POLL_MS = 20;
/** After a stray error, the caller waits this long at most for the handler's programs to end. */
const CLEAN_UP_MS = 500;

const handlers = new Map<string, HandlerInstance>();

/** An error is passed on as text, because a structured clone throws on some of what it may hold. */
function flatten(error: unknown): ThreadError {
  return { message: messageOf(error), stack: describeError(error) };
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
  handlers.set(file, handler);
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

export default async function runTask({
  file,
  input,
  id,
  attempt,
  port,
  toolsPort,
}: ThreadTask): Promise<Uint8Array> {
  const sendProgress = (_call: number, value: unknown): void => {
    try {
      port.postMessage({ progress: valueCodec.encode(value) } satisfies TaskReport);
    } catch {
      // As on the main thread, a report that cannot be sent does not fail its job.
    }
  };
  const job = new RunningJob({ sendProgress }, 0, { id, attempt });
  const guarded = new GuardedJob(
    job,
    error => logStrayError(error, { file, id, attempt }),
    user => threadTools(toolsPort, user),
  );
  const abort = ({ code, problem }: AbortOrder): void => job.abort(new SocketError(code, { problem }));
  /** The order to abort may have come while this thread was too busy to hear it. */
  const isAborted = (): boolean => {
    const order = receiveMessageOnPort(port);
    if (order) abort(order.message as AbortOrder);
    return job.isAborted;
  };
  port.on('message', abort);
  const stopWatching = watchPrograms(guarded.signal, program =>
    port.postMessage({ program } satisfies TaskReport),
  );

  try {
    const handler = await loadHandler(file);
    if (!isAborted()) {
      const result = await guarded.run(own => handler.client?.(valueCodec.decode(input), own));
      if (!isAborted()) return valueCodec.encode(result);
    }
  } catch (error) {
    job.finish();
    if (guarded.hasFailed) {
      await Promise.race([untilIdle(), sleep(CLEAN_UP_MS, undefined, { ref: false })]);
      return await askToBeEnded(port, flatten(error));
    }
    if (!isAborted()) throw error;
  } finally {
    stopWatching();
    job.finish();
  }
  await untilIdle();
  return askToBeEnded(port);
}
