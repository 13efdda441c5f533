import type { Socket } from 'node:net';
import { codeOf, messageOf, printable, type Logger } from '@stonyx/internal';
import { WebSocket } from 'ws';
import { SocketError } from '../errors.ts';
import { encodeMessage, type Encoded, type Received } from '../protocol/encoding.ts';
import { MAX_RECORD_BYTES } from '../protocol/protocol-2.ts';
import { closeCodes, Violation } from '../protocol/violation.ts';
import type { Wire } from '../protocol/wire.ts';
import { startHeartbeat } from './heartbeat.ts';

export interface LinkSettings {
  maxMessageBytes: number;
  maxBufferedBytes: number;
  heartBeatInterval: number;
}

export interface LinkEnd {
  code: number;
  reason: string;
}

/** Whoever a link reports to. A `Violation` thrown by `received` closes the link. */
export interface LinkOwner {
  ready?(): void;
  received(message: Received): void;
  /** Called once, as soon as the link is of no more use. */
  ended(end: LinkEnd): void;
}

export interface LinkParts {
  socket: WebSocket;
  /** The TCP or TLS socket under it. */
  transport: Socket;
  wire: Wire;
  owner: LinkOwner;
  settings: LinkSettings;
  log: Logger;
}

export const CLOSE_TIMEOUT_MS = 2000;
/** The longest WebSocket header, which the send buffer holds once for each record. */
const WEBSOCKET_HEADER_BYTES = 14;
/** The share of the send buffer that data may fill. The rest is kept for refusals and cancellations. */
const DATA_SHARE = 15 / 16;

/** Options for `ws`, the same at both ends. */
export function socketOptions({ maxMessageBytes }: LinkSettings): Record<string, number | boolean> {
  return {
    maxPayload: Math.max(maxMessageBytes, MAX_RECORD_BYTES),
    perMessageDeflate: false,
    closeTimeout: CLOSE_TIMEOUT_MS,
  };
}

export function tooLarge(size: number, limit: number): SocketError {
  return new SocketError('TOO_LARGE', {
    problem: `The message is ${size} bytes, and the limit is ${limit}.`,
    fix: 'Send less, or raise sockets.maxMessageBytes and sockets.maxBufferedBytes at both ends.',
  });
}

/** Whether the link just ended, with no fault named by either side. */
export function isUneventful({ code, reason }: LinkEnd): boolean {
  return reason === '' || code === closeCodes.normal || code === closeCodes.goingAway;
}

export function describeEnd({ code, reason }: LinkEnd): string {
  return reason ? printable(reason) : `close code ${code}`;
}

/** Runs a wire over a WebSocket: batching, size and buffer limits, liveness and closing. */
export class Link {
  readonly wire: Wire;
  maxIncomingBytes: number;
  #maxOutgoingBytes: number;
  #hasEnded = false;
  #isFlushDue = false;
  #stopHeartbeat: (() => void) | undefined;
  readonly #parts: LinkParts;
  readonly #socket: WebSocket;

  constructor(parts: LinkParts) {
    const { maxMessageBytes, maxBufferedBytes } = parts.settings;
    this.#parts = parts;
    this.#socket = parts.socket;
    this.wire = parts.wire;
    this.maxIncomingBytes = maxMessageBytes;
    this.#maxOutgoingBytes = Math.min(maxMessageBytes, Math.floor(maxBufferedBytes * DATA_SHARE));
  }

  get isOpen(): boolean {
    return !this.#hasEnded && this.#socket.readyState === WebSocket.OPEN;
  }

  get bufferedBytes(): number {
    return this.#socket.bufferedAmount + this.wire.queuedBytes;
  }

  start(): void {
    const { socket, owner } = this.#parts;
    socket.on('message', (payload, isBinary) => this.#read(payload as Buffer, isBinary));
    socket.on('close', (code, reason) => this.#end(code, reason.toString()));
    // ws has begun to close the socket by the time that it reports an error.
    socket.on('error', error => {
      const isTooLarge = codeOf(error) === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH';
      this.#end(isTooLarge ? closeCodes.tooLarge : closeCodes.lost, messageOf(error));
    });
    this.wire.start({
      transmit: payloads => this.#transmit(payloads),
      deliver: message => (this.#hasEnded ? undefined : owner.received(message)),
      ready: () => owner.ready?.(),
    });
  }

  /** Pings are answered by every WebSocket peer, including releases that know of no server heartbeat. */
  watch(beat?: () => void): void {
    if (this.#hasEnded) return;
    const { socket, transport, settings } = this.#parts;
    let pausedChecks = 0;
    this.#stopHeartbeat = startHeartbeat(settings.heartBeatInterval, {
      // Silence is no fault of the peer's while we are not reading.
      bytesHeard: () => transport.bytesRead + (socket.isPaused ? ++pausedChecks : pausedChecks),
      ping: () => socket.ping(),
      beat,
      dead: () => this.terminate('unresponsive'),
    });
  }

  limitOutgoing(maxBytes: number): void {
    this.#maxOutgoingBytes = Math.min(this.#maxOutgoingBytes, maxBytes);
  }

  setReading(isReading: boolean): void {
    if (isReading) this.#socket.resume();
    else this.#socket.pause();
  }

  encode(message: object): Encoded {
    return encodeMessage(message, this.wire.format);
  }

  /** Throws `TOO_LARGE`, `INVALID_DATA` or `NOT_SENT`, and the link lives on. */
  send(message: object): void {
    if (this.trySend(this.encode(message))) return;
    throw new SocketError(
      'NOT_SENT',
      this.isOpen ? this.#explainFullBuffer() : { problem: 'The link is down.' },
    );
  }

  /** False when the link is down or its buffer has no room. Throws `TOO_LARGE`. */
  trySend(message: Encoded, share = DATA_SHARE): boolean {
    const size = this.wire.sizeOf(message);
    if (size > this.#maxOutgoingBytes) throw tooLarge(size, this.#maxOutgoingBytes);
    if (!this.isOpen) return false;
    const { maxBufferedBytes } = this.#parts.settings;
    const buffered = this.bufferedBytes;
    const headers = Math.ceil(size / MAX_RECORD_BYTES) * WEBSOCKET_HEADER_BYTES;
    if (buffered > 0 && buffered + size + headers > maxBufferedBytes * share) return false;

    // The peer applies its limit to a batch as a whole.
    if (this.wire.queuedBytes + size > this.#maxOutgoingBytes) this.wire.flush();
    this.wire.write(message);
    if (this.wire.queuedBytes > 0 && !this.#isFlushDue) {
      this.#isFlushDue = true;
      process.nextTick(Link.#flushDue, this);
    }
    return true;
  }

  /** Sends a short message that the peer must not miss. A peer too far behind even for that is dropped. */
  notify(message: object): void {
    if (!this.trySend(this.encode(message), 1) && this.isOpen) this.terminate('too slow to read');
  }

  flush(): void {
    this.wire.flush();
  }

  close(code?: number, reason = ''): void {
    if (this.isOpen) this.wire.flush();
    this.#socket.resume();
    try {
      // A server's connections override close, terminate and send for the app's use.
      WebSocket.prototype.close.call(this.#socket, code, reason);
    } catch (error) {
      // The app chose a code or reason that WebSocket forbids, and ws is left half closed.
      this.terminate();
      throw error;
    }
    this.#end(code ?? closeCodes.unstated, reason);
  }

  /** Drops the link without waiting for the peer. */
  terminate(reason = ''): void {
    WebSocket.prototype.terminate.call(this.#socket);
    this.#end(closeCodes.lost, reason);
  }

  static #flushDue(this: void, link: Link): void {
    link.#isFlushDue = false;
    link.wire.flush();
  }

  #explainFullBuffer(): { problem: string; fix: string } {
    const limit = this.#parts.settings.maxBufferedBytes;
    return {
      problem: `The send buffer is full: the peer has yet to read ${this.bufferedBytes} bytes, and the limit is ${limit}.`,
      fix: 'Try again later, or raise sockets.maxBufferedBytes.',
    };
  }

  #transmit(payloads: (Buffer | string)[]): void {
    const { socket, transport } = this.#parts;
    transport.cork();
    for (const payload of payloads) WebSocket.prototype.send.call(socket, payload, {});
    transport.uncork();
  }

  #read(payload: Buffer, isBinary: boolean): void {
    if (this.#hasEnded) return;
    try {
      this.wire.read(payload, isBinary, this.maxIncomingBytes);
    } catch (error) {
      if (error instanceof Violation) return this.close(error.closeCode, error.message);
      this.#parts.log.error('A message could not be handled, so its link was closed.', error);
      this.close(closeCodes.serverError, 'internal error');
    }
  }

  #end(code: number, reason: string): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#stopHeartbeat?.();
    this.#parts.owner.ended({ code, reason });
  }
}
