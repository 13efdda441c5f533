// These are the errors of a job that ends without a result. The memory and Redis back ends both use them.
import { didYouMean, messageOf, printable } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { describeLabels, noWorkerAdvice } from './no-worker-advice.ts';
import type { KnownWorker, Where, WorkerProfile } from './types.ts';

interface Named {
  name: string;
  where?: Where | undefined;
}

function quoted({ name }: Named): string {
  return `"${printable(name)}"`;
}

/** `known` is what the server remembers of the worker that `where.name` asks for. */
export function noWorker(job: Named, known?: KnownWorker, online: WorkerProfile[] = []): SocketError {
  const asked = job.where?.name;
  if (asked !== undefined && !known?.online) {
    const seen = known ? ` It was last seen at ${new Date(known.lastSeen).toISOString()}.` : '';
    const suggestion = known
      ? undefined
      : didYouMean(
          String(asked),
          online.map(worker => worker.name),
        );
    const start = 'Start it with "stonyx worker", or let the job wait longer with waitForWorker.';
    return new SocketError('NO_WORKER', {
      problem: `The worker "${printable(String(asked))}", which the job ${quoted(job)} asks for, is not online.${seen}`,
      fix: suggestion ? `${start} ${printable(suggestion)}` : start,
    });
  }
  const labels = describeLabels(job.where ?? {});
  const condition = labels ? ` and matches ${labels}` : '';
  return new SocketError('NO_WORKER', {
    problem: `No worker that has the handler ${quoted(job)}${condition} is online.`,
    fix: noWorkerAdvice(job, online),
  });
}

export function queueFull(job: Named, limit: number): SocketError {
  return new SocketError('QUEUE_FULL', {
    problem: `All workers are busy and the queue for ${quoted(job)} is at its limit of ${limit}.`,
    fix: 'Try again later, add workers, or raise sockets.maxQueuedJobs.',
  });
}

export function tooManyWaiting(limit: number): SocketError {
  return new SocketError('QUEUE_FULL', {
    problem: `${limit} jobs already wait for workers that are not online, which is the limit.`,
    fix: 'Start those workers, or raise sockets.maxQueuedJobs.',
  });
}

export function tooManyJobs(limit: number): SocketError {
  return new SocketError('TOO_MANY_JOBS', {
    problem: `This owner already has ${limit} jobs in flight.`,
    fix: 'Wait for one to end, or raise sockets.maxJobsPerOwner.',
  });
}

export function timedOut(job: Named, worker?: string): SocketError {
  const place = worker === undefined ? '' : ` on ${printable(worker)}`;
  return new SocketError('TIMEOUT', {
    problem: `The job ${quoted(job)} did not finish in time${place}.`,
    fix: 'Raise its timeout, or add workers if it spent the time in the queue.',
  });
}

export function cancelled(job: Named, cause?: unknown): SocketError {
  return new SocketError('CANCELLED', { problem: `The job ${quoted(job)} was cancelled.`, cause });
}

export function workerLost(job: Named): SocketError {
  return new SocketError('OUTCOME_UNKNOWN', {
    problem: `The worker that had the job ${quoted(job)} was lost, so it may or may not have finished.`,
    fix: 'If it is safe to run twice, allow more attempts.',
  });
}

export function vanished(job: Named): SocketError {
  return new SocketError('OUTCOME_UNKNOWN', {
    problem: `The job ${quoted(job)} is no longer in Redis, so it may or may not have run.`,
    fix: 'Unless somebody removed it, check the persistence and eviction policy of Redis with "stonyx doctor".',
  });
}

export function expiredUnwatched(job: Named): SocketError {
  return new SocketError('OUTCOME_UNKNOWN', {
    problem: `The timeout of the job ${quoted(job)} passed while no server ran, so it may or may not have finished.`,
    fix: 'A worker holds a result until the timeout, so allow for restarts in it.',
  });
}

export function notSent(job: Named, reason: string): SocketError {
  return new SocketError('NOT_SENT', {
    problem: `The job ${quoted(job)} was not started: ${reason}.`,
    fix: 'It is safe to try again.',
  });
}

export function neverStored(job: Named): SocketError {
  return notSent(job, 'the process that had it ended first');
}

export function handedOver(job: Named): SocketError {
  return new SocketError('HANDED_OVER', {
    problem: `This process is shutting down, and the job ${quoted(job)} carries on for another to follow.`,
  });
}

export function asSocketError(error: unknown): SocketError {
  if (error instanceof SocketError) return error;
  return new SocketError('HANDLER_FAILED', { problem: messageOf(error), cause: error });
}
