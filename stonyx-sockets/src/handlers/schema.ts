import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isThenable } from '../requests/hooks.ts';
import { RequestRejection } from '../requests/rejection.ts';

const MAX_ISSUES_SHOWN = 3;

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return (
    typeof (value as Partial<StandardSchemaV1> | null | undefined)?.['~standard']?.validate === 'function'
  );
}

function describeIssue({ path = [], message }: StandardSchemaV1.Issue): string {
  const keys = path.map(segment => String(typeof segment === 'object' ? segment.key : segment));
  return keys.length > 0 ? `${keys.join('.')}: ${message}` : message;
}

function outputOf(result: StandardSchemaV1.Result<unknown>): unknown {
  if (!result.issues) return result.value;
  const shown = result.issues.slice(0, MAX_ISSUES_SHOWN).map(describeIssue);
  const hidden = result.issues.length - shown.length;
  throw new RequestRejection('INVALID_DATA', {
    problem: `Its input is not valid (${shown.join('; ')}${hidden > 0 ? `; and ${hidden} more` : ''}).`,
  });
}

/** Calls `run` with the checked input. It returns a promise only if the schema or `run` does. */
export function withValidInput(
  schema: StandardSchemaV1,
  data: unknown,
  run: (input: unknown) => unknown,
): unknown {
  const result = schema['~standard'].validate(data);
  return isThenable(result) ? Promise.resolve(result).then(outputOf).then(run) : run(outputOf(result));
}
