// This file runs in a worker thread.
import { importFile, showPath } from '@stonyx/internal';
import { construct, type HandlerInstance } from '../handlers/instances.ts';
import { valueCodec } from '../protocol/frames.ts';
import { RunningJob } from '../requests/job.ts';
import type { ThreadTask } from './threads.ts';

const handlers = new Map<string, HandlerInstance>();

export default async function runTask({
  file,
  input,
  id,
  attempt,
  progressPort,
}: ThreadTask): Promise<Uint8Array> {
  const handler =
    handlers.get(file) ?? construct((await importFile(file)).default as new () => object, showPath(file));
  handlers.set(file, handler);

  const sendProgress = (_call: number, value: unknown): void => {
    try {
      progressPort.postMessage(valueCodec.encode(value));
    } catch {
      // As on the main thread, a report that cannot be sent does not fail its job.
    }
  };
  const job = new RunningJob({ sendProgress }, 0, { id, attempt });
  try {
    return valueCodec.encode(await handler.client?.(valueCodec.decode(input), job));
  } finally {
    job.finish();
  }
}
