import { randomBytes } from 'node:crypto';
import {
  asMessage,
  parseMessages,
  PAST_LIMIT,
  restoreAttachments,
  type Encoded,
  type Format,
} from './encoding.ts';
import { cipherFor, decipherFor, decrypt, encrypt, KEY_BYTES, NONCE_BYTES, TAG_BYTES } from './gcm.ts';
import { closeCodes, Violation } from './violation.ts';
import type { Wire, WireSink } from './wire.ts';

const OVERHEAD = NONCE_BYTES + TAG_BYTES;

export function sealMessage(json: string, key: Buffer, iv: Buffer = randomBytes(NONCE_BYTES)): Buffer {
  const [ciphertext, tag] = encrypt(cipherFor(key, iv), Buffer.from(json));
  return Buffer.concat([iv, tag, ciphertext]);
}

export function openMessage(payload: Buffer, key: Buffer): Buffer | undefined {
  if (payload.length < OVERHEAD) return undefined;
  const decipher = decipherFor(key, payload.subarray(0, NONCE_BYTES));
  return decrypt(decipher, payload.subarray(OVERHEAD), payload.subarray(NONCE_BYTES, OVERHEAD));
}

function fromBase64(text: unknown): Buffer | undefined {
  return typeof text === 'string' ? Buffer.from(text, 'base64') : undefined;
}

/** Protocol 1 sends one JSON object in each WebSocket message, and encrypts each one separately. */
export class Protocol1 implements Wire {
  /** Becomes `base64` when the login shows that the peer understands attachments. */
  format: Format = 'plain';
  sessionKey: Buffer | undefined;
  keyIndex = 0;
  readonly queuedBytes = 0;
  /** The keys that the peer may be using. After its first message, only the key that it used is kept. */
  #keys: Buffer[];
  #sink: WireSink | undefined;

  /** With no keys, messages are plain text. */
  constructor(globalKeys: Buffer[]) {
    this.#keys = globalKeys;
  }

  get isEncrypted(): boolean {
    return this.#keys.length > 0;
  }

  start(sink: WireSink): void {
    this.#sink = sink;
    sink.ready();
  }

  /** Switches to the `sessionKey` from the login reply. */
  useSessionKey(base64: unknown): void {
    const key = fromBase64(base64);
    if (key?.length !== KEY_BYTES) throw new Violation('invalid session key');
    this.sessionKey = key;
    this.#keys = [key];
  }

  sizeOf(message: Encoded): number {
    return message.byteLength + (this.isEncrypted ? OVERHEAD : 0);
  }

  write({ json }: Encoded): void {
    const [key] = this.#keys;
    this.#sink?.transmit([key ? sealMessage(json, key) : json]);
  }

  flush(): void {}

  read(payload: Buffer, isBinary: boolean, maxBytes: number): void {
    if (payload.length > maxBytes) throw new Violation('message too large', closeCodes.tooLarge);
    const message = asMessage(
      this.isEncrypted
        ? parseMessages(this.#open(payload, isBinary), maxBytes, false)
        : this.#parse(payload, isBinary, maxBytes),
    );
    if (this.format === 'base64' && message.attachments !== undefined && !(PAST_LIMIT in message))
      restoreAttachments(message, fromBase64);
    this.#sink?.deliver(message);
  }

  #parse(payload: Buffer, isBinary: boolean, maxBytes: number): unknown {
    try {
      return parseMessages(payload, maxBytes, false);
    } catch (error) {
      throw isBinary ? new Violation('encryption is off here', closeCodes.protocolMismatch) : error;
    }
  }

  #open(payload: Buffer, isBinary: boolean): Buffer {
    if (!isBinary) throw new Violation('encryption is required', closeCodes.protocolMismatch);
    for (const key of this.#keys) {
      const plaintext = openMessage(payload, key);
      if (!plaintext) continue;
      if (this.#keys.length > 1) {
        this.keyIndex = this.#keys.indexOf(key);
        this.#keys = [key];
      }
      return plaintext;
    }
    throw this.sessionKey ? new Violation('invalid record') : new Violation('wrong key', closeCodes.wrongKey);
  }
}
