import type { Explanation } from '../errors/coded-error.ts';
import { codeOf, messageOf } from '../errors/unknown-values.ts';
import { printable } from '../log/printable.ts';

const START_AFRESH = 'move the folder away to start with an empty store';

/** A reason why the store cannot be used. Its `problem` continues the words "The store in <folder>". */
export class StoreProblem extends Error implements Explanation {
  readonly problem: string;
  readonly fix: string;

  constructor(problem: string, fix: string) {
    super(problem);
    this.problem = problem;
    this.fix = fix;
  }
}

export function damaged(detail: string): StoreProblem {
  return new StoreProblem(`is damaged (${detail}).`, `To keep jobs on disk again, ${START_AFRESH}.`);
}

export function inUse(): StoreProblem {
  return new StoreProblem(
    'is in use by another process.',
    'Stop that process, or give each its own folder. To run several together, use Redis.',
  );
}

export function fromLaterRelease(format: number): StoreProblem {
  return new StoreProblem(
    `has format ${format}, which a later release wrote.`,
    `Run that release, or ${START_AFRESH}.`,
  );
}

export function sealedWithAnotherKey(): StoreProblem {
  return new StoreProblem('was sealed with another key.', `Put the earlier key back, or ${START_AFRESH}.`);
}

export function moduleMissing(error: unknown): StoreProblem {
  const [reason = ''] = messageOf(error).trim().split('\n');
  return new StoreProblem(
    `needs the package classic-level, which did not load (${printable(reason, 200)}).`,
    'Run "npm install" on this machine, with optional dependencies.',
  );
}

/** Sorts an error of LevelDB or of the file system into one of the problems above. */
export function explain(error: unknown): StoreProblem {
  if (error instanceof StoreProblem) return error;
  const cause = error instanceof Error && error.cause ? error.cause : error;
  const detail = printable(messageOf(cause), 300);
  if (codeOf(cause) === 'LEVEL_LOCKED') return inUse();
  if (codeOf(cause) === 'LEVEL_CORRUPTION') return damaged(detail);
  if (codeOf(cause) === 'STORED_DATA_UNREADABLE') return damaged('a record was altered');
  if (codeOf(cause) === 'EEXIST' || codeOf(cause) === 'ENOTDIR') {
    return new StoreProblem(
      'cannot be made, because a file is in the way of that folder.',
      'Move that file, or set discord.relayDir to a folder, and restart.',
    );
  }
  return new StoreProblem(
    `cannot be written or read (${detail}).`,
    'Check that this user may write there and that the disk has room, and restart.',
  );
}
