export const closeCodes = {
  normal: 1000,
  goingAway: 1001,
  badMessage: 1002,
  /** Stands for a close frame with no code. Never sent. */
  unstated: 1005,
  /** Stands for a link that ended with no close frame. Never sent. */
  lost: 1006,
  tooLarge: 1009,
  serverError: 1011,
  wrongKey: 4001,
  protocolMismatch: 4002,
  loginRefused: 4003,
  loginTimeout: 4008,
} as const;

/** A peer broke the protocol. The link closes with this code, and the message as its reason. */
export class Violation extends Error {
  readonly closeCode: number;

  constructor(reason: string, closeCode: number = closeCodes.badMessage) {
    super(reason);
    this.closeCode = closeCode;
  }
}
