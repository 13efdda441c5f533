import { translatorOf, type MessageKey, type MessageValues, type Translate } from '../../core/wording.ts';
import { relayWording } from './wording.ts';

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
  REFUSED: 'relayRefused',
  UNKNOWN_HANDLER: 'relayUnknownHandler',
  INVALID_DATA: 'relayInvalidData',
  TOO_LARGE: 'relayTooLarge',
  RESULT_TOO_LARGE: 'relayResultTooLarge',
  RESULT_MALFORMED: 'relayResultMalformed',
  INTERRUPTED: 'relayInterrupted',
  INVALID_ARGUMENT: 'commandFailed',
} as const satisfies Record<string, MessageKey>;

export type FailureCode = keyof typeof failureMessages;

/** A sentence that says more than the one for its failure's code. */
export type ExactMessage = [key: MessageKey, values?: MessageValues];

const builtIn = translatorOf(relayWording);

/** An app that has reworded the code's sentence, but not the exact one, keeps its own words and language. */
export function failureText(code: FailureCode, exact: ExactMessage | undefined, t: Translate): string {
  const key = failureMessages[code];
  const isOwnKept = !exact || (t(key) !== builtIn(key) && t(...exact) === builtIn(...exact));
  return isOwnKept ? t(key) : t(...exact);
}

export function isFailureCode(code: unknown): code is FailureCode {
  return typeof code === 'string' && Object.hasOwn(failureMessages, code);
}
