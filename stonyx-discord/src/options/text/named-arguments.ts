import { isAttachment } from '../option-sets.ts';
import type { NamedOption, OptionSet } from '../option.ts';
import { Problem } from '../problem.ts';
import { booleanType } from '../scalar-types.ts';
import type { Token } from './tokenize.ts';

export interface Positional extends Token {
  /** A named argument was taken out just before it. */
  followsGap: boolean;
}

export interface SortedTokens {
  named: Map<NamedOption, string[]>;
  positional: Positional[];
}

// Phones turn two hyphens into a dash.
const NAMED = /^(--|[—–])?([\p{L}\p{N}_][\p{L}\p{N}_-]{0,39})(=|$|\s+)/u;

export function looksLikeFlag(token: Token): boolean {
  return !token.quoted && /^(--|[—–])\p{L}/u.test(token.value);
}

/** A 0 or 1 after a flag is left to an option that takes numbers, if there is one. */
function isValueOfFlag({ quoted, value }: Token, set: OptionSet): boolean {
  return (
    !quoted &&
    booleanType.parse(value, {}) !== undefined &&
    !set.some(option => option.type.resembles?.test(value))
  );
}

/** Takes out `--key value`, `--flag`, `--no-flag` and `key=value`, for the names that the set has. */
export function sortTokens(set: OptionSet, tokens: Token[]): SortedTokens | Problem {
  const byName = new Map(
    set.filter(each => !isAttachment(each)).map(each => [each.name.toLowerCase(), each]),
  );
  const { named, positional }: SortedTokens = { named: new Map(), positional: [] };
  let followsGap = false;

  for (let index = 0, token = tokens[0]; token; token = tokens[++index]) {
    const [head = '', dashes, written = '', separator] =
      (token.quoted ? null : NAMED.exec(token.value)) ?? [];
    const name = dashes || separator === '=' ? written.toLowerCase() : '';
    const negated = dashes && !separator && name.startsWith('no-') ? byName.get(name.slice(3)) : undefined;
    const option = byName.get(name) ?? (negated?.type.name === 'boolean' ? negated : undefined);
    if (!option) {
      positional.push({
        value: token.value,
        start: token.start,
        end: token.end,
        quoted: token.quoted,
        followsGap,
      });
      followsGap = false;
      continue;
    }

    let value: string | undefined = token.value.slice(head.length);
    if (!separator && option.type.name === 'boolean') {
      // `--flag no` must not be read as true.
      const next = tokens[index + 1];
      const isExplicit = next && isValueOfFlag(next, set);
      value = option === negated ? 'false' : isExplicit ? tokens[++index]?.value : 'true';
    } else if (!separator) {
      const next = tokens[++index];
      value = next && !looksLikeFlag(next) ? next.value : undefined;
    } else if (value === '' && token.end - token.start === token.value.length) {
      // `key= value` is probably a stray space, so it counts as missing. `key=""` is an empty value.
      value = undefined;
    }
    if (value === undefined) return new Problem('argumentMissing', option);

    const earlier = named.get(option);
    if (earlier && !option.many) return new Problem('argumentRepeated', option);
    if (earlier) earlier.push(value);
    else named.set(option, [value]);
    followsGap = true;
  }
  return { named, positional };
}
