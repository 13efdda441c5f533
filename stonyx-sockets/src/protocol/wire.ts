import type { Encoded, Format, Received } from './encoding.ts';
import type { Sealed } from './gcm.ts';

/** One WebSocket message. A string is sent as text, and a record of protocol 2 comes in its two parts. */
export type Payload = Buffer | string | Sealed;

/** Receives the output of a `Wire`. */
export interface WireSink {
  /** Sends these WebSocket messages, in order. */
  transmit(payloads: Payload[]): void;
  deliver(message: Received): void;
  /** Called when the wire is ready for messages to be written. */
  ready(): void;
}

/** Converts between messages and WebSocket payloads for one protocol. It does no I/O. */
export interface Wire {
  readonly format: Format;
  readonly sessionKey: Buffer | undefined;
  /** Which of the keys the peer turned out to hold. It is 0 until that is known. */
  readonly keyIndex: number;
  /** The number of bytes that have been written but not yet transmitted. */
  readonly queuedBytes: number;
  start(sink: WireSink): void;
  /** The size of a message sent on its own, after encoding and encryption. */
  sizeOf(message: Encoded): number;
  /** A `rider`, such as a mark, joins the batch without counting towards its length. */
  write(message: Encoded, isRider?: boolean): void;
  flush(): void;
  /** Throws a `Violation` on anything that an honest peer would not have sent. It keeps no part of `payload`. */
  read(payload: Buffer, isBinary: boolean, maxBytes: number): void;
}
