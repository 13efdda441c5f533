// A world for the policy to run in: a fake clock, a disk, and workers that keep to the protocol.
import { SocketError, type SocketErrorCode } from '../../src/errors.ts';
import { keyOf } from '../../src/jobs/attempt-id.ts';
import { noWorker } from '../../src/jobs/failures.ts';
import { Job, Worker, type Attempt, type JobProgress, type Outcome } from '../../src/jobs/policy/model.ts';
import { QUIET_MS } from '../../src/jobs/policy/roster.ts';
import { Scheduler } from '../../src/jobs/policy/scheduler.ts';
import type { JobTerms } from '../../src/jobs/types.ts';

export const limits = { maxQueuedJobs: 4, maxJobsPerOwner: 3, workerGrace: 10_000 };
const failure = (code: SocketErrorCode) => ({ error: new SocketError(code, { problem: code }) });

interface Run {
  id: string;
  attempt: number;
  handler: string;
  keep: boolean;
  isRunning: boolean;
  isAborted: boolean;
  call?: Attempt;
}

interface Link {
  worker: Worker;
  calls: Set<Attempt>;
  /** What the server has sent and the machine has not read. */
  inbox: (() => void)[];
  heardAt: number;
}

export interface Machine {
  name: string;
  concurrency: number;
  ownSlots: Record<string, number> | undefined;
  instance: string;
  runs: Map<string, Run>;
  isAsleep: boolean;
  /** The link as the machine has it. The server may still have older ones. */
  link?: Link;
  /** When it last lost a link. */
  awaySince?: number;
}

export interface Tracked {
  terms: JobTerms;
  job: Job;
  acceptedAt: number;
  starts: number;
  saved?: JobProgress;
  ending?: string;
  /** Whether a worker that had it died, or stayed away for longer than the grace. */
  mayBeLost: boolean;
}

export function check(isTrue: boolean, promise: string) {
  if (!isTrue) throw new Error(`Broken: ${promise}`);
}

export class World {
  now = 0;
  scheduler = this.#newScheduler();
  readonly jobs: Tracked[] = [];
  readonly machines: Machine[] = [1, 2, 1].map((concurrency, index) => ({
    name: `m${index}`,
    concurrency,
    ownSlots: index === 0 ? undefined : { model: 1 },
    instance: `first of m${index}`,
    runs: new Map(),
    isAsleep: false,
  }));
  /** The links that the server believes in. */
  readonly links = new Map<Link, Machine>();
  /** The failures of calls, which reach the policy a moment after their link has ended. */
  readonly #later: (() => void)[] = [];

  dispatch(options: Partial<JobTerms>) {
    const terms = { id: `j${this.jobs.length}`, name: 'work', ...options } as JobTerms;
    const tracked = { terms, acceptedAt: this.now, starts: 0, mayBeLost: false } as Tracked;
    this.jobs.push(tracked);
    try {
      this.scheduler.admit(this.#newJob(tracked), this.now);
      this.#save(tracked);
    } catch (error) {
      if (!(error instanceof SocketError)) throw error;
      this.#ended(tracked, { error });
    }
  }

  cancel({ job, ending }: Tracked) {
    if (!ending) this.scheduler.fail(job, failure('CANCELLED').error, this.now);
  }

  advance(ms: number) {
    const until = this.now + ms;
    while (this.scheduler.nextWakeAt <= until) {
      this.now = Math.max(this.now, this.scheduler.nextWakeAt);
      this.#noteAbsences();
      this.scheduler.wake(this.now);
      this.settle();
    }
    this.now = until;
    this.#noteAbsences();
  }

  connect(machine: Machine) {
    if (machine.link || machine.isAsleep) return;
    const held = [...machine.runs.values()].filter(run => run.isRunning || (run.keep && !run.isAborted));
    const login = {
      ...machine,
      labels: {},
      handlers: ['work', 'model'],
      held: held.map(run => ({ ...run, running: run.isRunning })),
    };
    const effects = {
      askForSignOfLife: () => link.inbox.push(() => this.#hear(link)),
      abandon: attempt => link.inbox.push(() => this.#abandon(machine, attempt)),
      disconnect: () => this.#endAtServer(link),
    };
    const link: Link = {
      worker: new Worker(login, effects, this.now),
      calls: new Set(),
      inbox: [],
      heardAt: this.now,
    };
    machine.link = link;
    machine.awaySince = undefined;
    this.links.set(link, machine);
    this.scheduler.join(link.worker, this.now);
  }

  drop(machine: Machine, isServerTold: boolean) {
    const { link } = machine;
    machine.link = undefined;
    machine.awaySince ??= this.now;
    for (const run of machine.runs.values()) {
      run.call = undefined;
      run.isAborted ||= !run.keep;
    }
    if (link && isServerTold) this.#endAtServer(link);
  }

  /** The server's heartbeat finds the links that are dead. */
  heartbeat() {
    for (const [link, machine] of this.links) if (machine.link !== link) this.#endAtServer(link);
  }

  crash(machine: Machine) {
    this.#markLosable(machine);
    this.drop(machine, true);
    machine.instance += "'";
    machine.runs.clear();
  }

  /** The next server has the kept jobs as they were last saved, and nothing else. */
  restartServer(downtimeMs: number) {
    this.links.clear();
    this.now += downtimeMs;
    for (const machine of this.machines) {
      this.drop(machine, false);
      machine.awaySince = this.now;
    }
    this.scheduler = this.#newScheduler();
    for (const tracked of this.jobs.filter(each => !each.ending)) {
      if (tracked.saved?.holder && tracked.saved.deadline <= this.now) tracked.mayBeLost = true;
      if (tracked.terms.keep) this.scheduler.restore(this.#newJob(tracked), tracked.saved!, this.now);
      else tracked.ending = 'died with the server';
    }
  }

  finish(machine: Machine, pick: number) {
    const running = [...machine.runs.values()].filter(run => run.isRunning);
    const run = running[pick % running.length];
    if (!run || machine.isAsleep) return;
    run.isRunning = false;
    if (run.call && !run.isAborted) this.#answer(machine.link!, run.call, { value: run.id });
    else if (machine.link) this.#free(machine.link, run);
  }

  /** Lets every machine that is awake read its link. */
  settle() {
    for (let step; (step = this.#nextStep());) step();
  }

  #nextStep() {
    return (
      this.#later.shift() ??
      this.machines.find(each => !each.isAsleep && each.link?.inbox.length)?.link!.inbox.shift()
    );
  }

  #newScheduler() {
    return new Scheduler(limits, {
      expectedFor: () => 0,
      noWorker,
      workerChanged() {},
      handlerStuck() {},
      workerRested() {},
    });
  }

  #newJob(tracked: Tracked) {
    const effects = {
      send: attempt => this.#send(tracked, attempt),
      withdraw: attempt => this.#linkOf(attempt)?.calls.delete(attempt),
      requeued: () => this.#save(tracked),
      waitingForWorker: until =>
        check(until >= this.now || tracked.job.deadline <= this.now, 'a wait ends in the future'),
      queued: position => check(position >= 1, 'places start at 1'),
      ended: outcome => this.#ended(tracked, outcome),
    };
    return (tracked.job = new Job(tracked.terms, effects, this.now));
  }

  #save(tracked: Tracked) {
    const { starts, holder, deadline, attemptDeadline, waitUntil } = tracked.job;
    tracked.saved = {
      starts,
      holder: holder && { name: holder.name, instance: holder.instance },
      deadline,
      attemptDeadline,
      waitUntil,
    };
  }

  #linkOf({ worker }: Attempt) {
    return [...this.links.keys()].find(link => link.worker === worker);
  }

  #send(tracked: Tracked, call: Attempt) {
    const link = this.#linkOf(call)!;
    const machine = this.links.get(link)!;
    check(this.now < tracked.job.deadline, 'nothing is sent after its deadline');
    check(call.isResumed || this.now - link.heardAt <= QUIET_MS, 'a quiet worker is asked first');
    check([undefined, machine.name].includes(tracked.terms.where?.name as string), '"where" is honoured');
    this.#save(tracked);
    link.calls.add(call);
    link.inbox.push(() => {
      const run = machine.runs.get(keyOf(call));
      if (call.isResumed && !run) return this.#answer(link, call, failure('NOT_SENT'));
      if (call.isResumed && run!.isAborted) return this.#answer(link, call, failure('OUTCOME_UNKNOWN'));
      if (call.isResumed)
        return run!.isRunning ? void (run!.call = call) : this.#answer(link, call, { value: call.id });
      const { name: handler } = tracked.terms;
      const ownSlotsOf = (name: string) => machine.ownSlots?.[name];
      const busy = [...machine.runs.values()].filter(
        each => each.isRunning && ownSlotsOf(each.handler) === ownSlotsOf(handler),
      );
      check(
        busy.length < (ownSlotsOf(handler) ?? machine.concurrency),
        'a worker is sent no job that it has no slot for',
      );
      check(++tracked.starts <= tracked.terms.attempts, 'no job starts more often than its attempts');
      const { id, attempt } = call;
      machine.runs.set(keyOf(call), {
        id,
        attempt,
        handler,
        keep: tracked.terms.keep,
        isRunning: true,
        isAborted: false,
        call,
      });
    });
  }

  #ended(tracked: Tracked, outcome: Outcome) {
    const { terms } = tracked;
    const ending = 'value' in outcome ? 'result' : (outcome.error as SocketError).code;
    check(tracked.ending === undefined, 'a job ends once');
    check(!('value' in outcome) || outcome.value === terms.id, 'a job gets its own result');
    const saysNeverRan = ['NO_WORKER', 'NOT_SENT', 'QUEUE_FULL', 'TOO_MANY_JOBS'].includes(ending);
    check(!saysNeverRan || tracked.starts === 0, 'a job that started is never reported as not run');
    const mayBeUnknown =
      !terms.keep || tracked.mayBeLost || (terms.attemptTimeout !== undefined && terms.attempts > 1);
    check(ending !== 'OUTCOME_UNKNOWN' || mayBeUnknown, 'a kept job whose worker survived is never lost');
    const age = this.now - tracked.acceptedAt;
    check(
      ending !== 'TIMEOUT' || age >= Math.min(terms.timeout, terms.attemptTimeout ?? Infinity),
      'no job times out early',
    );
    const foundNoWorker =
      ending === 'NO_WORKER' ||
      (ending === 'OUTCOME_UNKNOWN' && tracked.job.starts < terms.attempts && age < terms.timeout);
    check(!foundNoWorker || age >= terms.waitForWorker, 'a job waits for a worker as long as it may');
    tracked.ending = ending;
  }

  #hear(link: Link) {
    link.heardAt = this.now;
    this.scheduler.heard(link.worker, this.now);
  }

  #answer(link: Link, call: Attempt, outcome: Outcome) {
    this.#hear(link);
    if (link.calls.delete(call)) this.scheduler.attemptEnded(call, outcome, true, this.now);
  }

  #free(link: Link, attempt) {
    this.#hear(link);
    this.scheduler.freed(link.worker, attempt, this.now);
  }

  #abandon(machine: Machine, attempt) {
    const run = machine.runs.get(keyOf(attempt));
    if (run) run.isAborted = true;
    if (!run?.isRunning) this.#free(machine.link!, attempt);
  }

  #endAtServer(link: Link) {
    if (!this.links.delete(link)) return;
    this.scheduler.leave(link.worker, 'broken', this.now);
    for (const call of link.calls)
      this.#later.push(() => this.scheduler.attemptEnded(call, failure('OUTCOME_UNKNOWN'), true, this.now));
  }

  #noteAbsences() {
    for (const machine of this.machines) {
      if (this.now - (machine.awaySince ?? Infinity) >= limits.workerGrace) this.#markLosable(machine);
    }
  }

  #markLosable(machine: Machine) {
    for (const tracked of this.jobs) tracked.mayBeLost ||= tracked.job.holder?.name === machine.name;
  }
}
