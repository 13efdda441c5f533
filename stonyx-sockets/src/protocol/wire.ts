import type { Encoded, Format, Received } from './encoding.ts';

/** Where a wire's output goes. */
export interface WireSink {
  /** WebSocket messages to send, in order. Strings go as text. */
  transmit(payloads: (Buffer | string)[]): void;
  deliver(message: Received): void;
  /** Messages can be written from now on. */
  ready(): void;
}

/** One protocol, as a converter between messages and WebSocket payloads. It does no I/O. */
export interface Wire {
  readonly format: Format;
  readonly sessionKey: Buffer | undefined;
  /** Written, and not yet transmitted. */
  readonly queuedBytes: number;
  start(sink: WireSink): void;
  /** The size of a message sent on its own, after encoding and encryption. */
  sizeOf(message: Encoded): number;
  write(message: Encoded): void;
  flush(): void;
  /** Throws a `Violation` on anything that an honest peer would not have sent. */
  read(payload: Buffer, isBinary: boolean, maxBytes: number): void;
}
