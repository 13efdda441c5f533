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

/** Receives the events of a link. If `received` throws a `Violation`, the link closes. */
export interface LinkOwner {
  ready?(): void;
  received(message: Received): void;
  /** Called once, as soon as the link can no longer be used. */
  ended(end: LinkEnd): void;
}

export interface LinkParts {
  socket: WebSocket;
  /** The TCP or TLS socket that carries the WebSocket. */
  transport: Socket;
  wire: Wire;
  owner: LinkOwner;
  settings: LinkSettings;
  log: Logger;
}

export const CLOSE_TIMEOUT_MS = 2000;
/** The size of the longest WebSocket header. Each record in the send buffer has one header. */
const WEBSOCKET_HEADER_BYTES = 14;
/** The share of the send buffer that data may fill. The rest is kept for rejections and cancellations. */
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

/** Whether the link ended without either side reporting a fault. */
export function isUneventful({ code, reason }: LinkEnd): boolean {
  return reason === '' || code === closeCodes.normal || code === closeCodes.goingAway;
}

export function describeEnd({ code, reason }: LinkEnd): string {
  return reason ? printable(reason) : `close code ${code}`;
}

/**
 * Carries a protocol's messages over a WebSocket. It batches them, enforces the size and buffer limits, runs
 * the heartbeat and closes the link.
 */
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

  /** Starts the heartbeat. It uses WebSocket pings, which every peer answers, including older releases. */
  watch(beat?: () => void): void {
    if (this.#hasEnded) return;
    const { socket, transport, settings } = this.#parts;
    let pausedChecks = 0;
    this.#stopHeartbeat = startHeartbeat(settings.heartBeatInterval, {
      // While we have paused reading, each check counts as a byte heard, so that the peer is not dropped for
      // our own pause.
      bytesHeard: () => {
        if (socket.isPaused) pausedChecks++;
        return transport.bytesRead + pausedChecks;
      },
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

  /**
   * Sends a message. It may throw `TOO_LARGE`, `INVALID_DATA` or `NOT_SENT`, none of which closes the link.
   */
  send(message: object): void {
    if (this.trySend(this.encode(message))) return;
    throw new SocketError(
      'NOT_SENT',
      this.isOpen ? this.#explainFullBuffer() : { problem: 'The link is down.' },
    );
  }

  /**
   * Returns false if the link is down or its buffer is full. Throws `TOO_LARGE` for a message over the limit.
   */
  trySend(message: Encoded, share = DATA_SHARE): boolean {
    const size = this.wire.sizeOf(message);
    if (size > this.#maxOutgoingBytes) throw tooLarge(size, this.#maxOutgoingBytes);
    if (!this.isOpen) return false;
    const { maxBufferedBytes } = this.#parts.settings;
    const buffered = this.bufferedBytes;
    const headers = Math.ceil(size / MAX_RECORD_BYTES) * WEBSOCKET_HEADER_BYTES;
    const wouldOverflow = buffered + size + headers > maxBufferedBytes * share;
    // An empty buffer takes any message that is within the size limit.
    if (buffered > 0 && wouldOverflow) return false;

    // The peer applies its size limit to a whole batch, so the batch is sent before it would grow past that.
    if (this.wire.queuedBytes + size > this.#maxOutgoingBytes) this.wire.flush();
    this.wire.write(message);
    if (this.wire.queuedBytes > 0 && !this.#isFlushDue) {
      this.#isFlushDue = true;
      process.nextTick(Link.#flushDue, this);
    }
    return true;
  }

  /**
   * Sends a short message that the peer must not miss. If even the reserved part of the buffer is full, the
   * link is dropped.
   */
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
      // A server's `Connection` overrides close, terminate and send for the app, so the original method is
      // called here.
      WebSocket.prototype.close.call(this.#socket, code, reason);
    } catch (error) {
      // The app chose a code or reason that WebSocket forbids. That leaves the socket half closed, so it is
      // dropped.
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
