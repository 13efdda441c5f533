import { isRecord } from '@stonyx/internal';
import type { Jobs } from '../jobs/jobs.ts';
import type { Membership } from '../jobs/types.ts';
import type { Received } from '../protocol/encoding.ts';
import { isName, readAnnouncement, readHeldJobs, type Announcement } from '../protocol/login.ts';
import type { Peer } from '../requests/peer.ts';
import type { Connection } from './connection.ts';

interface WorkerLink {
  connection: Connection;
  peer: Peer;
}

function labelsFrom(meta: unknown): Record<string, string> {
  const entries = Object.entries(isRecord(meta) ? meta : {});
  const scalars = entries.filter(([, value]) => ['string', 'number', 'boolean'].includes(typeof value));
  return Object.fromEntries(scalars.map(([key, value]) => [key, String(value)]));
}

/**
 * Adds a worker to the pool and keeps its entry up to date. The constructor checks the worker's announcement,
 * before the auth handler runs.
 */
export class WorkerRegistration {
  #announcement: Announcement;
  #member: Membership | undefined;
  readonly #held: ReturnType<typeof readHeldJobs>;
  readonly #worker: WorkerLink;
  readonly #jobs: Jobs;

  constructor(worker: WorkerLink, jobs: Jobs, login: Received) {
    this.#worker = worker;
    this.#jobs = jobs;
    const defaults = { name: `worker-${worker.connection.id}`, labels: {}, handlers: [], concurrency: 1 };
    this.#announcement = readAnnouncement(login.worker, defaults);
    this.#held = readHeldJobs(login.held);
  }

  join(): void {
    const { connection, peer } = this.#worker;
    // `where` can match a worker's name as it does a label. So, as with labels, a name from the auth handler
    // replaces the worker's own.
    const given = labelsFrom(connection.meta).name;
    if (isName(given)) this.#announcement.name = given;
    peer.name = this.#announcement.name;
    this.#member = this.#jobs.join({
      ...this.#describe(),
      held: this.#held,
      request: (name, data, options) => peer.outgoing.request(name, data, options),
    });
  }

  update(announcement: unknown): void {
    this.#announcement = {
      ...readAnnouncement(announcement, this.#announcement),
      name: this.#announcement.name,
    };
    this.#member?.update(this.#describe());
  }

  /** Stops giving jobs to the worker. The confirmation tells it that no more jobs are on their way. */
  drain(): void {
    this.#member?.drain();
    const { link } = this.#worker.peer;
    link.afterJobs(() => link.notify({ draining: true }));
  }

  leave(): void {
    this.#member?.leave();
  }

  #describe(): Announcement {
    const { connection, peer } = this.#worker;
    const { name, labels, handlers, concurrency } = this.#announcement;
    return {
      name,
      handlers,
      labels: { ...labels, ...labelsFrom(connection.meta) },
      concurrency: Math.min(concurrency, peer.outgoing.maxInFlight),
    };
  }
}
