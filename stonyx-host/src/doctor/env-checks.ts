import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import type { Finding } from '@stonyx/internal';
import { readEnvFile } from '../config/env-file.ts';

/** Names that .env often gets by mistake, for example from an editor that hides extensions. */
const MISNAMED = ['.env.txt', 'env', 'env.txt', '.ENV'];
const READABLE_BY_OTHERS = 0o004;
const GIT_NOT_IGNORED = 1;

/** Checks the .env file. The findings name variables and lines, and never show a value. */
export function* checkEnvFile(): Iterable<Finding> {
  const file = readEnvFile();
  if (!file) {
    const misnamed = MISNAMED.find(name => existsSync(name) && statSync(name).isFile());
    yield misnamed
      ? {
          status: 'warning',
          text: `There is no .env, but there is a file called ${misnamed}.`,
          fix: 'Rename it to .env.',
        }
      : {
          status: 'info',
          text: 'There is no .env, so settings come from the environment and the config file.',
        };
    return;
  }

  const latest = new Map(file.entries.map(entry => [entry.name, entry]));
  yield { status: 'ok', text: `.env sets ${latest.size} variable${latest.size === 1 ? '' : 's'}.` };
  for (const line of file.skippedLines) {
    yield { status: 'warning', text: `Line ${line} of .env is ignored.`, fix: 'Write it as NAME=value.' };
  }
  for (const { name, value, line } of file.entries) {
    const winner = latest.get(name)?.line;
    if (winner !== line) {
      yield {
        status: 'warning',
        text: `${name} is on lines ${line} and ${winner} of .env, and the later one counts.`,
        fix: 'Remove one.',
      };
    } else if (process.env[name] !== value) {
      yield {
        status: 'warning',
        text: `${name} is also set in the environment, which outranks .env.`,
        fix: 'Unset it to use the value in .env.',
      };
    }
  }

  if (spawnSync('git', ['check-ignore', '--quiet', '.env'], { timeout: 5000 }).status === GIT_NOT_IGNORED) {
    yield {
      status: 'warning',
      text: 'Git does not ignore .env, so its secrets can be committed.',
      fix: 'Add .env to .gitignore. If it is already committed, run "git rm --cached .env" and replace the secrets.',
    };
  }
  if (process.platform !== 'win32' && statSync('.env').mode & READABLE_BY_OTHERS) {
    yield {
      status: 'warning',
      text: 'Every user of this machine can read .env.',
      fix: 'Run "chmod 600 .env".',
    };
  }
}
