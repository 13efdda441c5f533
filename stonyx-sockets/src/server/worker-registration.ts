import type { Socket } from 'node:net';
import { isRecord } from '@stonyx/internal';
import type { Jobs } from '../jobs/jobs.ts';
import type { AttemptId, Membership } from '../jobs/types.ts';
import type { LinkEnd } from '../link/link.ts';
import { LinkNotices } from '../notices/link-notices.ts';
import type { Received } from '../protocol/encoding.ts';
import {
  invalidField,
  isName,
  readAnnouncement,
  readAttempt,
  readHeldJobs,
  type Announcement,
} from '../protocol/login.ts';
import { closeCodes } from '../protocol/violation.ts';
import type { CallOptions } from '../requests/outgoing.ts';
import type { Peer } from '../requests/peer.ts';
import { instanceOf, tokenIdIn } from '../tokens/identity.ts';
import type { TokenRecord } from '../tokens/list.ts';
import type { Connection } from './connection.ts';

/** A worker that has a kept job drops a silent link within seconds, and its own pings may be stuck behind an upload. */
const KEPT_JOB_PING_MS = 2000;

interface WorkerLink {
  connection: Connection;
  transport: Socket;
  peer: Peer;
  mayUse(handler: string): boolean;
}

function labelsFrom(meta: unknown): Record<string, string> {
  const entries = Object.entries(isRecord(meta) ? meta : {});
  const scalars = entries.filter(([, value]) => ['string', 'number', 'boolean'].includes(typeof value));
  return Object.fromEntries(scalars.map(([key, value]) => [key, String(value)]));
}

function readInstance(login: Received, peer: Peer, token: TokenRecord | undefined): string | undefined {
  const claimed = peer.can('tracking') && isName(login.instance) ? login.instance : undefined;
  if (token) {
    // Its jobs are tied to its token through the instance.
    if (claimed === undefined)
      throw invalidField('instance', 'given with a token, with the ability "tracking"');
    return instanceOf(token.id, claimed);
  }
  if (tokenIdIn(claimed) !== undefined)
    throw invalidField('instance', 'a name that does not start with "token:"');
  return claimed;
}

/**
 * Adds a worker to the pool and keeps its entry up to date. The constructor checks the worker's announcement,
 * before the auth handler runs.
 */
export class WorkerRegistration {
  #announcement: Announcement;
  #member: Membership | undefined;
  #keptCalls = 0;
  #pingTimer: NodeJS.Timeout | undefined;
  #notices: LinkNotices | undefined;
  readonly #instance: string | undefined;
  readonly #held: ReturnType<typeof readHeldJobs>;
  readonly #worker: WorkerLink;
  readonly #jobs: Jobs;
  #token: TokenRecord | undefined;

  constructor(worker: WorkerLink, jobs: Jobs, login: Received, token: TokenRecord | undefined) {
    this.#token = token;
    this.#worker = worker;
    this.#jobs = jobs;
    const defaults = { name: `worker-${worker.connection.id}`, labels: {}, handlers: [], concurrency: 1 };
    this.#announcement = readAnnouncement(login.worker, defaults);
    this.#held = readHeldJobs(login.held);
    this.#instance = readInstance(login, worker.peer, token);
  }

  /** Call this once the auth handler has run. The name that it returns never changes afterwards. */
  settleName(): string {
    // `where` can match a worker's name as it does a label. So, as with labels, a name from the auth handler
    // replaces the worker's own.
    const given = this.#token?.name ?? labelsFrom(this.#worker.connection.meta).name;
    if (isName(given)) this.#announcement.name = given;
    return this.#announcement.name;
  }

  join(): void {
    const { connection, transport, peer } = this.#worker;
    peer.name = this.#announcement.name;
    const member = this.#jobs.join({
      ...this.#describe(),
      login: this.#token ? 'token' : 'shared key',
      instance: this.#instance,
      held: this.#held,
      request: (name, data, options) => this.#request(name, data, options),
      cancel: call => peer.outgoing.cancel(call),
      // Every worker answers a WebSocket ping, including older releases.
      askForSignOfLife: () => connection.ping(),
      abandon: attempt => this.#abandon(attempt),
      settle: ({ id, attempt }) => {
        if (this.#instance) peer.link.notify({ settled: { id, attempt } });
      },
      disconnect: () => peer.link.terminate('the worker has a new link'),
    });
    this.#member = member;
    transport.prependListener('data', () => member.heard());
    if (!peer.link.isOpen) member.leave('broken');
  }

  freed(attempt: unknown): void {
    this.#member?.freed(readAttempt('freed', attempt));
  }

  notice(message: Received): void {
    this.#notices ??= new LinkNotices(this.#worker.peer, this.#jobs.notices);
    this.#notices.receive(this.#announcement.name, message);
  }

  update(announcement: unknown): void {
    this.#announcement = {
      ...readAnnouncement(announcement, this.#announcement),
      name: this.#announcement.name,
    };
    this.#member?.update(this.#describe());
  }

  /** Applies a token's changed grant. Jobs that have started carry on. */
  regrant(token: TokenRecord): void {
    this.#token = token;
    this.#member?.update(this.#describe());
  }

  /** Stops giving jobs to the worker. The confirmation tells it that no more jobs are on their way. */
  drain(): void {
    this.#member?.drain();
    const { link } = this.#worker.peer;
    link.afterJobs(() => link.notify({ draining: true }));
  }

  leave({ code }: LinkEnd): void {
    clearInterval(this.#pingTimer);
    this.#member?.leave(code === closeCodes.lost ? 'broken' : 'closed');
  }

  #request(name: string, data: unknown, options: CallOptions): Promise<unknown> {
    const { connection, peer } = this.#worker;
    const result = peer.outgoing.request(name, data, options);
    if (options.job?.timeLeft === undefined || !peer.link.isOpen) return result;
    const uncount = (): number => this.#keptCalls--;
    this.#keptCalls++;
    result.then(uncount, uncount);
    this.#pingTimer ??= setInterval(() => this.#keptCalls > 0 && connection.ping(), KEPT_JOB_PING_MS).unref();
    return result;
  }

  #abandon({ id, attempt }: AttemptId): void {
    const { link, outgoing } = this.#worker.peer;
    if (this.#instance) return link.notify({ abandon: { id, attempt } });
    // An older worker aborts a job that it holds only when a call that has resumed it is cancelled.
    const job = { id, attempt, keep: true, resume: true };
    outgoing.request('', undefined, { timeout: 1, job }).catch(() => {});
  }

  #describe(): Announcement {
    const session = this.#worker;
    const { connection, peer } = session;
    const { name, labels, handlers, concurrency, ownSlots = {} } = this.#announcement;
    const capped = (slots: number): number => Math.min(slots, peer.outgoing.maxInFlight);
    const token = this.#token;
    const own = Object.entries(ownSlots)
      .filter(([handler]) => session.mayUse(handler))
      .map(([handler, slots]) => [handler, capped(slots)] as const);
    return {
      name,
      handlers: handlers.filter(handler => session.mayUse(handler)),
      labels: token ? { ...token.labels } : { ...labels, ...labelsFrom(connection.meta) },
      concurrency: capped(concurrency),
      ownSlots: own.length > 0 ? Object.fromEntries(own) : undefined,
    };
  }
}
