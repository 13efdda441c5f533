export interface Explanation {
  /** What went wrong. It names the file, setting or value at fault. */
  problem: string;
  /** What to do next. */
  fix?: string;
  cause?: unknown;
}

/** An error that a person can act on. Its message is enough, so it is logged without a stack. */
export class CodedError<Code extends string = string> extends Error {
  readonly code: Code;
  readonly problem: string;
  readonly fix: string | undefined;

  constructor(code: Code, { problem, fix, cause }: Explanation) {
    super(fix ? `${problem} ${fix}` : problem, cause === undefined ? undefined : { cause });
    this.name = new.target.name;
    this.code = code;
    this.problem = problem;
    this.fix = fix;
  }
}

export const sharedErrorCodes = [
  'INVALID_SETTING',
  'IMPORT_FAILED',
  'DUPLICATE_NAME',
  'FOLDER_UNREADABLE',
  'PACKAGE_MISSING',
  'REDIS_UNAVAILABLE',
  'STORED_DATA_UNREADABLE',
] as const;

export class StonyxError extends CodedError<(typeof sharedErrorCodes)[number]> {}
