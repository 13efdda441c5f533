export const closeCodes = {
  normal: 1000,
  goingAway: 1001,
  badMessage: 1002,
  /** Reported when a close frame had no code. This code is never sent. */
  unstated: 1005,
  /** Reported when a link ended without a close frame. This code is never sent. */
  lost: 1006,
  tooLarge: 1009,
  serverError: 1011,
  tryAgainLater: 1013,
  wrongKey: 4001,
  protocolMismatch: 4002,
  loginRefused: 4003,
  tokenRefused: 4004,
  tokenRevoked: 4005,
  loginTimeout: 4008,
} as const;

/**
 * Thrown when a peer breaks the protocol. The link closes with `closeCode`, and with the message as its
 * reason.
 */
export class Violation extends Error {
  readonly closeCode: number;

  constructor(reason: string, closeCode: number = closeCodes.badMessage) {
    super(reason);
    this.closeCode = closeCode;
  }
}
