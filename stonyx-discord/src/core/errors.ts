import { CodedError } from '@stonyx/internal';
import { serverSettingsErrorCodes } from '../features/server-settings/error-codes.ts';

export const errorCodes = [
  'INVALID_DEFINITION',
  'INVALID_USAGE',
  'INVALID_CUSTOM_ID',
  'UNKNOWN_EVENT',
  'TOKEN_MISSING',
  'TOKEN_INVALID',
  'INTENTS_REFUSED',
  'LOGIN_FAILED',
  'NOT_CONNECTED',
  'BAD_TARGET',
  'MODAL_TOO_LATE',
  'CANNOT_RESPOND',
  'COOLDOWNS_FULL',
  'REGISTRATION_FAILED',
  'UNKNOWN_COMMAND',
  'BAD_ARGUMENT',
  ...serverSettingsErrorCodes,
] as const;

export class DiscordError extends CodedError<(typeof errorCodes)[number]> {}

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
