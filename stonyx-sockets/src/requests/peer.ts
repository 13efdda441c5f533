import { isRecord, type Logger } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import type { Link, LinkEnd } from '../link/link.ts';
import type { Received } from '../protocol/encoding.ts';
import type { Limits } from '../protocol/login.ts';
import { Protocol1 } from '../protocol/protocol-1.ts';
import { isTooDeep, tooDeep } from '../protocol/values.ts';
import { Violation } from '../protocol/violation.ts';
import { Inbox } from './inbox.ts';
import { Incoming, type Invoke } from './incoming.ts';
import { Outgoing, type PeerContext } from './outgoing.ts';
import { describeFailure, Refusal } from './refusal.ts';

/** A message that expects no answer. */
export interface Message {
  request: string;
  data?: unknown;
  response?: unknown;
}

export interface PeerParts extends PeerContext {
  invoke: Invoke;
  /** Receives what the handler of a message returns. */
  onResult?: (name: string, result: unknown) => void;
}

/** The request layer: the other end of one link, the same on a server and a client and on both protocols. */
export class Peer implements PeerContext {
  name: string;
  readonly link: Link;
  readonly log: Logger;
  readonly settings: PeerContext['settings'];
  readonly outgoing: Outgoing;
  readonly incoming: Incoming;
  readonly #inbox: Inbox;

  constructor({ name, link, log, settings, invoke, onResult }: PeerParts) {
    this.name = name;
    this.link = link;
    this.log = log;
    this.settings = settings;
    this.outgoing = new Outgoing(this);
    this.incoming = new Incoming(this, invoke);
    this.#inbox = new Inbox(this, invoke, onResult);
  }

  /** Whether it is a release that knows only `request`, `data` and `response`. */
  get isLegacy(): boolean {
    return this.link.wire.format === 'plain';
  }

  /** Whether a handler is still running for it, or an answer has yet to leave. */
  get isBusy(): boolean {
    return this.link.isOpen && this.incoming.size + this.#inbox.size + this.link.bufferedBytes > 0;
  }

  /** Takes the limits that it stated at login. */
  adopt(limits: Limits | undefined): void {
    if (!limits) return;
    if (this.link.wire instanceof Protocol1) this.link.wire.format = 'base64';
    this.link.limitOutgoing(limits.maxMessageBytes);
    this.outgoing.maxInFlight = limits.maxRequestsInFlight;
  }

  /** Sends a message of the app's. Other fields could pass for the protocol's own, so only older peers get them. */
  send(message: Message): void {
    if (!isRecord(message) || (!this.isLegacy && typeof message.request !== 'string')) {
      throw new SocketError('INVALID_ARGUMENT', {
        problem: 'send() takes an object that names a handler.',
        fix: "Call send({ request: 'name', data }).",
      });
    }
    const { request, data, response } = message;
    this.link.send(this.isLegacy ? message : { request, data, response });
  }

  receive(message: Received): void {
    const { request, call, reply } = message;
    const refusal = isTooDeep(message) ? new Refusal('TOO_LARGE', tooDeep()) : undefined;

    if (typeof request === 'string') {
      if (typeof call === 'number' && !this.isLegacy) {
        if (refusal) this.incoming.refuse(call, refusal);
        else this.incoming.run(call, request, message.data, message.job);
      } else if (refusal) this.#inbox.refuse(request, refusal);
      else this.#inbox.add(request, message.response === undefined ? message.data : message.response);
    } else if (typeof reply === 'number') {
      const failure = refusal ? describeFailure(refusal) : message.error;
      if (failure === undefined) this.outgoing.resolve(reply, message.response);
      else this.outgoing.reject(reply, failure);
    } else if (typeof message.progress === 'number') {
      if (!refusal) this.outgoing.progress(message.progress, message.data);
    } else if (typeof message.cancel === 'number') this.incoming.cancel(message.cancel);
    else if (request !== undefined) throw new Violation('request must be a string');
    // Anything else may be a kind of message from a later release.
  }

  end(end: LinkEnd): void {
    this.outgoing.end(end);
    this.incoming.end(end);
    this.#inbox.end(end);
  }
}
