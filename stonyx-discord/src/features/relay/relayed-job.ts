// A relayed command as a state machine. It does no I/O, and its state is plain data that a store can save.
import type { APIMessageTopLevelComponent } from 'discord.js';
import { merged } from '../../core/merged.ts';
import type { FailureCode } from './failure-messages.ts';

/** `UNDELIVERABLE`: Discord took no answer. `HANDED_OVER`: another process will post it. */
export type RelayOutcome = { ok: true } | { ok: false; code: FailureCode | 'UNDELIVERABLE' | 'HANDED_OVER' };

export type Where = Record<string, string | number | boolean>;

interface Run {
  worker?: string | undefined;
  attempt: number;
  progress?: unknown;
}

/** As much of an attempt's output as messages show. */
export interface ShownOutput {
  attempt: number;
  /** How much had been written, in UTF-16 units. */
  length: number;
  pages: readonly string[];
  /** There is more than the pages hold. */
  isCut: boolean;
}

export interface Question {
  /** Names it in its buttons. */
  key: string;
  text: string;
  labels: string[];
  until: number;
  /** The attempt that asked it, if that was known. */
  attempt?: number | undefined;
  /** The index of its answer. */
  chosen?: number;
}

export type JobPhase =
  /** `isHandedOver` means that its process has stopped, and no other has taken it over yet. It was then `running`, if it had started. */
  | { name: 'accepted'; isHandedOver?: boolean; running?: { worker?: string | undefined; attempt: number } }
  /** It has a place in the queue, or waits until a certain time for a worker to come online. */
  | { name: 'waiting'; position: number; until?: undefined; lostWorker?: undefined }
  /** `lostWorker` was running it until contact was lost. */
  | { name: 'waiting'; until: number; lostWorker?: string }
  /** A process that took the job over may hear of its progress before it knows its worker. */
  | ({ name: 'running' } & Run)
  /** It is running, and has an open question. */
  | ({ name: 'asking' } & Run)
  /** The job has ended. Without `failure`, it has a result. `refusal` is the handler's text for `REFUSED`. */
  | { name: 'posting'; failure?: FailureCode; refusal?: string | undefined }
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
  readonly output?: ShownOutput | undefined;
  /** The latest. One that was answered is kept, in case it is asked again after a takeover. */
  readonly question?: Question | undefined;
}

export type JobEvent =
  | { type: 'queued'; position: number }
  | { type: 'heldForWorker'; until: number }
  | { type: 'handedOver' }
  | { type: 'takenOver' }
  | { type: 'started'; worker: string; attempt: number }
  | { type: 'progressed'; progress: unknown }
  | { type: 'wrote'; output: ShownOutput }
  | { type: 'asked'; question: Question }
  | { type: 'chose'; key: string; index: number }
  | { type: 'questionEnded'; key: string }
  | { type: 'succeeded' }
  | { type: 'failed'; code: FailureCode; refusal?: string | undefined }
  | { type: 'finished'; outcome: RelayOutcome };

/** Whether the job itself has still to end. */
export function isInFlight({ phase }: RelayedJob): boolean {
  return phase.name !== 'posting' && phase.name !== 'done';
}

export function waitsForWorker({ phase }: RelayedJob): boolean {
  return phase.name === 'waiting' && phase.until !== undefined;
}

export function isRunning(phase: JobPhase): phase is Extract<JobPhase, Run> {
  return phase.name === 'running' || phase.name === 'asking';
}

export function isHandedOver({ phase }: RelayedJob): boolean {
  return phase.name === 'accepted' && phase.isHandedOver === true;
}

/** Whether a worker had the job when it was last heard of. */
export function isWithWorker({ phase }: RelayedJob): boolean {
  return isRunning(phase) || (phase.name === 'waiting' && phase.lostWorker !== undefined);
}

export function hasOutput({ output }: RelayedJob): boolean {
  return output !== undefined && output.pages.length > 0;
}

export function openQuestion({ question }: Pick<RelayedJob, 'question'>): Question | undefined {
  return question?.chosen === undefined ? question : undefined;
}

/** Whether a click on this button would answer a question. */
export function offersChoice(job: RelayedJob, key: string, index: number, nowMs: number): boolean {
  const question = openQuestion(job);
  return question?.key === key && question.labels[index] !== undefined && nowMs < question.until;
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
        phase.name === 'accepted' ? undefined : isRunning(phase) ? phase.worker : phase.lostWorker;
      return { name: 'waiting', until: event.until, ...(lostWorker !== undefined && { lostWorker }) };
    }
    case 'handedOver':
      if (!isRunning(phase)) return { name: 'accepted', isHandedOver: true };
      return {
        name: 'accepted',
        isHandedOver: true,
        running: { worker: phase.worker, attempt: phase.attempt },
      };
    case 'takenOver':
    case 'wrote':
    case 'asked':
    case 'chose':
    case 'questionEnded':
      return phase;
    case 'started':
      // A process that takes the job over hears of the same start again.
      if (isRunning(phase) && phase.worker === event.worker && phase.attempt === event.attempt) return phase;
      return { name: 'running', worker: event.worker, attempt: event.attempt };
    case 'progressed':
      return {
        ...(isRunning(phase) ? phase : { name: 'running', attempt: 1 }),
        progress: event.progress,
      };
    case 'succeeded':
      return { name: 'posting' };
    case 'failed':
      return { name: 'posting', failure: event.code, ...(event.refusal && { refusal: event.refusal }) };
  }
}

function nextOutput({ output }: RelayedJob, event: JobEvent): ShownOutput | undefined {
  if (event.type === 'wrote') return event.output;
  return event.type === 'started' && output && event.attempt > output.attempt ? undefined : output;
}

function nextQuestion(job: RelayedJob, event: JobEvent): Question | undefined {
  const { question, phase } = job;
  const open = openQuestion(job);
  switch (event.type) {
    case 'asked':
      if (question?.key === event.question.key) return question;
      return { ...event.question, attempt: isRunning(phase) ? phase.attempt : undefined };
    case 'chose':
      return open?.key === event.key ? { ...open, chosen: event.index } : question;
    case 'questionEnded':
      return open?.key === event.key ? undefined : question;
    case 'started':
      return event.attempt > (question?.attempt ?? Infinity) ? undefined : question;
    default:
      return question;
  }
}

function withAsking(phase: JobPhase, question: Question | undefined): JobPhase {
  const name = openQuestion({ question }) ? 'asking' : 'running';
  return isRunning(phase) && phase.name !== name ? { ...phase, name } : phase;
}

/** The job after an event. News that comes too late changes nothing, and gives the same object. */
export function advance(job: RelayedJob, event: JobEvent): RelayedJob {
  const next = nextPhase(job, event);
  const isFrozen = job.phase.name === 'done' || isHandedOver(job);
  const hasEnded = next.name === 'posting' || next.name === 'done';
  const output = isFrozen ? job.output : nextOutput(job, event);
  const question = hasEnded ? undefined : isFrozen ? job.question : nextQuestion(job, event);
  const phase = withAsking(next, question);
  if (output !== job.output || question !== job.question) return merged(job, { phase, output, question });
  return phase === job.phase ? job : { ...job, phase };
}
