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
  close: [code: number];
}

interface PongWait {
  /** Repeats the ping at this interval, for a client that may miss one. */
  pingAgainMs?: number;
  /** After this long, the listener is called without an answer. */
  giveUpMs?: number;
}

/** Discord's end of a gateway connection, with the network's latency in both directions. */
export class GatewaySocket extends EventEmitter<SocketEvents> {
  encode: Encoder = asText;
  readonly #socket: WebSocket;
  readonly #outgoing: DelayLine;
  #delayedBytes = 0;
  #isClosing = false;
  #held: (() => void)[] | undefined;
  /** What waits for a pong, by the mark of its ping. */
  readonly #pongListeners = new Map<string, () => void>();
  #pings = 0;

  constructor(socket: WebSocket, network: Network) {
    super();
    this.#socket = socket;
    this.#outgoing = new DelayLine(network);
    const incoming = new DelayLine(network);
    socket.on('error', () => socket.terminate());
    socket.on('message', data => incoming.push(() => this.emit('message', data as Buffer)));
    socket.on('pong', data => incoming.push(() => this.#pongListeners.get(String(data))?.()));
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

  /**
   * Pings, and calls the listener once the client has answered, and so has read all that was sent before. Returns a
   * function that ends the wait.
   */
  onceRead(listener: () => void, { pingAgainMs, giveUpMs }: PongWait = {}): () => void {
    const mark = String(++this.#pings);
    let pingTimer: NodeJS.Timeout | undefined;
    const stop = (): void => {
      this.#pongListeners.delete(mark);
      realTimers.clearTimeout(pingTimer);
      realTimers.clearTimeout(deadline);
    };
    const finish = (): void => {
      stop();
      listener();
    };
    const ping = (): void => {
      if (!this.isOpen) return;
      this.#inTurn(() => this.#socket.ping(mark));
      if (pingAgainMs) pingTimer = realTimers.setTimeout(ping, pingAgainMs).unref();
    };
    const deadline = giveUpMs ? realTimers.setTimeout(finish, giveUpMs).unref() : undefined;
    this.#pongListeners.set(mark, finish);
    ping();
    return stop;
  }

  /** Pings until the client answers, which shows that it is reading frames. */
  onceReading(listener: () => void): void {
    this.onceRead(listener, { pingAgainMs: PING_AGAIN_MS });
  }

  /** Holds back what follows until the client has read all that was sent, so that the two never come in one read. */
  holdUntilRead(): void {
    if (this.#held) return;
    const held: (() => void)[] = [];
    const release = (): void => {
      this.#held = undefined;
      for (const step of held) this.#outgoing.push(step);
    };
    this.onceRead(release, { giveUpMs: MAX_HOLD_MS });
    // The hold begins after the ping, which would otherwise be held too.
    this.#held = held;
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
