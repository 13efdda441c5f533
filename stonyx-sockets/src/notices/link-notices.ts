import { SocketError } from '../errors.ts';
import { PAST_LIMIT, type Received } from '../protocol/encoding.ts';
import { isName } from '../protocol/login.ts';
import { Violation } from '../protocol/violation.ts';
import type { Peer } from '../requests/peer.ts';
import { describeFailure, RequestRejection } from '../requests/rejection.ts';
import { encodeNotice } from './notice.ts';
import type { NoticeReceiver } from './receiver.ts';

/** Checks and answers the notices that arrive on one worker's link. */
export class LinkNotices {
  readonly #peer: Peer;
  readonly #receiver: NoticeReceiver;
  #isAccepting = false;

  constructor(peer: Peer, receiver: NoticeReceiver) {
    this.#peer = peer;
    this.#receiver = receiver;
  }

  /** `worker` is the name from the login. */
  receive(worker: string, message: Received): void {
    const { notice: id } = message;
    if (!isName(id)) throw new Violation('invalid notice');
    const { link } = this.#peer;
    this.#accept(id, worker, message).then(
      () => link.notify({ noticed: id }),
      (error: unknown) => link.notify({ noticed: id, error: describeFailure(error) }),
    );
  }

  async #accept(id: string, worker: string, message: Received): Promise<void> {
    const { name, data } = message;
    if (this.#isAccepting)
      throw new RequestRejection('NOT_SENT', { problem: 'The notice before it has not been answered.' });
    if (message[PAST_LIMIT] !== undefined)
      throw new RequestRejection('TOO_LARGE', { problem: 'The notice has too many values.' });
    try {
      encodeNotice(name, data);
    } catch (error) {
      if (!(error instanceof SocketError)) throw error;
      throw new RequestRejection(error.code === 'TOO_LARGE' ? error.code : 'INVALID_DATA', error);
    }
    this.#isAccepting = true;
    try {
      await this.#receiver.accept(id, { worker, name: name as string, data }, performance.now());
    } finally {
      this.#isAccepting = false;
    }
  }
}
