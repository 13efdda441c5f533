import { codeOf, isRecord, messageOf } from '@stonyx/internal';
import { SMALL_BYTES } from '../link/outbox.ts';
import type { Parcel } from '../link/send-queue.ts';
import { snapshot, type Encoded } from '../protocol/encoding.ts';
import type { PeerContext } from './outgoing.ts';

/** The reports of a call that the link has not taken yet. */
interface Backlog {
  sending: Parcel;
  newest: Encoded | undefined;
  afterwards: (() => void) | undefined;
}

/**
 * Sends the progress reports of one link's calls. While a call's report waits for the link, only the newest of
 * its later reports is kept.
 */
export class ProgressSender {
  readonly #backlogs = new Map<number, Backlog>();
  /** The calls that have reported since the event loop last turned. */
  readonly #recent = new Set<number>();
  /** The latest calls that have had their one warning. */
  readonly #warned = new Set<number>();
  readonly #peer: PeerContext;

  constructor(peer: PeerContext) {
    this.#peer = peer;
  }

  report(call: number, data: unknown): void {
    const { link } = this.#peer;
    try {
      const report = link.encode({ progress: call, data });
      link.checkSize(report);
      // A handler that computes without awaiting blocks the event loop, so no acknowledgement can be read
      // until it ends. Its small reports do not wait for one, and every report is flushed at once.
      const isBlocking = this.#noteReport(call);
      const backlog = this.#backlogs.get(call);
      if (isBlocking && report.byteLength <= SMALL_BYTES) {
        this.discard(call);
        link.post(report, 'now');
      } else if (backlog) backlog.newest = snapshot(report);
      else this.#send(call, report);
      link.flush();
    } catch (error) {
      if (codeOf(error) !== 'TOO_LARGE' || !isRecord(data) || data.preview === undefined)
        return this.#warnOnce(call, `A progress report was left out: ${messageOf(error)}`);
      this.#warnOnce(call, `The preview in a progress report was left out: ${messageOf(error)}`);
      this.report(call, { ...data, preview: undefined });
    }
  }

  /**
   * If the call's last report is still waiting, arranges for `afterwards` to run once it has been sent, and
   * returns true.
   */
  defer(call: number, afterwards: () => void): boolean {
    const newest = this.#backlogs.get(call)?.newest;
    if (newest) {
      this.discard(call);
      this.#send(call, newest);
    }
    const backlog = this.#backlogs.get(call);
    if (backlog) backlog.afterwards = afterwards;
    return backlog !== undefined;
  }

  isBehind(call: number): boolean {
    return this.#backlogs.size > 0 && this.#backlogs.has(call);
  }

  /** Drops the call's unsent reports. */
  discard(call: number): void {
    const backlog = this.#backlogs.get(call);
    if (!backlog) return;
    this.#backlogs.delete(call);
    this.#peer.link.withdraw(backlog.sending);
    backlog.afterwards?.();
  }

  #warnOnce(call: number, text: string): void {
    const { log, settings } = this.#peer;
    if (this.#warned.has(call)) return;
    log.warn(text);
    this.#warned.add(call);
    const [oldest = call] = this.#warned;
    if (this.#warned.size > settings.maxRequestsInFlight) this.#warned.delete(oldest);
  }

  /** Returns whether the call has already reported in this turn of the event loop. */
  #noteReport(call: number): boolean {
    if (this.#recent.has(call)) return true;
    if (this.#recent.size === 0) setImmediate(() => this.#recent.clear());
    this.#recent.add(call);
    return false;
  }

  #send(call: number, report: Encoded): void {
    const sending = this.#peer.link.post(report, 'free');
    if (typeof sending === 'boolean') return;
    const backlog: Backlog = { sending, newest: undefined, afterwards: undefined };
    this.#backlogs.set(call, backlog);
    sending.onSent = () => {
      this.#backlogs.delete(call);
      if (backlog.newest) this.#send(call, backlog.newest);
      backlog.afterwards?.();
    };
  }
}
