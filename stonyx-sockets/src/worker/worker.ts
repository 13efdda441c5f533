import { hostname } from 'node:os';
import { printable } from '@stonyx/internal';
import type { Parts } from '../config/parts.ts';
import type { HandlerInstance } from '../handlers/instances.ts';
import type { HandlerRegistry } from '../handlers/registry.ts';
import { withValidInput } from '../handlers/schema.ts';
import { AUTH, type Announcement } from '../protocol/login.ts';
import type { CallKind } from '../requests/incoming.ts';
import { RunningJob } from '../requests/job.ts';
import { RequestRejection } from '../requests/rejection.ts';
import { GuardedJob } from './guarded-job.ts';
import { KeptJobs } from './kept-jobs.ts';
import { Slots } from './slots.ts';
import { Threads } from './threads.ts';

/**
 * Runs a client's handlers. It outlives each link, because some jobs keep running while the client
 * reconnects.
 */
export class Worker {
  isDraining = false;
  readonly #parts: Parts;
  readonly #registry: HandlerRegistry;
  readonly #slots: Slots;
  readonly #kept: KeptJobs;
  readonly #threads: Threads;

  constructor(parts: Parts, registry: HandlerRegistry) {
    const { concurrency } = parts.settings;
    this.#parts = parts;
    this.#registry = registry;
    this.#slots = new Slots(concurrency);
    this.#kept = new KeptJobs(concurrency);
    this.#threads = new Threads(concurrency, parts.log);
  }

  get announcement(): Announcement {
    const { name = `${hostname().slice(0, 80)}-${process.pid}`, labels, concurrency } = this.#parts.settings;
    return { name, labels, handlers: this.#registry.names, concurrency };
  }

  get holdsJobs(): boolean {
    return this.#kept.size > 0;
  }

  get owesAnswers(): boolean {
    return this.#kept.hasUnanswered;
  }

  /** Returns the worker's fields for the login request. */
  introduce(): object {
    return { worker: this.announcement, held: this.holdsJobs ? this.#kept.list() : undefined };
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
    this.#threads.retire();
  }

  stop(): void {
    this.#kept.abortAll();
    this.#threads.retire();
  }

  /** Resolves when the threads that `stop` interrupted have had time to clean up. */
  stopped(): Promise<void> {
    return this.#threads.waitForAborted();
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
    const { settings, log } = this.#parts;
    if (!settings.log) return this.#slots.run(job, () => this.#run(handler, data, job));

    const fields = { jobId: job.id, attempt: job.attempt };
    return this.#slots.run(job, async () => {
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
    if (threadFile) return this.#threads.run(threadFile, input, job);
    const logError = (error: unknown): void => {
      const name = Object.entries(this.#registry.byName).find(([, each]) => each === handler)?.[0];
      const source = name ? `the handler "${name}"` : 'a handler';
      this.#parts.log.error(`An error escaped ${source}.`, error, { jobId: job.id, attempt: job.attempt });
    };
    return new GuardedJob(job, logError).run(own => handler.client?.(input, own));
  }
}
