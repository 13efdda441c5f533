import type { Socket } from 'node:net';
import { codeOf, messageOf, printable, type Logger } from '@stonyx/internal';
import { WebSocket } from 'ws';
import { SocketError } from '../errors.ts';
import { encodeMessage, type Encoded, type Received } from '../protocol/encoding.ts';
import { free } from '../protocol/free.ts';
import { Assembler } from '../protocol/pieces.ts';
import { MAX_RECORD_BYTES } from '../protocol/protocol-2.ts';
import { closeCodes, Violation } from '../protocol/violation.ts';
import type { Payload, Wire } from '../protocol/wire.ts';
import { countAsBuffered, heldBySocket, stopCounting } from './buffered-amount.ts';
import { startHeartbeat } from './heartbeat.ts';
import { Outbox, type KeptResult } from './outbox.ts';
import { writeRecord } from './record-writer.ts';
import type { Order, Parcel } from './send-queue.ts';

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
  isClient: boolean;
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
  /** Whether the peer can restore typed arrays. */
  hasTypedArrays = false;
  /** This and the outbox exist once both ends have agreed to send large messages in pieces. */
  assembler: Assembler | undefined;
  #outbox: Outbox | undefined;
  /** The peer's latest mark, until it has been echoed. */
  #owedEcho: number | undefined;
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
    return heldBySocket(this.#socket) + this.wire.queuedBytes + (this.#outbox?.queuedBytes ?? 0);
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
      deliver: message => this.#deliver(message),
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

  /** From now on, large messages travel in pieces in both directions. Call it when the login has succeeded. */
  usePieces(): void {
    const socket = this.#socket;
    this.assembler = new Assembler(this.#parts.settings.maxMessageBytes);
    this.#outbox = new Outbox({
      maxMessageBytes: this.#maxOutgoingBytes,
      write: (message, isRider) => this.#write(message, isRider),
      flush: () => this.wire.flush(),
      isReading: () => !socket.isPaused,
    });
    countAsBuffered(socket, this.#outbox);
  }

  setReading(isReading: boolean): void {
    if (isReading) return this.#socket.resume();
    this.#socket.pause();
    this.#outbox?.pump();
  }

  encode(message: object): Encoded {
    return encodeMessage(message, this.wire.format, this.hasTypedArrays);
  }

  /** Returns the size of a message on the wire. Throws `TOO_LARGE` if that is over the limit. */
  checkSize(message: Encoded): number {
    const size = this.wire.sizeOf(message);
    if (size > this.#maxOutgoingBytes) throw tooLarge(size, this.#maxOutgoingBytes);
    return size;
  }

  /**
   * Sends a message, and returns its parcel if some of it has to wait. It may throw `TOO_LARGE`, `INVALID_DATA`
   * or `NOT_SENT`, none of which closes the link.
   */
  send(message: object, order: Order = 'message'): Parcel | undefined {
    const outcome = this.post(this.encode(message), order);
    if (outcome !== false) return outcome === true ? undefined : outcome;
    throw new SocketError(
      'NOT_SENT',
      this.isOpen ? this.#explainFullBuffer() : { problem: 'The link is down.' },
    );
  }

  /**
   * Returns false if the link is down or its buffer is full. Throws `TOO_LARGE` for a message over the limit.
   */
  trySend(message: Encoded, order: Order | 'now' = 'message'): boolean {
    return this.post(message, order) !== false;
  }

  /**
   * Like `trySend`, but returns the message's parcel if some of it has to wait. A message that is sent `now`
   * overtakes everything, and ignores the window.
   */
  post(message: Encoded, order: Order | 'now', kept?: KeptResult): Parcel | boolean {
    if (!this.#hasRoomFor(message, DATA_SHARE)) return false;
    if (this.#outbox && order !== 'now') return this.#outbox.send(message, order, kept) ?? true;
    this.#write(message);
    return true;
  }

  /**
   * Sends a short message that the peer must not miss, ahead of any that are waiting. If even the reserved part
   * of the buffer is full, the link is dropped.
   */
  notify(message: object, isRider = false): void {
    const encoded = this.encode(message);
    if (this.#hasRoomFor(encoded, 1)) this.#write(encoded, isRider);
    else if (this.isOpen) this.terminate('too slow to read');
  }

  /** Takes back what has not been sent of a message. */
  withdraw(parcel: Parcel): void {
    if (this.isOpen) this.#outbox?.withdraw(parcel);
  }

  /** Calls back once the jobs and results that are waiting now have been sent or withdrawn. */
  afterJobs(callback: () => void): void {
    if (this.#outbox) this.#outbox.afterJobs(callback);
    else callback();
  }

  flush(): void {
    this.wire.flush();
  }

  close(code?: number, reason = ''): void {
    if (this.isOpen) {
      this.#outbox?.pump(true);
      this.wire.flush();
    }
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

  /** Closes the link without sending what is still waiting in the outbox. */
  cutOff({ code, reason }: LinkEnd): void {
    this.#outbox = undefined;
    this.close(code, reason);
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

  #hasRoomFor(message: Encoded, share: number): boolean {
    const size = this.checkSize(message);
    if (!this.isOpen) return false;
    const buffered = this.bufferedBytes;
    const headers = Math.ceil(size / MAX_RECORD_BYTES) * WEBSOCKET_HEADER_BYTES;
    // An empty buffer takes any message that is within the size limit.
    return buffered === 0 || buffered + size + headers <= this.#parts.settings.maxBufferedBytes * share;
  }

  #write(message: Encoded, isRider = false): void {
    if (this.#owedEcho !== undefined) this.#echo();
    // The peer applies its size limit to a whole batch, so the batch is sent before it would grow past that.
    if (this.wire.queuedBytes + this.wire.sizeOf(message) > this.#maxOutgoingBytes) this.wire.flush();
    this.wire.write(message, isRider);
    if (this.wire.queuedBytes > 0 && !this.#isFlushDue) {
      this.#isFlushDue = true;
      process.nextTick(Link.#flushDue, this);
    }
  }

  #echo(): void {
    const seen = this.#owedEcho;
    this.#owedEcho = undefined;
    if (seen !== undefined) this.notify({ seen }, true);
  }

  #deliver(message: Received): void {
    if (this.#hasEnded) return;
    const { owner } = this.#parts;
    if (!this.assembler) return owner.received(message);

    if (typeof message.mark === 'number') {
      // The echo joins the next message that is sent, or goes alone once this turn's input has been read.
      if (this.#owedEcho === undefined) setImmediate(() => this.#echo());
      this.#owedEcho = message.mark;
    } else if (typeof message.seen === 'number') {
      if (this.isOpen) this.#outbox?.acknowledge(message.seen);
    } else {
      const whole = message.piece === undefined ? message : this.assembler.add(message);
      if (whole) owner.received(whole);
    }
  }

  #explainFullBuffer(): { problem: string; fix: string } {
    const limit = this.#parts.settings.maxBufferedBytes;
    return {
      problem: `The send buffer is full: the peer has yet to read ${this.bufferedBytes} bytes, and the limit is ${limit}.`,
      fix: 'Try again later, or raise sockets.maxBufferedBytes.',
    };
  }

  #transmit(payloads: Payload[]): void {
    const { socket, transport, isClient } = this.#parts;
    // Nothing may follow a close frame.
    if (socket.readyState !== WebSocket.OPEN) return;
    const isSeveral = payloads.length > 1;
    if (isSeveral) transport.cork();
    for (const payload of payloads) {
      if (Array.isArray(payload)) writeRecord(transport, payload, isClient);
      else WebSocket.prototype.send.call(socket, payload, {});
    }
    if (isSeveral) transport.uncork();
  }

  #read(payload: Buffer, isBinary: boolean): void {
    if (this.#hasEnded) return;
    try {
      this.wire.read(payload, isBinary, this.maxIncomingBytes);
      // An app can listen to the socket too, and must then find the payload whole.
      if (this.#socket.listenerCount('message') === 1) free(payload);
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
    // An app may hold on to a connection that has ended, so its unfinished transfers are let go here.
    this.assembler = undefined;
    this.#outbox = undefined;
    stopCounting(this.#socket);
  }
}
