import { CodedError } from '@stonyx/internal';

export const errorCodes = [
  'NOT_CONNECTED',
  'UNKNOWN_COMMAND',
  'COMMAND_HIDDEN',
  'INVALID_INPUT',
  'NO_RESPONSE',
  'WAIT_TIMEOUT',
  'SIMULATOR_CLOSED',
  'SIMULATOR_FULL',
  'PORT_UNAVAILABLE',
  'APP_FAILED',
  'UNKNOWN_WORKER',
  'INVALID_ARGUMENT',
] as const;

export class SimulatorError extends CodedError<(typeof errorCodes)[number]> {}

/** Something that Discord's own client would not let a person send. */
export function invalidInput(problem: string, fix?: string): SimulatorError {
  return new SimulatorError('INVALID_INPUT', { problem, fix });
}
