import { randomUUID } from 'node:crypto';
import { codeOf, messageOf, printable } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { valueCodec } from '../protocol/frames.ts';
import type { Peer } from '../requests/peer.ts';
import { readFailure } from '../requests/rejection.ts';
import { encodeNotice, NOTICE_BURST, NOTICE_LIFETIME_MS, NoticeRate, NOTICES_PER_SECOND } from './notice.ts';

const MAX_WAITING = 100;
const RETRY_MS = 250;

interface Waiting {
  id: string;
  name: string;
  bytes: Buffer;
  /** Whether it has been sent on some link and not answered there, so that it may have arrived. */
  isInDoubt: boolean;
  expiry: NodeJS.Timeout;
  resolve(): void;
  reject(error: unknown): void;
}

/** A worker's notices. Each is sent until the server confirms it, and only then the next, which keeps their order. */
export class NoticeSender {
  readonly #waiting: Waiting[] = [];
  readonly #rate = new NoticeRate();
  #peer: Peer | undefined;
  /** The notice whose answer is due on this link. */
  #sent: Waiting | undefined;
  #retry: NodeJS.Timeout | undefined;
  #lastObstacle = '';

  /** Whether a notice is waiting, and has a link to go by. */
  get isBusy(): boolean {
    return this.#peer !== undefined && this.#waiting.length > 0;
  }

  send(name: string, data: unknown): Promise<void> {
    return new Promise((resolve, reject) => {
      const bytes = encodeNotice(name, data);
      this.#checkRoom();
      const expiry = setTimeout(() => this.#expire(notice), NOTICE_LIFETIME_MS);
      const notice: Waiting = { id: randomUUID(), name, bytes, isInDoubt: false, expiry, resolve, reject };
      this.#waiting.push(notice);
      this.#sendNext();
    });
  }

  linked(peer: Peer): void {
    this.#peer = peer;
    this.#giveUpOnAnswer();
    this.#sendNext();
  }

  unlinked(peer: Peer): void {
    if (peer !== this.#peer) return;
    this.#peer = undefined;
    this.#giveUpOnAnswer();
  }

  /** Takes the server's answer. `NOT_SENT` means that it cannot take the notice yet. */
  answered(id: unknown, failure: unknown): void {
    const notice = this.#sent;
    if (!notice || notice.id !== id) return;
    this.#sent = undefined;
    if (failure === undefined) this.#settle(notice);
    else this.#failed(notice, readFailure(failure, notice.name, 'the server'));
    this.#sendNext();
  }

  close(): void {
    clearTimeout(this.#retry);
    this.#retry = undefined;
    this.#peer = undefined;
    this.#giveUpOnAnswer();
    for (const notice of this.#waiting.slice()) {
      const problem = `The client closed before the notice "${printable(notice.name)}" was confirmed.`;
      this.#settle(notice, new SocketError(notice.isInDoubt ? 'OUTCOME_UNKNOWN' : 'NOT_SENT', { problem }));
    }
  }

  #checkRoom(): void {
    const refuse = (problem: string): never => {
      throw new SocketError('QUEUE_FULL', {
        problem,
        fix: 'Put several things in one notice, or try later.',
      });
    };
    if (this.#waiting.length >= MAX_WAITING)
      refuse(`${MAX_WAITING} notices are waiting, which is the limit.`);
    if (!this.#rate.take(performance.now()))
      refuse(`A worker may send ${NOTICE_BURST} notices at once, and then ${NOTICES_PER_SECOND} a second.`);
  }

  #giveUpOnAnswer(): void {
    if (this.#sent) this.#sent.isInDoubt = true;
    this.#sent = undefined;
  }

  #sendNext(): void {
    for (let [notice] = this.#waiting; notice; [notice] = this.#waiting) {
      const peer = this.#peer;
      if (!peer || this.#sent || this.#retry) return;
      try {
        if (!peer.can('notices')) {
          throw new SocketError('PROTOCOL_MISMATCH', {
            problem: 'The server runs a release that takes no notices.',
            fix: 'Upgrade @stonyx/sockets there.',
          });
        }
        peer.link.send(
          { notice: notice.id, name: notice.name, data: valueCodec.decode(notice.bytes) },
          'free',
        );
        this.#sent = notice;
      } catch (error) {
        this.#failed(notice, error);
      }
    }
  }

  #failed(notice: Waiting, error: unknown): void {
    const code = codeOf(error);
    if (code !== 'NOT_SENT' && code !== 'OUTCOME_UNKNOWN') return this.#settle(notice, error);
    notice.isInDoubt ||= code === 'OUTCOME_UNKNOWN';
    this.#lastObstacle = messageOf(error);
    this.#retry = setTimeout(() => {
      this.#retry = undefined;
      this.#sendNext();
    }, RETRY_MS);
  }

  #expire(notice: Waiting): void {
    const why = this.#peer ? this.#lastObstacle : 'The link is down.';
    const problem = `The notice "${printable(notice.name)}" was not confirmed within an hour. ${why}`.trim();
    if (this.#sent === notice) this.#sent = undefined;
    this.#settle(notice, new SocketError('TIMEOUT', { problem }));
    this.#sendNext();
  }

  #settle(notice: Waiting, error?: unknown): void {
    clearTimeout(notice.expiry);
    this.#waiting.splice(this.#waiting.indexOf(notice), 1);
    this.#lastObstacle = '';
    if (error) notice.reject(error);
    else notice.resolve();
  }
}
