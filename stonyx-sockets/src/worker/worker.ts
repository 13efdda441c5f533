import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { printable, totalSlots } from '@stonyx/internal';
import type { Parts } from '../config/parts.ts';
import type { HandlerInstance } from '../handlers/instances.ts';
import type { HandlerRegistry } from '../handlers/registry.ts';
import { withValidInput } from '../handlers/schema.ts';
import { keyOf } from '../jobs/attempt-id.ts';
import type { HeldAttempt } from '../jobs/types.ts';
import type { Received } from '../protocol/encoding.ts';
import { AUTH, MAX_HELD_JOBS, readAttempt, type Announcement } from '../protocol/login.ts';
import { isThenable } from '../requests/hooks.ts';
import type { CallKind } from '../requests/incoming.ts';
import { RunningJob } from '../requests/job.ts';
import { RequestRejection } from '../requests/rejection.ts';
import { BusySlots } from './busy-slots.ts';
import { GuardedJob } from './guarded-job.ts';
import { KeptJobs } from './kept-jobs.ts';
import { LinkCheck, type CheckedLink } from './link-check.ts';
import { Slots } from './slots.ts';
import { Threads } from './threads.ts';
import { WorkerTools } from './tools/local-tools.ts';

/**
 * Runs a client's handlers. It outlives each link, because some jobs keep running while the client
 * reconnects.
 */
export class Worker {
  isDraining = false;
  /** Whether it has ever logged in to a server that remembers its workers. */
  isKnown = false;
  /** Lets a server tell this worker's next link from another worker of the same name. */
  readonly #instance = randomUUID();
  readonly #busy: BusySlots;
  #link: { parts: CheckedLink; check?: LinkCheck; isTracked: boolean } | undefined;
  readonly #parts: Parts;
  readonly #registry: HandlerRegistry;
  readonly #slots: Slots;
  readonly #ownSlots = new Map<string, Slots>();
  readonly #kept: KeptJobs;
  readonly #threads: Threads;
  readonly #tools: WorkerTools;

  constructor(parts: Parts, registry: HandlerRegistry) {
    const { concurrency } = parts.settings;
    this.#parts = parts;
    this.#registry = registry;
    this.#slots = new Slots(concurrency);
    this.#busy = new BusySlots(parts.log, freed => {
      if (this.#link?.isTracked) this.#link.parts.link.notify({ freed });
      return this.#link !== undefined;
    });
    this.#kept = new KeptJobs(concurrency);
    this.#tools = new WorkerTools(parts.log);
    if (this.takesJobs) void this.#tools.removeLeftovers();
    this.#threads = new Threads(() => totalSlots(this.announcement), parts.log);
  }

  get announcement(): Announcement {
    const { name = `${hostname().slice(0, 80)}-${process.pid}`, labels, concurrency } = this.#parts.settings;
    const handlers = this.#registry.names;
    const own = handlers.flatMap(each => {
      const slots = this.#registry.traitsOf(this.#registry.require(each)).concurrency;
      return slots ? [[each, slots] as const] : [];
    });
    return { name, labels, handlers, concurrency, ownSlots: Object.fromEntries(own) };
  }

  get takesJobs(): boolean {
    return this.#registry.names.some(name => name !== AUTH);
  }

  get holdsJobs(): boolean {
    return this.#kept.size > 0;
  }

  get owesAnswers(): boolean {
    return this.#kept.owesAnswers;
  }

  /** Returns the worker's fields for the login request. */
  introduce(): object {
    const attempts = new Map<string, HeldAttempt>(
      this.#kept.list().map(attempt => [keyOf(attempt), attempt]),
    );
    for (const attempt of this.#busy.announce()) attempts.set(keyOf(attempt), attempt);
    const held = attempts.size > 0 ? [...attempts.values()].slice(0, MAX_HELD_JOBS) : undefined;
    return { worker: this.announcement, instance: this.#instance, held };
  }

  /** Call this when a login has succeeded. `isTracked` says whether the server has the ability `tracking`. */
  linked(parts: CheckedLink, isTracked: boolean): void {
    this.#link?.check?.stop();
    this.#link = { parts, isTracked };
    this.#checkLink();
    this.isKnown ||= isTracked;
    this.#busy.report();
  }

  unlinked(link: CheckedLink['link']): void {
    if (this.#link?.parts.link !== link) return;
    this.#link.check?.stop();
    this.#link = undefined;
    this.#busy.watchAborted();
  }

  /** Handles the server's messages about attempts. Returns false for any other message. */
  receiveNotice({ abandon, settled }: Received): boolean {
    if (!this.#link?.isTracked) return false;
    if (abandon !== undefined) {
      const attempt = readAttempt('abandon', abandon);
      this.#kept.abandon(attempt);
      this.#busy.abandon(attempt);
    } else if (settled !== undefined) {
      this.#kept.settle(readAttempt('settled', settled));
    }
    return abandon !== undefined || settled !== undefined;
  }

  /** Passes the server's answer to the `client()` method of the `auth` handler. */
  async reviewLogin(response: unknown): Promise<void> {
    try {
      await this.#registry.find(AUTH)?.client?.(response, new RunningJob());
    } catch (error) {
      this.#parts.log.error(`Handler "${AUTH}" failed.`, error);
    }
  }

  invoke(name: string, data: unknown, job: RunningJob, kind: CallKind): unknown {
    if (job.identity?.resume) return this.#kept.resume(job);
    if (kind === 'message') return this.#receive(name, data, job);
    if (this.isDraining) throw new RequestRejection('NOT_SENT', { problem: 'The worker is shutting down.' });

    const handler = this.#registry.require(name);
    if (kind === 'request') return this.#run(handler, data, job);
    if (job.identity?.keep) return this.#kept.start(job, run => this.#runJob(name, handler, data, run));
    return this.#runJob(name, handler, data, job);
  }

  reloaded(): void {
    this.#checkLink();
    this.#threads.retire();
  }

  stop(): void {
    this.#kept.abortAll();
    this.#threads.retire();
  }

  /** Resolves when the threads that `stop` interrupted have had time to clean up, and no program runs. */
  async stopped(): Promise<void> {
    await Promise.all([this.#threads.waitForAborted(), this.#tools.close()]);
  }

  #checkLink(): void {
    const link = this.#link;
    if (!link || !this.takesJobs) return;
    // An older server sends nothing while a slow upload is under way, so its silence proves nothing.
    link.check ??= new LinkCheck(link.parts, () => link.isTracked && this.owesAnswers);
  }

  #receive(name: string, data: unknown, job: RunningJob): unknown {
    const handler = name === AUTH ? undefined : this.#registry.find(name);
    // The server sends back the result of every send(), even if this client has no handler for it. So this is
    // not an error.
    if (!handler) return this.#parts.log.debug(`No client() handler took "${printable(name)}".`);
    // If the handler also has a server(), this data may be its result. The schema describes only the input
    // of server(), so the check is skipped.
    return typeof handler.server === 'function'
      ? this.#call(handler, data, job)
      : this.#run(handler, data, job);
  }

  #runJob(name: string, handler: HandlerInstance, data: unknown, job: RunningJob): unknown {
    const caughtUp = this.#link?.check?.catchUp();
    const result = caughtUp
      ? caughtUp.then(isLinked => {
          job.signal.throwIfAborted();
          if (!isLinked) throw new RequestRejection('NOT_SENT', { problem: 'The link ended first.' });
          return this.#runInSlot(name, handler, data, job);
        })
      : this.#runInSlot(name, handler, data, job);
    if (isThenable(result)) this.#busy.add(name, job, result);
    return result;
  }

  #slotsFor(name: string, handler: HandlerInstance): Slots {
    const { concurrency } = this.#registry.traitsOf(handler);
    if (concurrency === undefined) return this.#slots;
    const slots = this.#ownSlots.get(name)?.resize(concurrency) ?? new Slots(concurrency);
    this.#ownSlots.set(name, slots);
    return slots;
  }

  #runInSlot(name: string, handler: HandlerInstance, data: unknown, job: RunningJob): unknown {
    const { settings, log } = this.#parts;
    const slots = this.#slotsFor(name, handler);
    if (!settings.log) return slots.run(job, () => this.#run(handler, data, job));

    const fields = { jobId: job.id, attempt: job.attempt };
    return slots.run(job, async () => {
      log.debug(`Job "${name}" started.`, fields);
      try {
        return await this.#run(handler, data, job);
      } finally {
        log.debug(`Job "${name}" ${job.isAborted ? 'was stopped' : 'ended'}.`, fields);
      }
    });
  }

  #run(handler: HandlerInstance, data: unknown, job: RunningJob): unknown {
    const { schema } = this.#registry.traitsOf(handler);
    return schema
      ? withValidInput(schema, data, input => this.#call(handler, input, job))
      : this.#call(handler, data, job);
  }

  #call(handler: HandlerInstance, input: unknown, job: RunningJob): unknown {
    const { threadFile } = this.#registry.traitsOf(handler);
    if (threadFile) return this.#threads.run(threadFile, input, job, this.#tools.openFor);
    const logError = (error: unknown): void => {
      const name = Object.entries(this.#registry.byName).find(([, each]) => each === handler)?.[0];
      const source = name ? `the handler "${name}"` : 'a handler';
      this.#parts.log.error(`An error escaped ${source}.`, error, { jobId: job.id, attempt: job.attempt });
    };
    return new GuardedJob(job, logError, this.#tools.openFor).run(own => handler.client?.(input, own));
  }
}
