import { isRecord, type Logger } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import type { Link, LinkEnd } from '../link/link.ts';
import { sharedAbilities, type Ability } from '../protocol/abilities.ts';
import { PAST_LIMIT, type Received } from '../protocol/encoding.ts';
import { readLimits } from '../protocol/login.ts';
import { Protocol1 } from '../protocol/protocol-1.ts';
import { isTooDeep, tooDeep } from '../protocol/values.ts';
import { Violation } from '../protocol/violation.ts';
import type { CutResults } from './cut-results.ts';
import { Inbox } from './inbox.ts';
import { IncomingRequests, type Invoke } from './incoming.ts';
import { OutgoingRequests, type PeerContext } from './outgoing.ts';
import { describeFailure, RequestRejection } from './rejection.ts';

/** A message that expects no answer. `request` is the name of the handler to run. */
export interface Message {
  request: string;
  data?: unknown;
  response?: unknown;
}

export interface PeerParts extends Omit<PeerContext, 'can'> {
  invoke: Invoke;
  /** Where a server keeps the starts of results whose links ended. */
  cutResults?: CutResults;
  /** Receives what the handler of a message returns. */
  onResult?: (name: string, result: unknown) => void;
}

function checkLimits(message: Received): RequestRejection | undefined {
  const limit = message[PAST_LIMIT];
  if (limit === undefined)
    return isTooDeep(message) ? new RequestRejection('TOO_LARGE', tooDeep()) : undefined;
  return new RequestRejection('TOO_LARGE', {
    problem: `The data has so many values that it would take more than ${limit} bytes of memory, which is the limit.`,
    fix: 'Send fewer values, or a Buffer or typed array, or raise sockets.maxMessageBytes at the receiver.',
  });
}

/**
 * Represents the other end of one link, and handles the requests to and from it. Servers and clients both use
 * it, with either protocol.
 */
export class Peer implements PeerContext {
  name: string;
  /** The abilities that both ends listed at login. */
  abilities: readonly Ability[] = [];
  readonly link: Link;
  readonly log: Logger;
  readonly settings: PeerContext['settings'];
  readonly outgoing: OutgoingRequests;
  readonly incoming: IncomingRequests;
  readonly #inbox: Inbox;

  constructor({ name, link, log, settings, invoke, cutResults, onResult }: PeerParts) {
    this.name = name;
    this.link = link;
    this.log = log;
    this.settings = settings;
    this.outgoing = new OutgoingRequests(this, cutResults);
    this.incoming = new IncomingRequests(this, invoke);
    this.#inbox = new Inbox(this, invoke, onResult);
  }

  /** Whether the peer is an older release that knows only the fields `request`, `data` and `response`. */
  get isLegacy(): boolean {
    return this.link.wire.format === 'plain';
  }

  /** Whether a handler is still running for the peer, or some data has not been sent yet. */
  get isBusy(): boolean {
    return this.link.isOpen && this.incoming.size + this.#inbox.size + this.link.bufferedBytes > 0;
  }

  can(ability: Ability): boolean {
    return this.abilities.includes(ability);
  }

  /** Applies the limits and abilities that the peer stated in its login, or in its answer to ours. */
  adopt(login: Received): void {
    const limits = readLimits(login.limits);
    if (!limits) return;
    this.abilities = sharedAbilities(login.abilities);
    if (this.link.wire instanceof Protocol1) {
      this.link.wire.format = 'base64';
      // Protocol 1 would carry pieces in base64, which makes every large message a third longer.
      this.abilities = this.abilities.filter(ability => ability !== 'pieces');
    }
    this.link.hasTypedArrays = this.can('typedArrays');
    this.link.limitOutgoing(limits.maxMessageBytes);
    this.outgoing.maxInFlight = limits.maxRequestsInFlight;
  }

  /**
   * Sends one of the app's messages. Extra fields go only to older peers, because a newer one could mistake
   * them for fields of the protocol.
   */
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
    const rejection = checkLimits(message);

    if (typeof request === 'string') {
      const expectsAnswer = typeof call === 'number' && !this.isLegacy;
      if (expectsAnswer) {
        if (rejection) this.incoming.refuse(call, rejection);
        else this.incoming.run(call, request, message);
      } else {
        const payload = message.response === undefined ? message.data : message.response;
        if (rejection) this.#inbox.refuse(request, rejection);
        else this.#inbox.add(request, payload);
      }
    } else if (typeof reply === 'number') {
      const failure = rejection ? describeFailure(rejection) : message.error;
      if (failure === undefined) this.outgoing.resolve(reply, message.response);
      else this.outgoing.reject(reply, failure);
    } else if (typeof message.progress === 'number') {
      if (!rejection) this.outgoing.progress(message.progress, message.data);
    } else if (typeof message.news === 'number') {
      this.outgoing.news(message.news, message);
    } else if (typeof message.heard === 'number') {
      this.incoming.heard(message.heard, message);
    } else if (typeof message.cancel === 'number') {
      this.incoming.cancel(message.cancel);
    } else if (request !== undefined) {
      throw new Violation('request must be a string');
    }
    // Any other message is ignored, because it may be a new kind from a later release.
  }

  end(end: LinkEnd): void {
    this.outgoing.end(end);
    this.incoming.end(end);
    this.#inbox.end(end);
  }
}
