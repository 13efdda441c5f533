import type { Logger } from '@stonyx/internal';
import { callHook } from '../requests/hooks.ts';
import { RequestRejection } from '../requests/rejection.ts';
import { NoticeRate, type WorkerNotice } from './notice.ts';

export interface NoticeListener {
  /** Notices wait for a listener that is `starting`. */
  state(): 'absent' | 'starting' | 'ready';
  hear(notice: WorkerNotice): unknown;
}

/** Holds notices for all servers, and gives each to one of them. */
export interface SharedNotices {
  /** It ignores an id that it has already had. */
  add(id: string, notice: WorkerNotice): Promise<void>;
  /** `deliver` returns false to be offered the notice again later. */
  consume(consumer: { wantsMore(): boolean; deliver(notice: WorkerNotice): boolean }): void;
}

/** An app may begin to listen a little after its server has started. */
const LISTENER_WAIT_MS = 10_000;
const MAX_REMEMBERED_WORKERS = 4096;
/** A worker has one notice in doubt at most, but several may share a name. */
const MAX_REMEMBERED_IDS = 100;

/** Gives the notices of a server's workers to those that listen, once each. */
export class NoticeReceiver {
  readonly #listeners = new Set<NoticeListener>();
  readonly #workers = new Map<string, { rate: NoticeRate; ids: string[] }>();
  readonly #log: Logger;
  readonly #shared: SharedNotices | undefined;
  readonly #isDraining: () => boolean;
  #unheardSince: number | undefined;

  constructor(log: Logger, shared: SharedNotices | undefined, isDraining: () => boolean) {
    this.#log = log;
    this.#shared = shared;
    this.#isDraining = isDraining;
    shared?.consume({
      wantsMore: () => !isDraining() && this.#inState('ready').length > 0,
      deliver: notice => this.#deliver(notice),
    });
  }

  /** Returns a function that removes the listener. */
  listen(listener: NoticeListener): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Resolves once the notice has been heard, or is in Redis. After `NOT_SENT` the worker tries again. */
  async accept(id: string, notice: WorkerNotice, nowMs: number): Promise<void> {
    const { rate, ids } = this.#recordOf(notice.worker);
    if (ids.includes(id)) return;
    if (!rate.take(nowMs))
      throw new RequestRejection('NOT_SENT', { problem: 'Notices are coming too fast.' });
    if (this.#shared) return this.#shared.add(id, notice);
    if (this.#isDraining()) throw new RequestRejection('NOT_SENT', { problem: 'It is shutting down.' });
    if (!this.#deliver(notice)) throw this.#unheard(nowMs);
    this.#unheardSince = undefined;
    if (ids.push(id) > MAX_REMEMBERED_IDS) ids.shift();
  }

  #inState(state: ReturnType<NoticeListener['state']>): NoticeListener[] {
    return [...this.#listeners].filter(listener => listener.state() === state);
  }

  #deliver(notice: WorkerNotice): boolean {
    const ready = this.#inState('ready');
    if (ready.length === 0 || this.#inState('starting').length > 0) return false;
    for (const listener of ready) callHook('A listener for notices', this.#log, () => listener.hear(notice));
    return true;
  }

  #unheard(nowMs: number): RequestRejection {
    this.#unheardSince = this.#inState('starting').length > 0 ? undefined : (this.#unheardSince ?? nowMs);
    if (nowMs - (this.#unheardSince ?? nowMs) < LISTENER_WAIT_MS)
      return new RequestRejection('NOT_SENT', { problem: 'Nothing is ready to hear notices.' });
    return new RequestRejection('UNKNOWN_HANDLER', {
      problem: 'Nothing there listens for notices.',
      fix: 'Handle the event workerNotice in discord-events/, or set server.onNotice.',
    });
  }

  /** The worker that has been quiet for longest is forgotten first. */
  #recordOf(worker: string): { rate: NoticeRate; ids: string[] } {
    const record = this.#workers.get(worker) ?? { rate: new NoticeRate(), ids: [] };
    this.#workers.delete(worker);
    this.#workers.set(worker, record);
    const [oldest = ''] = this.#workers.keys();
    if (this.#workers.size > MAX_REMEMBERED_WORKERS) this.#workers.delete(oldest);
    return record;
  }
}
