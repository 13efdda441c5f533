// The failures that travel in a reply.
import { isRecord, messageOf, printable, redact } from '@stonyx/internal';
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
/** Leaves room for the rest of the reply under the smallest message limit. */
const MAX_TEXT_BYTES = 800;

/**
 * Our own verdict on a request, whose code goes to the caller. Whatever a handler throws, even the error
 * of a request of its own, is `HANDLER_FAILED`: a stray `NOT_SENT` would get a job run twice.
 */
export class Refusal extends SocketError {}

export function describeFailure(error: unknown): { code: SocketErrorCode; message: string } {
  // Some libraries put an object in an error's message.
  const text: unknown = messageOf(error);
  let message = printable(redact(messageOf(text)), MAX_TEXT_LENGTH);
  while (Buffer.byteLength(JSON.stringify(message)) > MAX_TEXT_BYTES) message = `${message.slice(0, -50)}…`;
  return { code: error instanceof Refusal ? error.code : 'HANDLER_FAILED', message };
}

export function readFailure(failure: unknown, name: string, peerName: string): SocketError {
  const { code, message } = isRecord(failure) ? failure : {};
  const text = typeof message === 'string' ? printable(message, MAX_TEXT_LENGTH + 1) : 'No reason was given.';
  return new SocketError(TRAVELLING_CODES.find(known => known === code) ?? 'HANDLER_FAILED', {
    problem: `"${printable(name)}" failed on ${peerName}: ${text}`,
  });
}
