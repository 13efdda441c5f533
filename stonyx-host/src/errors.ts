import { CodedError } from '@stonyx/internal';

export const errorCodes = [
  'USAGE',
  'ENV_FILE_INVALID',
  'CONFIG_INVALID',
  'MANIFEST_INVALID',
  'ENTRY_NOT_FOUND',
  'NOT_INITIALIZED',
  'MODULE_INVALID',
  'MODULE_NOT_LOADED',
  'SECOND_HOST',
  'BOOT_TIMEOUT',
  'LOG_TYPE_INVALID',
  'TEST_RUNNER_MISSING',
  'FILE_EXISTS',
  'INSTALL_FAILED',
] as const;

export class HostError extends CodedError<(typeof errorCodes)[number]> {}
