import { EventEmitter } from 'node:events';
import type { WebSocket } from 'ws';
import { DelayLine } from '../network/delay-line.ts';
import type { Network } from '../network/network.ts';
import { realTimers } from '../world/waits.ts';
import { asText, type Encoder } from './compression.ts';

const PING_AGAIN_MS = 100;
/** A client need not answer pings. */
const MAX_HOLD_MS = 1000;

interface SocketEvents {
  message: [bytes: Buffer];
  pong: [mark: string];
  close: [code: number];
}

/** Discord's end of a gateway connection, with the network's latency in both directions. */
export class GatewaySocket extends EventEmitter<SocketEvents> {
  encode: Encoder = asText;
  readonly #socket: WebSocket;
  readonly #outgoing: DelayLine;
  #delayedBytes = 0;
  #isClosing = false;
  #held: (() => void)[] | undefined;

  constructor(socket: WebSocket, network: Network) {
    super();
    this.#socket = socket;
    this.#outgoing = new DelayLine(network);
    const incoming = new DelayLine(network);
    socket.on('error', () => socket.terminate());
    socket.on('message', data => incoming.push(() => this.emit('message', data as Buffer)));
    socket.on('pong', data => incoming.push(() => this.emit('pong', String(data))));
    socket.on('close', code => incoming.push(() => this.emit('close', code)));
  }

  get isOpen(): boolean {
    return !this.#isClosing && this.#socket.readyState === this.#socket.OPEN;
  }

  get unreadBytes(): number {
    return this.#delayedBytes + this.#socket.bufferedAmount;
  }

  send(frame: string): void {
    const data = this.encode(frame);
    this.#delayedBytes += data.length;
    this.#inTurn(() => {
      this.#delayedBytes -= data.length;
      this.#socket.send(data);
    });
  }

  ping(mark: string): void {
    this.#inTurn(() => this.#socket.ping(mark));
  }

  /** Pings until the client answers, which shows that it is reading frames. */
  onceReading(listener: () => void): void {
    let timer: NodeJS.Timeout | undefined;
    const ping = (): void => {
      if (!this.isOpen) return;
      this.ping('hello');
      timer = realTimers.setTimeout(ping, PING_AGAIN_MS).unref();
    };
    this.once('pong', () => {
      realTimers.clearTimeout(timer);
      listener();
    });
    ping();
  }

  /** Holds back what follows until the client has read all that was sent, so that the two never come in one read. */
  holdUntilRead(): void {
    if (this.#held) return;
    this.ping('hold');
    const held: (() => void)[] = (this.#held = []);
    const release = (mark = 'hold'): void => {
      if (mark !== 'hold') return;
      realTimers.clearTimeout(timer);
      this.off('pong', release);
      this.#held = undefined;
      for (const step of held) this.#outgoing.push(step);
    };
    const timer = realTimers.setTimeout(() => release(), MAX_HOLD_MS).unref();
    this.on('pong', release);
  }

  close(code: number, reason?: string): void {
    this.#isClosing = true;
    this.#inTurn(() => this.#socket.close(code, reason));
  }

  /** Cuts the connection at once. Frames that are still on their way are lost. */
  terminate(): void {
    this.#socket.terminate();
  }

  #inTurn(step: () => void): void {
    if (this.#held) this.#held.push(step);
    else this.#outgoing.push(step);
  }
}
