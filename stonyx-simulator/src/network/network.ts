import type { Duplex } from 'node:stream';
import { performance } from 'node:perf_hooks';
import { realTimers } from '../world/waits.ts';

/** One round trip for TCP, and one for TLS 1.3. */
const HANDSHAKE_ROUND_TRIPS = 2;
/** Uploads take turns of this length, so that a small request does not wait for the whole of a large one. */
const UPLOAD_TURN_MS = 50;

async function sleep(milliseconds: number): Promise<void> {
  if (milliseconds > 0) await new Promise(resolve => realTimers.setTimeout(resolve, milliseconds).unref());
}

/** The distance between the bot and Discord. It reads the conditions at each use, so they can change. */
export class Network {
  readonly #conditions: { latency: number; uploadSpeed: number };
  readonly #handshakeEnds = new WeakMap<Duplex, number>();
  #uplinkFreeAt = 0;

  constructor(conditions: { latency: number; uploadSpeed: number }) {
    this.#conditions = conditions;
  }

  get oneWayMs(): number {
    return this.#conditions.latency / 2;
  }

  /** True when nothing needs to be delayed, so that callers can skip their waits. */
  get isInstant(): boolean {
    return this.#conditions.latency === 0 && this.#conditions.uploadSpeed === Infinity;
  }

  startHandshake(socket: Duplex): void {
    this.#handshakeEnds.set(socket, performance.now() + HANDSHAKE_ROUND_TRIPS * this.#conditions.latency);
  }

  /**
   * Waits as long as a request of this size takes to reach Discord. Resolves with false if the client hung up
   * before its last byte left. The caller has already read the bytes: had it read them slowly, the kernel's
   * buffers would hide the hang-up until the whole request had arrived.
   */
  async carryRequest(socket: Duplex, bytes: number): Promise<boolean> {
    await sleep((this.#handshakeEnds.get(socket) ?? 0) - performance.now());
    let unsent = bytes;
    while (unsent > 0 && socket.writable) unsent -= await this.#uploadTurn(unsent);
    if (!socket.writable) return false;
    await sleep(this.oneWayMs);
    return true;
  }

  carryResponse(): Promise<void> {
    return sleep(this.oneWayMs);
  }

  /** Resolves with the number of bytes that went out in this turn. */
  async #uploadTurn(unsent: number): Promise<number> {
    const bytesPerMs = this.#conditions.uploadSpeed / 1000;
    if (bytesPerMs === Infinity) return unsent;
    const bytes = Math.min(unsent, bytesPerMs * UPLOAD_TURN_MS);
    const now = performance.now();
    this.#uplinkFreeAt = Math.max(this.#uplinkFreeAt, now) + bytes / bytesPerMs;
    await sleep(this.#uplinkFreeAt - now);
    return bytes;
  }
}
