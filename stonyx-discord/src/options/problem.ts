import { Refusal } from '../core/refusal.ts';
import { asCode } from '../core/as-code.ts';
import { localized } from '../core/locales.ts';
import type { MessageKey, Translate } from '../core/wording.ts';
import { maxValues, type Awaitable, type NamedOption } from './option.ts';

/** Why some input does not fit. Readers return it in place of a value. */
export class Problem {
  readonly key: MessageKey;
  readonly option: NamedOption | undefined;
  /** The user's text, or a custom type's reason. */
  readonly detail: string;

  constructor(key: MessageKey, option?: NamedOption, detail = '') {
    this.key = key;
    this.option = option;
    this.detail = detail;
  }

  describe(t: Translate): string {
    const { option, detail } = this;
    const name = option ? localized(option.name, option.nameLocalizations, t.locale) : '';
    const about = option && {
      name: asCode(name),
      pair: asCode(`${name}=${detail}`),
      expected: option.type.expected(t, detail),
      max: maxValues(option),
    };
    return t(this.key, { ...about, given: asCode(detail), reason: detail });
  }
}

/** Runs one of a type's readers, and gives the value or a `Problem`. */
export async function readOrProblem(
  option: NamedOption,
  given: string,
  read: () => Awaitable<unknown>,
): Promise<unknown> {
  try {
    return (await read()) ?? new Problem('argumentInvalid', option, given);
  } catch (error) {
    if (error instanceof Refusal) return new Problem('argumentRefused', option, error.message);
    throw error;
  }
}
