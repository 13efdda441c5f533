// Checks request bodies, and words their faults as Discord's "Invalid Form Body".
import { z } from 'zod';
import { isSnowflake } from '../world/snowflakes.ts';
import { apiError, type ApiError } from './api-error.ts';

interface Fault {
  path: readonly PropertyKey[];
  code: string;
  message: string;
}

interface FaultTree {
  [field: string]: FaultTree | Omit<Fault, 'path'>[];
}

const CODES: Partial<Record<z.core.$ZodIssue['code'], string>> = {
  too_big: 'BASE_TYPE_MAX_LENGTH',
  too_small: 'BASE_TYPE_MIN_LENGTH',
  invalid_type: 'BASE_TYPE_REQUIRED',
  invalid_value: 'BASE_TYPE_CHOICES',
};

/** Discord counts code points. */
export function lengthOf(value: string | null | undefined): number {
  return value ? value.length - (value.match(/[\u{10000}-\u{10ffff}]/gu)?.length ?? 0) : 0;
}

/** The second argument of zod's `refine`, for a fault with one of Discord's codes. */
export function fault(code: string, message: string, ...path: string[]): z.core.$ZodCustomParams {
  return { error: message, params: { code }, path };
}

export function text(min: number, max: number): z.ZodString {
  return z
    .string()
    .refine(
      value => lengthOf(value) >= min && lengthOf(value) <= max,
      min === 0
        ? fault('BASE_TYPE_MAX_LENGTH', `Must be ${max} or fewer in length.`)
        : fault('BASE_TYPE_BAD_LENGTH', `Must be between ${min} and ${max} in length.`),
    );
}

export const snowflake = z
  .union([z.string(), z.int()])
  .transform(String)
  .refine(isSnowflake, fault('NUMBER_TYPE_COERCE', 'Value is not snowflake.'));

export const permissionSet = snowflake.transform(BigInt);

/** Drops the fields that are null or undefined, for a form in which both mean "leave it as it is". */
export function given<Fields extends object>(
  fields: Fields,
): { [Key in keyof Fields]?: NonNullable<Fields[Key]> } {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null)) as never;
}

export function areDistinct(values: readonly unknown[]): boolean {
  return new Set(values).size === values.length;
}

function invalidForm(faults: Fault[]): ApiError {
  const tree = Object.create(null) as FaultTree;
  for (const { path, code, message } of faults) {
    const node = path.reduce<FaultTree>(
      (parent, key) => (parent[String(key)] ??= Object.create(null) as FaultTree) as FaultTree,
      tree,
    );
    ((node._errors ??= []) as Omit<Fault, 'path'>[]).push({ code, message });
  }
  return apiError('invalidBody', structuredClone(tree));
}

export function invalidField(field: string, code: string, message: string): ApiError {
  return invalidForm([{ path: field.split('.'), code, message }]);
}

/** `under` is the field that holds the body, when it is part of a larger one. */
export function parseForm<Schema extends z.ZodType>(
  schema: Schema,
  body: unknown,
  under?: string,
): z.output<Schema> {
  const result = schema.safeParse(body);
  if (result.success) return result.data;
  throw invalidForm(
    result.error.issues.map(issue => ({
      path: under ? [under, ...issue.path] : issue.path,
      code: issue.code === 'custom' ? String(issue.params?.code) : (CODES[issue.code] ?? 'BASE_TYPE_INVALID'),
      message: issue.message,
    })),
  );
}
