import { snapshot, type Encoded, type Received } from './encoding.ts';
import { buildFrame, FRAME_OVERHEAD, FrameReader } from './frames.ts';
import { free, MIN_FREED_BYTES } from './free.ts';
import { KEY_BYTES, TAG_BYTES, type Sealed } from './gcm.ts';
import { Handshake, type CipherPair, type HandshakeRole } from './handshake.ts';
import { closeCodes, Violation } from './violation.ts';
import type { Wire, WireSink } from './wire.ts';

export const MAX_RECORD_BYTES = 65_535;

const MAX_PLAINTEXT_BYTES = MAX_RECORD_BYTES - TAG_BYTES;
const HANDSHAKE_BYTES = KEY_BYTES + TAG_BYTES;
// A batch is normally sent at the end of the tick. One that reaches either limit is sent at once, so that the
// peer can start on it.
const BATCH_MESSAGES = 32;
const BATCH_BYTES = 16_384;
/**
 * Ciphers are prepared ahead of time only after this many flushes, because they would waste memory on a quiet
 * link.
 */
const BUSY_AFTER_FLUSHES = 32;

/** A frame is encrypted as soon as it is built, so all those that are too short to free share this memory. */
const scratch = Buffer.alloc(MIN_FREED_BYTES);

export interface Protocol2Options {
  role: HandshakeRole;
  /** The pre-shared keys. An initiator uses the first, and a responder accepts any of them. */
  psks: Buffer[];
  prologue: Buffer;
}

/**
 * Protocol 2 starts with a Noise handshake. After it, frames are cut into encrypted records, and each
 * WebSocket message carries one record.
 */
export class Protocol2 implements Wire {
  readonly format = 'attached';
  keyIndex = 0;
  queuedBytes = 0;
  #queue: Encoded[] = [];
  #batchLength = 0;
  #flushes = 0;
  /** There is one handshake for each key that the peer may hold. */
  #handshakes: Handshake[];
  #channel: CipherPair | undefined;
  #sink: WireSink | undefined;
  readonly #role: HandshakeRole;
  readonly #reader = new FrameReader();
  readonly #deliver = (message: Received): void => this.#sink?.deliver(message);

  constructor({ role, psks, prologue }: Protocol2Options) {
    this.#role = role;
    this.#handshakes = psks.map(psk => new Handshake({ role, psk, prologue }));
  }

  get sessionKey(): Buffer | undefined {
    return this.#channel?.exportedKey;
  }

  start(sink: WireSink): void {
    this.#sink = sink;
    if (this.#role === 'initiator') this.#writeHandshake(this.#handshakes[0]);
  }

  sizeOf(message: Encoded): number {
    const frameBytes = FRAME_OVERHEAD + message.byteLength;
    return frameBytes + Math.ceil(frameBytes / MAX_PLAINTEXT_BYTES) * TAG_BYTES;
  }

  write(message: Encoded, isRider = false): void {
    this.queuedBytes += this.sizeOf(message);
    const isFull = !isRider && (++this.#batchLength >= BATCH_MESSAGES || this.queuedBytes >= BATCH_BYTES);
    this.#queue.push(isFull ? message : snapshot(message));
    if (isFull) this.flush();
  }

  flush(): void {
    if (this.#queue.length === 0 || !this.#channel) return;
    const { sealer, opener } = this.#channel;
    const frame = buildFrame(this.#queue, scratch);
    this.#queue = [];
    this.#batchLength = 0;
    this.queuedBytes = 0;

    const records: Sealed[] = [];
    for (let start = 0; start < frame.length; start += MAX_PLAINTEXT_BYTES) {
      const fits = frame.length <= MAX_PLAINTEXT_BYTES;
      records.push(sealer.sealInParts(fits ? frame : frame.subarray(start, start + MAX_PLAINTEXT_BYTES)));
    }
    free(frame);
    this.#sink?.transmit(records);

    if (++this.#flushes < BUSY_AFTER_FLUSHES) return;
    opener.prepare();
    sealer.prepare();
  }

  read(payload: Buffer, isBinary: boolean, maxBytes: number): void {
    if (!isBinary || payload.length > MAX_RECORD_BYTES) throw new Violation('invalid record');
    if (!this.#channel) return this.#readHandshake(payload);
    const plaintext = this.#channel.opener.open(payload);
    if (!plaintext) throw new Violation('invalid record');
    this.#reader.read(plaintext, maxBytes, this.#deliver);
  }

  #writeHandshake(handshake: Handshake | undefined): void {
    const message = handshake?.write();
    if (!message) throw new Violation('invalid handshake');
    this.#sink?.transmit([message]);
  }

  #readHandshake(payload: Buffer): void {
    if (payload.length !== HANDSHAKE_BYTES) throw new Violation('invalid handshake');
    const handshake = this.#handshakes.find(candidate => candidate.read(payload));
    if (handshake) this.keyIndex = this.#handshakes.indexOf(handshake);
    // This discards the ephemeral keys, so that recorded traffic cannot be decrypted later.
    this.#handshakes = [];
    if (!handshake) throw new Violation('wrong key', closeCodes.wrongKey);
    if (this.#role === 'responder') this.#writeHandshake(handshake);
    this.#channel = handshake.split();
    this.#sink?.ready();
  }
}
