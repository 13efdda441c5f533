import { CodedError } from '@stonyx/internal';
import { jobErrorCodes } from './jobs/error-codes.ts';

export const errorCodes = [
  'NO_WORKER',
  'QUEUE_FULL',
  'TIMEOUT',
  'CANCELLED',
  'NOT_SENT',
  'OUTCOME_UNKNOWN',
  'HANDLER_FAILED',
  'REFUSED',
  'UNKNOWN_HANDLER',
  'TOO_LARGE',
  'INVALID_DATA',
  'INVALID_ARGUMENT',
  'NOT_STARTED',
  'AUTH_HANDLER_MISSING',
  'INVALID_HANDLER',
  'PORT_IN_USE',
  'LISTEN_FAILED',
  'CONNECT_FAILED',
  'WRONG_KEY',
  'LOGIN_REFUSED',
  'INVALID_TOKEN',
  'TOKEN_REFUSED',
  'TOKENS_UNAVAILABLE',
  'PROTOCOL_MISMATCH',
  'SETTINGS_CONFLICT',
  'INVALID_CERTIFICATE',
  'PROGRAM_MISSING',
  'PROGRAM_FAILED',
  'DOWNLOAD_FAILED',
  'PACK_FAILED',
  ...jobErrorCodes,
] as const;

export type SocketErrorCode = (typeof errorCodes)[number];

/**
 * The error for every failure of this package. Check its `code`, because the wording of a message may change.
 *
 * @example
 * try {
 *   await server.dispatch('resize', { width: 200 });
 * } catch (error) {
 *   if (!(error instanceof SocketError) || error.code !== 'NO_WORKER') throw error;
 *   console.log('No worker is online.');
 * }
 */
export class SocketError extends CodedError<SocketErrorCode> {}
