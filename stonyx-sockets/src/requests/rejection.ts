// This file turns an error into the `error` field of a reply, and back.
import { isRecord, isRefusal, messageOf, printable, redact } from '@stonyx/internal';
import { SocketError, type SocketErrorCode } from '../errors.ts';

const TRAVELLING_CODES: readonly SocketErrorCode[] = [
  'HANDLER_FAILED',
  'UNKNOWN_HANDLER',
  'INVALID_DATA',
  'TOO_LARGE',
  'NOT_SENT',
  'OUTCOME_UNKNOWN',
];
export const MAX_TEXT_LENGTH = 500;
const MAX_REFUSAL_LENGTH = 2000;
/** This limit leaves room for the rest of the reply, even under the smallest message limit. */
const MAX_TEXT_BYTES = 800;

/**
 * A failure that this package reports itself, such as an unknown handler. Only these errors send their own
 * code to the caller. Anything that a handler throws is sent as `HANDLER_FAILED`, even a `SocketError` from a
 * request that it made, because passing on a `NOT_SENT` would make the pool run the job twice.
 */
export class RequestRejection extends SocketError {}

function shorten(text: string, maxLength: number): string {
  return text.length > maxLength ? `${text.slice(0, maxLength - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

/** `fits` says whether the link can carry a refusal of that text, which may be longer than other failures. */
export function describeFailure(
  error: unknown,
  fits: (text: string) => boolean = text => Buffer.byteLength(JSON.stringify(text)) <= MAX_TEXT_BYTES,
): { code: SocketErrorCode; message: string } {
  if (isRefusal(error)) {
    let message = shorten(redact(messageOf(error.message)), MAX_REFUSAL_LENGTH);
    while (message.length > 50 && !fits(message)) message = shorten(message, message.length - 49);
    return { code: 'REFUSED', message };
  }
  // Some libraries put an object in an error's message.
  const text: unknown = messageOf(error);
  let message = printable(redact(messageOf(text)), MAX_TEXT_LENGTH);
  while (Buffer.byteLength(JSON.stringify(message)) > MAX_TEXT_BYTES) message = `${message.slice(0, -50)}…`;
  return { code: error instanceof RequestRejection ? error.code : 'HANDLER_FAILED', message };
}

export function readFailure(failure: unknown, name: string, peerName: string): SocketError {
  const { code, message } = isRecord(failure) ? failure : {};
  if (code === 'REFUSED' && typeof message === 'string')
    return new SocketError(code, { problem: shorten(message, MAX_REFUSAL_LENGTH) });
  const text = typeof message === 'string' ? printable(message, MAX_TEXT_LENGTH + 1) : 'No reason was given.';
  return new SocketError(TRAVELLING_CODES.find(known => known === code) ?? 'HANDLER_FAILED', {
    problem: `"${printable(name)}" failed on ${peerName}: ${text}`,
  });
}
