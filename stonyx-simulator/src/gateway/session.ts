import { randomUUID } from 'node:crypto';
import { GatewayCloseCodes } from 'discord-api-types/v10';
import { pushRecent } from '../world/recent.ts';
import { shardOf } from '../world/snowflakes.ts';
import type { GatewaySocket } from './gateway-socket.ts';

export interface Identify {
  readonly intents: number;
  /** The shard's id, and the shard count. */
  readonly shard: readonly [number, number];
}

const MAX_REPLAYED_EVENTS = 2000;
const MAX_UNREAD_BYTES = 64 * 2 ** 20;

/** One login. It outlives its connection, so that a resume can replay what was missed. */
export class Session {
  readonly id = randomUUID();
  readonly identify: Identify;
  socket: GatewaySocket | undefined;
  #sequence = 0;
  readonly #sent: string[] = [];

  constructor(identify: Identify, socket: GatewaySocket) {
    this.identify = identify;
    this.socket = socket;
  }

  get isConnected(): boolean {
    return this.socket?.isOpen ?? false;
  }

  has(intent: number): boolean {
    return (this.identify.intents & intent) === intent;
  }

  serves(guildId: string | undefined): boolean {
    const [shard, count] = this.identify.shard;
    return shardOf(guildId, count) === shard;
  }

  send(event: string, data: object): void {
    const frame = JSON.stringify({ op: 0, t: event, s: ++this.#sequence, d: data });
    pushRecent(this.#sent, frame, MAX_REPLAYED_EVENTS);
    if (!this.socket || !this.isConnected) return;
    if (this.socket.unreadBytes > MAX_UNREAD_BYTES) this.socket.close(GatewayCloseCodes.SessionTimedOut);
    else this.socket.send(frame);
  }

  /** False when the events after `sequence` are no longer all kept. */
  resume(socket: GatewaySocket, sequence: number): boolean {
    const missed = this.#sequence - sequence;
    if (missed < 0 || missed > this.#sent.length) return false;
    this.socket?.terminate();
    this.socket = socket;
    for (const frame of this.#sent.slice(this.#sent.length - missed)) socket.send(frame);
    this.send('RESUMED', {});
    return true;
  }
}
