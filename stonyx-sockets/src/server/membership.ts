import { isRecord } from '@stonyx/internal';
import type { Jobs } from '../jobs/jobs.ts';
import type { Received } from '../protocol/encoding.ts';
import { isName, readAnnouncement, readHeldJobs, type Announcement } from '../protocol/login.ts';
import type { Peer } from '../requests/peer.ts';
import type { Connection } from './connection.ts';

export type Pool = Pick<Jobs, 'join'>;

interface Candidate {
  connection: Connection;
  peer: Peer;
}

function labelsFrom(meta: unknown): Record<string, string> {
  const entries = Object.entries(isRecord(meta) ? meta : {});
  const scalars = entries.filter(([, value]) => ['string', 'number', 'boolean'].includes(typeof value));
  return Object.fromEntries(scalars.map(([key, value]) => [key, String(value)]));
}

/** A worker's place in the pool. What it says of itself is checked before the auth handler runs. */
export class Membership {
  #announcement: Announcement;
  #member: ReturnType<Pool['join']> | undefined;
  readonly #held: ReturnType<typeof readHeldJobs>;
  readonly #candidate: Candidate;
  readonly #pool: Pool;

  constructor(candidate: Candidate, pool: Pool, login: Received) {
    this.#candidate = candidate;
    this.#pool = pool;
    this.#announcement = readAnnouncement(login.worker);
    this.#held = readHeldJobs(login.held);
  }

  join(): void {
    const { connection, peer } = this.#candidate;
    // `where` matches a name like any label, so here too the auth handler outranks the worker.
    const given = labelsFrom(connection.meta).name;
    if (isName(given)) this.#announcement.name = given;
    peer.name = this.#announcement.name;
    this.#member = this.#pool.join({
      ...this.#describe(),
      held: this.#held,
      request: (name, data, options) => peer.outgoing.request(name, data, options),
    });
  }

  update(announcement: unknown): void {
    this.#announcement = { ...readAnnouncement(announcement), name: this.#announcement.name };
    this.#member?.update(this.#describe());
  }

  /** The echo tells the worker that no more jobs are on their way. */
  drain(): void {
    this.#member?.drain();
    this.#candidate.peer.link.notify({ draining: true });
  }

  leave(): void {
    this.#member?.leave();
  }

  #describe(): Announcement {
    const { connection, peer } = this.#candidate;
    const { name, labels, handlers, concurrency } = this.#announcement;
    return {
      name,
      handlers,
      labels: { ...labels, ...labelsFrom(connection.meta) },
      concurrency: Math.min(concurrency, peer.outgoing.maxInFlight),
    };
  }
}
