import { isRecord } from '@stonyx/internal';
import { OptionKind, type CommandOption } from '../commands/definition.ts';
import { invalidInput } from '../errors.ts';
import { lengthOf } from '../rest/form.ts';
import type { Upload } from '../world/files.ts';
import type { World } from '../world/world.ts';
import type { Reference, Resolved } from './resolved.ts';

export type OptionInput = string | number | boolean | Reference | Upload;

export function isUpload(value: unknown): value is Upload {
  return (
    isRecord(value) &&
    typeof value.name === 'string' &&
    (typeof value.data === 'string' || value.data instanceof Uint8Array)
  );
}

/** Guesses the type of an option that was never registered. */
export function inferKind(world: World, value: OptionInput): number {
  if (typeof value === 'string') return OptionKind.string;
  if (typeof value === 'boolean') return OptionKind.boolean;
  if (typeof value === 'number') return Number.isInteger(value) ? OptionKind.integer : OptionKind.number;
  if (isUpload(value)) return OptionKind.attachment;
  if (world.accounts.has(value.id)) return OptionKind.user;
  return world.channels.has(value.id) ? OptionKind.channel : OptionKind.role;
}

function wrong(option: CommandOption, value: unknown, expected: string): Error {
  const shown = typeof value === 'object' ? 'that' : `"${value as string}"`;
  return invalidInput(`The option "${option.name}" cannot be ${shown}.`, `Give ${expected}.`);
}

function readScalar(option: CommandOption, input: OptionInput): string | number | boolean {
  if (typeof input === 'object') throw wrong(option, input, 'text, a number or a boolean');
  const text = String(
    option.choices?.find(
      ({ name, value }) =>
        name === input && !option.choices?.some(other => other.value === input && other.value !== value),
    )?.value ?? input,
  );
  if (option.type === OptionKind.string) return text;
  if (option.type === OptionKind.boolean) {
    if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
    throw wrong(option, input, 'true or false');
  }
  const number = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : NaN;
  if (option.type === OptionKind.integer && !Number.isSafeInteger(number))
    throw wrong(option, input, 'a whole number');
  if (!Number.isFinite(number)) throw wrong(option, input, 'a number');
  return number;
}

function checkBounds(option: CommandOption, value: string | number | boolean): void {
  const { choices, min_value, max_value, min_length, max_length } = option;
  if (choices && !choices.some(choice => choice.value === value)) {
    throw wrong(option, value, `one of ${choices.map(choice => choice.value).join(', ')}`);
  }
  if (typeof value === 'number' && value < (min_value ?? -Infinity))
    throw wrong(option, value, `${min_value} or more`);
  if (typeof value === 'number' && value > (max_value ?? Infinity))
    throw wrong(option, value, `${max_value} or less`);
  if (typeof value !== 'string') return;
  const min = min_length ?? 1;
  const max = max_length ?? 6000;
  if (lengthOf(value) < min || lengthOf(value) > max) {
    throw invalidInput(
      `The option "${option.name}" has ${lengthOf(value)} characters.`,
      `Give ${min} to ${max}.`,
    );
  }
}

/** The value that Discord would send for what a person typed or picked. */
export function readOption(
  option: CommandOption,
  input: OptionInput,
  resolved: Resolved,
  force: boolean,
): string | number | boolean {
  switch (option.type) {
    case OptionKind.attachment:
      if (!isUpload(input)) throw wrong(option, input, 'a file, as { name, data }');
      return resolved.attachment(input);
    case OptionKind.user:
    case OptionKind.channel:
    case OptionKind.role:
    case OptionKind.mentionable:
      if (typeof input !== 'string' && (typeof input !== 'object' || !('id' in input)))
        throw wrong(option, input, 'a name or an id');
      return resolved.entity(option.type, input, force ? undefined : option.channel_types);
    default: {
      const value = readScalar(option, input);
      if (!force) checkBounds(option, value);
      return value;
    }
  }
}
