import type { MessageKey } from '../../core/wording.ts';

/** Why a relayed command had no result, and what its user is told. The details go to the log alone. */
export const failureMessages = {
  NO_WORKER: 'relayNoWorker',
  QUEUE_FULL: 'relayQueueFull',
  TOO_MANY_JOBS: 'relayTooManyJobs',
  TIMEOUT: 'relayTimeout',
  CANCELLED: 'relayCancelled',
  NOT_SENT: 'relayNotSent',
  OUTCOME_UNKNOWN: 'relayOutcomeUnknown',
  HANDLER_FAILED: 'relayHandlerFailed',
  UNKNOWN_HANDLER: 'relayUnknownHandler',
  INVALID_DATA: 'relayInvalidData',
  TOO_LARGE: 'relayTooLarge',
  RESULT_TOO_LARGE: 'relayResultTooLarge',
  RESULT_MALFORMED: 'relayResultMalformed',
  INTERRUPTED: 'relayInterrupted',
  INVALID_ARGUMENT: 'commandFailed',
} as const satisfies Record<string, MessageKey>;

export type FailureCode = keyof typeof failureMessages;

export function isFailureCode(code: unknown): code is FailureCode {
  return typeof code === 'string' && Object.hasOwn(failureMessages, code);
}
