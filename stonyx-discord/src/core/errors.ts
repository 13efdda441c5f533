import { CodedError } from '@stonyx/internal';

export const coreErrorCodes = [
  'INVALID_DEFINITION',
  'INVALID_USAGE',
  'INVALID_CUSTOM_ID',
  'TOKEN_MISSING',
  'TOKEN_INVALID',
  'INTENTS_REFUSED',
  'LOGIN_FAILED',
  'NOT_CONNECTED',
  'BAD_TARGET',
  'MODAL_TOO_LATE',
  'CANNOT_RESPOND',
  'COOLDOWNS_FULL',
  'UNKNOWN_COMMAND',
  'BAD_ARGUMENT',
] as const;

/** runtime/error-codes.ts adds the codes of the features. */
export interface ErrorCodes extends Record<(typeof coreErrorCodes)[number], true> {}

/**
 * A mistake in the app or its set-up. `problem` says what is wrong, and `fix` says what to do.
 *
 * @example
 * if (error instanceof DiscordError && error.code === 'NOT_CONNECTED') await bot.ready;
 */
export class DiscordError extends CodedError<keyof ErrorCodes> {}

export function invalidDefinition(problem: string, fix?: string): DiscordError {
  return new DiscordError('INVALID_DEFINITION', { problem, fix });
}

/** Runs `build`, and puts the file's name in front of any fault that it finds in a definition. */
export function inFile<Result>(file: string, build: () => Result): Result {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof DiscordError)) throw error;
    const { code, problem, fix, cause } = error;
    throw new DiscordError(code, { problem: `${file}: ${problem}`, fix, cause });
  }
}
