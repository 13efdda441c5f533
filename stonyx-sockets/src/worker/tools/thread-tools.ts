// A thread may be stuck in a loop or be ended at any moment, so the main thread owns its programs and files.
import { once } from 'node:events';
import type { MessagePort } from 'node:worker_threads';
import { isRecord, messageOf } from '@stonyx/internal';
import { SocketError, type SocketErrorCode } from '../../errors.ts';
import { invalidArgument } from './check-options.ts';
import type { JobTools, OpenTools, OpenToolsFor, ToolUser } from './types.ts';

type ToolCall = { id: number; method: keyof JobTools; args: unknown[] } | { close: true };

/** A structured clone would drop an error's class and fields. */
type Failure = { message: string; fields: Record<string, unknown> };

type ToolAnswer = { id: number; value?: unknown; failure?: Failure };

function restore({ message, fields }: Failure): Error {
  const isOurs = fields.name === 'SocketError';
  const error = isOurs
    ? new SocketError(fields.code as SocketErrorCode, { problem: message })
    : new Error(message);
  return Object.assign(error, fields);
}

function flatten(error: unknown): Failure {
  const fields = {
    ...(isRecord(error) && error),
    ...(error instanceof SocketError && { name: 'SocketError' }),
  };
  return { message: messageOf(error), fields };
}

/** Answers a thread's calls on the main thread. Call the result when the job has ended. */
export function serveTools(port: MessagePort, openFor: OpenToolsFor, job: ToolUser): () => Promise<void> {
  let tools: OpenTools | undefined;
  port.on('message', (call: ToolCall) => {
    if ('close' in call) return void tools?.close();
    const { id, method, args } = call;
    tools ??= openFor(job);
    (tools[method] as (...values: unknown[]) => Promise<unknown>)(...args).then(
      value => port.postMessage({ id, value } satisfies ToolAnswer),
      (error: unknown) => port.postMessage({ id, failure: flatten(error) } satisfies ToolAnswer),
    );
  });
  return async () => {
    port.removeAllListeners('message').close();
    await tools?.close();
  };
}

/** The tools of a job in a thread. Each call goes to `serveTools`. */
export function threadTools(port: MessagePort, { signal }: ToolUser): OpenTools {
  const waiting = new Map<number, (answer: ToolAnswer) => void>();
  let lastId = 0;
  let isClosed = false;
  port.on('message', (answer: ToolAnswer) => waiting.get(answer.id)?.(answer));

  const call = <Result>(method: keyof JobTools, args: unknown[]): Promise<Result> => {
    const result = new Promise<Result>((resolve, reject) => {
      signal.throwIfAborted();
      if (isClosed) throw new SocketError('CANCELLED', { problem: 'The job has ended.' });
      const id = ++lastId;
      try {
        port.postMessage({ id, method, args } satisfies ToolCall);
      } catch {
        throw invalidArgument(`job.${method} was given a function or the like.`, 'Give it plain data.');
      }
      waiting.set(id, ({ value, failure }) => {
        waiting.delete(id);
        if (!failure) return resolve(value as Result);
        // A handler may leave a program for the job's end to stop. That is not an unhandled failure.
        if (isClosed || signal.aborted) result.catch(() => {});
        reject(signal.aborted ? signal.reason : restore(failure));
      });
    });
    return result;
  };
  return {
    exec: (...args) => call('exec', args),
    folder: () => call('folder', []),
    download: (url, options) => call('download', [url instanceof URL ? url.href : url, options]),
    async close() {
      isClosed = true;
      port.postMessage({ close: true } satisfies ToolCall);
      // The port closes with the job, so the calls that are still open get their answers first.
      while (waiting.size > 0) await once(port, 'message');
    },
  };
}
