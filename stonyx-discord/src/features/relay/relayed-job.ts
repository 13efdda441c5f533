// A relayed command as a state machine. It does no I/O, and its state is plain data that a store can save.
import type { APIMessageTopLevelComponent } from 'discord.js';
import type { FailureCode } from './failure-messages.ts';

/** `UNDELIVERABLE`: Discord took no answer. `HANDED_OVER`: another process will post it. */
export type RelayOutcome = { ok: true } | { ok: false; code: FailureCode | 'UNDELIVERABLE' | 'HANDED_OVER' };

export type Where = Record<string, string | number | boolean>;

export type JobPhase =
  /** `isHandedOver` means that its process has stopped, and no other has taken it over yet. It was then `running`, if it had started. */
  | { name: 'accepted'; isHandedOver?: boolean; running?: { worker?: string | undefined; attempt: number } }
  /** It has a place in the queue, or waits until a certain time for a worker to come online. */
  | { name: 'waiting'; position: number; until?: undefined; lostWorker?: undefined }
  /** `lostWorker` was running it until contact was lost. */
  | { name: 'waiting'; until: number; lostWorker?: string }
  /** A process that took the job over may hear of its progress before it knows its worker. */
  | { name: 'running'; worker?: string | undefined; attempt: number; progress?: unknown }
  /** The job has ended. Without `failure`, it has a result. */
  | { name: 'posting'; failure?: FailureCode }
  | { name: 'done'; outcome: RelayOutcome };

export interface RelayedJob {
  readonly jobId: string;
  /** The socket handler. */
  readonly name: string;
  /** The labels that its worker must have. */
  readonly where?: Where | undefined;
  /** The id of the interaction or message. */
  readonly sourceId: string;
  /** False for an answer that is a further message, and not the command's reply. */
  readonly showsStatus: boolean;
  readonly cancellable: boolean;
  /** Rows for under the result. */
  readonly components: APIMessageTopLevelComponent[];
  readonly phase: JobPhase;
}

export type JobEvent =
  | { type: 'queued'; position: number }
  | { type: 'heldForWorker'; until: number }
  | { type: 'handedOver' }
  | { type: 'takenOver' }
  | { type: 'started'; worker: string; attempt: number }
  | { type: 'progressed'; progress: unknown }
  | { type: 'succeeded' }
  | { type: 'failed'; code: FailureCode }
  | { type: 'finished'; outcome: RelayOutcome };

/** Whether the job itself has still to end. */
export function isInFlight({ phase }: RelayedJob): boolean {
  return phase.name !== 'posting' && phase.name !== 'done';
}

export function waitsForWorker({ phase }: RelayedJob): boolean {
  return phase.name === 'waiting' && phase.until !== undefined;
}

/** Whether a worker had the job when it was last heard of. */
export function isWithWorker({ phase }: RelayedJob): boolean {
  return phase.name === 'running' || (phase.name === 'waiting' && phase.lostWorker !== undefined);
}

function nextPhase(job: RelayedJob, event: JobEvent): JobPhase {
  const { phase } = job;
  if (phase.name === 'done') return phase;
  if (event.type === 'finished') return { name: 'done', outcome: event.outcome };
  if (phase.name === 'posting') {
    // A result can turn out to be unfit to post. A failure stands, so that every process would post the same.
    return event.type === 'failed' && !phase.failure ? { name: 'posting', failure: event.code } : phase;
  }
  if (phase.name === 'accepted' && phase.isHandedOver) {
    // What the stopping process still hears must not replace its last word.
    if (event.type !== 'takenOver') return phase;
    return phase.running ? { name: 'running', ...phase.running } : { name: 'accepted' };
  }
  switch (event.type) {
    case 'queued':
      return { name: 'waiting', position: event.position };
    case 'heldForWorker': {
      const lostWorker =
        phase.name === 'accepted' ? undefined : phase.name === 'running' ? phase.worker : phase.lostWorker;
      return { name: 'waiting', until: event.until, ...(lostWorker !== undefined && { lostWorker }) };
    }
    case 'handedOver':
      if (phase.name !== 'running') return { name: 'accepted', isHandedOver: true };
      return {
        name: 'accepted',
        isHandedOver: true,
        running: { worker: phase.worker, attempt: phase.attempt },
      };
    case 'takenOver':
      return phase;
    case 'started':
      // A process that takes the job over hears of the same start again.
      if (phase.name === 'running' && phase.worker === event.worker && phase.attempt === event.attempt)
        return phase;
      return { name: 'running', worker: event.worker, attempt: event.attempt };
    case 'progressed':
      return {
        ...(phase.name === 'running' ? phase : { name: 'running', attempt: 1 }),
        progress: event.progress,
      };
    case 'succeeded':
      return { name: 'posting' };
    case 'failed':
      return { name: 'posting', failure: event.code };
  }
}

/** The job after an event. News that comes too late changes nothing, and gives the same object. */
export function advance(job: RelayedJob, event: JobEvent): RelayedJob {
  const phase = nextPhase(job, event);
  return phase === job.phase ? job : { ...job, phase };
}
