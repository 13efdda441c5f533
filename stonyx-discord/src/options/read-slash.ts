import type { CommandInteractionOption } from 'discord.js';
import { readText } from './text/read-text.ts';
import { isAttachment } from './option-sets.ts';
import {
  absentValue,
  isBotAbsent,
  storeValue,
  type OptionScope,
  type OptionSet,
  type Values,
} from './option.ts';
import { readOrProblem, Problem } from './problem.ts';

type GivenOptions = readonly CommandInteractionOption[];

/** The options of the deepest subcommand. */
export function leafOptions(given: GivenOptions): GivenOptions {
  const [first] = given;
  return first && first.value === undefined ? leafOptions(first.options ?? []) : given;
}

function fits(set: OptionSet, given: GivenOptions): boolean {
  return (
    given.every(({ name }) => set.some(option => option.name === name)) &&
    set.every(option => !option.required || given.some(({ name }) => name === option.name))
  );
}

/** Values are checked again here, since what Discord has registered may be older than the definition. */
export async function readSlashOptions(
  sets: readonly OptionSet[],
  given: GivenOptions,
  scope: OptionScope,
): Promise<Values | Problem> {
  const set = sets.length === 1 ? sets[0] : sets.find(each => fits(each, given));
  if (!set) return new Problem('argumentsMismatched');

  const values: Values = {};
  for (const option of set) {
    const input = given.find(({ name }) => name === option.name);
    if (!input) {
      if (option.required) return new Problem('argumentMissing', option);
      storeValue(values, option, absentValue(option));
      continue;
    }
    const text = String(input.value);
    const value = await (option.many && !isAttachment(option)
      ? readText(option, text, scope)
      : readOrProblem(option, text, () => option.type.read(input, scope)));
    if (value instanceof Problem) {
      const lacksBot = value.key === 'argumentInvalid' && option.type.needsBot && isBotAbsent(scope);
      return lacksBot ? new Problem('botNotInServer') : value;
    }
    storeValue(values, option, option.many && isAttachment(option) ? [value] : value);
  }
  return values;
}
