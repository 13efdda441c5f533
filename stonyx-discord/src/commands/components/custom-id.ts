import { DiscordError } from '../../core/errors.ts';

/** Marks the ids that `customId` makes as ours, and gives the version of their format. */
const MARK = '~1/';
const MAX_LENGTH = 100;
const ESCAPES: Record<string, string> = { '%': '%25', '/': '%2F', '%25': '%', '%2F': '/' };

type ParamNames<Pattern> = Pattern extends `${string}/:${infer Rest}`
  ? Rest extends `${infer Name}/${infer Others}`
    ? Name | ParamNames<`/${Others}`>
    : Rest
  : never;

export type ParamsOf<Pattern extends string, Value = string> = string extends Pattern
  ? Record<string, Value>
  : Record<ParamNames<Pattern>, Value>;

export function isOurId(id: string): boolean {
  return id.startsWith(MARK);
}

/** An id that was not made by `customId` has no mark, but can still match a route. */
export function segmentsOf(id: string): string[] {
  return (isOurId(id) ? id.slice(MARK.length) : id).split('/');
}

export function decodeParam(segment: string): string {
  return segment.replace(/%25|%2F/g, escape => ESCAPES[escape] ?? escape);
}

/**
 * Makes the custom id for a component's route. Parameters may hold any text.
 *
 * @example
 * new ButtonBuilder().setLabel('Vote').setCustomId(customId('vote/:poll', { poll: 7 }));
 */
export function customId<const Pattern extends string>(
  pattern: Pattern,
  ...[params]: Record<never, never> extends ParamsOf<Pattern>
    ? [params?: ParamsOf<Pattern, string | number | boolean>]
    : [params: ParamsOf<Pattern, string | number | boolean>]
): string {
  const invalid = (problem: string, fix: string): Error =>
    new DiscordError('INVALID_CUSTOM_ID', { problem, fix });
  const segments = pattern.split('/').map(segment => {
    if (!segment.startsWith(':')) return segment;
    const value = (params as Record<string, string | number | boolean | null> | undefined)?.[
      segment.slice(1)
    ];
    if (value === undefined || value === null)
      throw invalid(`${pattern} has no value for ${segment}.`, 'Pass one.');
    return String(value).replace(/[%/]/g, character => ESCAPES[character] ?? character);
  });
  const id = MARK + segments.join('/');
  if (id.length <= MAX_LENGTH) return id;
  throw invalid(
    `The id for ${pattern} has ${id.length} characters, and Discord allows ${MAX_LENGTH}.`,
    'Store the data, and put a short key in the id.',
  );
}
