import { Locale } from 'discord-api-types/v10';
import { z } from 'zod';
import { areDistinct, fault, lengthOf, text } from '../rest/form.ts';
import { CommandKind, OptionKind, isBranch, type CommandOption, type OptionChoice } from './definition.ts';

const SLASH_NAME = /^[-_'\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]{1,32}$/u;
const MAX_COMMAND_SIZE = 8000;
const INVALID_NAME = ['APPLICATION_COMMAND_INVALID_NAME', 'Command name is invalid'] as const;

const flag = z.boolean().nullish();
const isSlashName = (name: string): boolean => SLASH_NAME.test(name) && name === name.toLowerCase();
const slashName = z.string().refine(isSlashName, fault(...INVALID_NAME));
const localized = (value: z.ZodString) =>
  z.partialRecord(z.enum(Locale), value.nullable()).nullish().transform(withoutNulls);

function withoutNulls(
  map: Partial<Record<string, string | null>> | null | undefined,
): Record<string, string> | undefined {
  const entries = Object.entries(map ?? {}).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export const choiceList = z
  .array(
    z.object({
      name: text(1, 100),
      name_localizations: localized(text(1, 100)),
      value: z.union([text(0, 100), z.number()]),
    }),
  )
  .max(25);

export function choicesFit(type: number, choices: OptionChoice[]): boolean {
  return choices.every(({ value }) => {
    if (type === OptionKind.string) return typeof value === 'string';
    return type === OptionKind.integer
      ? Number.isSafeInteger(value)
      : type === OptionKind.number && typeof value === 'number';
  });
}

function mayHold(parent: CommandOption, child: CommandOption): boolean {
  if (parent.type === OptionKind.group) return child.type === OptionKind.subcommand;
  return parent.type === OptionKind.subcommand && !isBranch(child);
}

const option: z.ZodType<CommandOption> = z
  .object({
    type: z.enum(OptionKind),
    name: slashName,
    name_localizations: localized(slashName),
    description: text(1, 100),
    description_localizations: localized(text(1, 100)),
    required: flag,
    autocomplete: flag,
    choices: choiceList.nullish(),
    options: z.lazy(() => optionList),
    channel_types: z.array(z.int()).nullish(),
    file_types: z.array(z.string()).nullish(),
    min_value: z.number().nullish(),
    max_value: z.number().nullish(),
    min_length: z.int().min(0).max(6000).nullish(),
    max_length: z.int().min(1).max(6000).nullish(),
  })
  .refine(
    each => !(each.autocomplete && each.choices?.length),
    fault(
      'APPLICATION_COMMAND_OPTION_AUTOCOMPLETE_CHOICES',
      'Cannot configure both choices and autocomplete',
      'autocomplete',
    ),
  )
  .refine(
    each => choicesFit(each.type, each.choices ?? []),
    fault(
      'APPLICATION_COMMAND_CHOICE_TYPE_INVALID',
      'Choice values must have the type of their option',
      'choices',
    ),
  )
  .refine(
    each => (each.options ?? []).every(child => mayHold(each, child)),
    fault('APPLICATION_COMMAND_OPTIONS_TYPE_INVALID', 'This type of option cannot be nested here', 'options'),
  );

const optionList: z.ZodType<CommandOption[] | null | undefined> = z
  .array(option)
  .max(25)
  .refine(
    options => areDistinct(options.map(each => each.name)),
    fault('APPLICATION_COMMAND_OPTIONS_NAME_INVALID', 'Option names must be unique'),
  )
  .refine(
    options => options.every(isBranch) || !options.some(isBranch),
    fault(
      'APPLICATION_COMMAND_OPTIONS_TYPE_INVALID',
      'Sub-command and sub-command group option types are mutually exclusive to all other types',
    ),
  )
  .refine(
    options => options.every((each, index) => !each.required || index === 0 || options[index - 1]?.required),
    fault(
      'APPLICATION_COMMAND_OPTIONS_REQUIRED_INVALID',
      'Required options must be placed before non-required options',
    ),
  )
  .nullish();

type Sized = Partial<Omit<CommandOption, 'description'>> & {
  description?: string | null;
  value?: string | number;
};

/** Counts each field's longest localization. */
function sizeOf(part: Sized): number {
  const longest = (
    base: string | null | undefined,
    others: Record<string, string> | null | undefined,
  ): number => Math.max(lengthOf(base), ...Object.values(others ?? {}).map(lengthOf));
  return [...(part.options ?? []), ...(part.choices ?? [])].reduce(
    (sum, child) => sum + sizeOf(child),
    longest(part.name, part.name_localizations) +
      longest(part.description, part.description_localizations) +
      lengthOf(String(part.value ?? '')),
  );
}

const isMenu = ({ type }: { type: number }): boolean =>
  type === CommandKind.user || type === CommandKind.message;

export const commandForm = z
  .object({
    type: z
      .enum(CommandKind)
      .nullish()
      .transform(type => type ?? CommandKind.slash),
    name: text(1, 32),
    name_localizations: localized(text(1, 32)),
    description: text(0, 100).nullish(),
    description_localizations: localized(text(1, 100)),
    options: optionList,
    default_member_permissions: z
      .union([z.string().regex(/^\d{1,20}$/), z.int().min(0).transform(String)])
      .nullish(),
    dm_permission: flag,
    contexts: z
      .array(z.literal([0, 1, 2]))
      .min(1)
      .nullish(),
    integration_types: z
      .array(z.literal([0, 1]))
      .min(1)
      .nullish(),
    nsfw: flag,
    handler: z.literal([1, 2]).nullish(),
  })
  .refine(
    ({ type, name, name_localizations }) =>
      type !== CommandKind.slash || [name, ...Object.values(name_localizations ?? {})].every(isSlashName),
    fault(...INVALID_NAME, 'name'),
  )
  .refine(
    command => command.type !== CommandKind.slash || command.description,
    fault('BASE_TYPE_REQUIRED', 'This field is required', 'description'),
  )
  .refine(
    command => !isMenu(command) || !(command.description || command.options?.length),
    fault(
      'APPLICATION_COMMAND_CONTEXT_MENU_INVALID',
      'Context menu commands cannot have a description or options',
    ),
  )
  .refine(
    command => sizeOf(command) <= MAX_COMMAND_SIZE,
    fault('APPLICATION_COMMAND_TOO_LARGE', `Command exceeds maximum size (${MAX_COMMAND_SIZE})`),
  );

export const commandListForm = z
  .array(commandForm)
  .refine(
    commands => areDistinct(commands.map(({ type, name }) => `${type}:${name}`)),
    fault('APPLICATION_COMMANDS_DUPLICATE_NAME', 'Application command names must be unique'),
  );

export type CommandForm = z.output<typeof commandForm>;
