import { readFileSync } from 'node:fs';
import { codeOf, messageOf, settingsFromEnvironment } from '@stonyx/internal';
import { HostError } from '../errors.ts';
import { log, setLogFormat } from '../log/log.ts';
import { parseEnv, type EnvFile } from './parse-env.ts';
import { settingsTable } from './host-settings.ts';

let isLoaded = false;

/** The `.env` of the working directory, if there is one. */
export function readEnvFile(): EnvFile | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync('.env');
  } catch (error) {
    // A folder called .env is usually a Python environment.
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'EISDIR') return undefined;
    throw new HostError('ENV_FILE_INVALID', {
      problem: `.env cannot be read (${messageOf(error)}).`,
      fix: 'Let this user read it, or remove it.',
    });
  }
  return parseEnv(bytes);
}

/** Adds `.env` to the environment, once. A variable that is already set wins, even if it is empty. */
export function loadEnvFile(): void {
  if (isLoaded) return;
  isLoaded = true;
  const file = readEnvFile();
  for (const { name, value } of file?.entries.toReversed() ?? []) process.env[name] ??= value;
  setLogFormat(settingsFromEnvironment({ logFormat: settingsTable.logFormat }).logFormat);
  for (const line of file?.skippedLines ?? []) {
    void log.warn(
      `Line ${line} of .env is ignored. Write it as NAME=value, or start it with # for a comment.`,
    );
  }
}
