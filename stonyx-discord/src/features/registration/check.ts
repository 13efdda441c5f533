// Discord's rules for a command, applied at load, where the file and the field can still be named.
import { didYouMean } from '@stonyx/internal';
import { Locale } from 'discord.js';
import { withDescendants, type CommandNode } from '../../commands/definition/node.ts';
import { invalidDefinition } from '../../core/errors.ts';
import { SlashType } from '../../options/option.ts';
import { commandPayload, type Payload, type SetsByNode } from './payload.ts';

const NAME = /^[-_'\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]{1,32}$/u;
const LOCALES: string[] = Object.values(Locale);
const MAX_ITEMS = 25;
const MAX_TOTAL_LENGTH = 8000;
const MAX_STRING_LENGTH = 6000;
const COMPLETABLE: number[] = [SlashType.string, SlashType.integer, SlashType.number];

const lengthOf = (text: string): number => Array.from(text).length;

/** Walks one command. Each method gives the characters that its part counts towards the total. */
class PayloadChecker {
  readonly #file: string;
  readonly #path: string;

  constructor(file: string, path = '') {
    this.#file = file;
    this.#path = path;
  }

  fail(field: string, problem: string, fix: string): never {
    throw invalidDefinition(`${this.#file}: ${this.#path}${field} ${problem}.`, fix);
  }

  text(
    field: 'name' | 'description',
    payload: Omit<Payload, 'type'>,
    max: number,
    isSlashName = false,
  ): number {
    const translations = Object.entries(payload[`${field}_localizations`] ?? {}).filter(
      ([, text]) => text !== null,
    );
    const unknown = translations.find(([locale]) => !LOCALES.includes(locale))?.[0];
    if (unknown) {
      const match = LOCALES.find(locale => locale.startsWith(`${unknown}-`));
      const fix = match
        ? `Did you mean "${match}"?`
        : (didYouMean(unknown, LOCALES) ?? `Use one of ${LOCALES.join(', ')}.`);
      this.fail(`${field}Localizations`, `has "${unknown}", which is not one of Discord's locales`, fix);
    }
    const texts = [
      [field, payload[field]],
      ...translations.map(([locale, text]) => [`${field}Localizations.${locale}`, text]),
    ];
    const lengths = texts.map(([where, text]) => {
      const shown = String(where);
      if (typeof text !== 'string' || !text.trim())
        this.fail(shown, 'is missing', `Give it 1 to ${max} characters.`);
      if (lengthOf(text) > max)
        this.fail(shown, `has ${lengthOf(text)} characters`, `Discord allows ${max}.`);
      if (isSlashName && (!NAME.test(text) || text !== text.toLowerCase())) {
        const better = text.replace(/(?<=\p{Ll})(?=\p{Lu})|[^-_\p{L}\p{N}]+/gu, '-').toLowerCase();
        this.fail(
          shown,
          `is "${text}", and Discord takes only lower-case letters, digits, - and _`,
          `Set name: '${better}'.`,
        );
      }
      return lengthOf(text);
    });
    return Math.max(...lengths);
  }

  level(payload: Payload, node: CommandNode | undefined, depth: number): number {
    const { options = [] } = payload;
    let total = this.text('name', payload, 32, true) + this.text('description', payload, 100);
    const field = options.some(({ type }) => type < SlashType.string) ? 'subcommands' : 'options';
    if (options.length > MAX_ITEMS)
      this.fail(field, `has ${options.length} entries`, `Discord allows ${MAX_ITEMS}.`);
    if (field === 'subcommands' && depth === 2)
      this.fail(field, 'is nested too deep', 'Discord allows a command, a group and a subcommand.');

    options.forEach((option, index) => {
      if (options.findIndex(({ name }) => name === option.name) < index)
        this.fail(field, `has "${option.name}" twice`, 'Rename one.');
      this.#checkLocalNames(option, options, field);
      if (option.required && index > 0 && !options[index - 1]?.required)
        this.fail(
          `options.${option.name}`,
          'is required, and follows one that is not',
          'Put the required ones first.',
        );
      const child = node?.children.get(option.name);
      const hasOwnFile = child && child.file !== this.#file;
      const checker = hasOwnFile
        ? new PayloadChecker(child.file)
        : new PayloadChecker(this.#file, `${this.#path}${field}.${option.name}.`);
      total += field === 'options' ? checker.option(option) : checker.level(option, child, depth + 1);
    });
    return total;
  }

  option(option: Payload): number {
    const { type, choices = [], autocomplete } = option;
    let total = this.text('name', option, 32, true) + this.text('description', option, 100);
    if (choices.length > MAX_ITEMS)
      this.fail('choices', `has ${choices.length} entries`, `Discord allows ${MAX_ITEMS}: use autocomplete.`);
    if (autocomplete && choices.length > 0)
      this.fail('autocomplete', 'cannot go with choices', 'Keep one of the two.');
    if (autocomplete && !COMPLETABLE.includes(type))
      this.fail('autocomplete', 'needs a text or number option', 'Remove it.');

    const isNumber = (value: unknown): boolean =>
      type === SlashType.integer
        ? Number.isSafeInteger(value)
        : typeof value === 'number' && Math.abs(value) <= 2 ** 53;
    for (const [field, value] of [
      ['min', option.min_value],
      ['max', option.max_value],
    ] as const)
      if (value !== undefined && !isNumber(value))
        this.fail(field, `is ${value}`, "Use a number of the option's type.");
    for (const [field, value, min] of [
      ['minLength', option.min_length, 0],
      ['maxLength', option.max_length, 1],
    ] as const) {
      if (value !== undefined && !(Number.isInteger(value) && value >= min && value <= MAX_STRING_LENGTH))
        this.fail(field, `is ${value}`, `Use a whole number from ${min} to ${MAX_STRING_LENGTH}.`);
    }

    choices.forEach((choice, index) => {
      const checker = new PayloadChecker(this.#file, `${this.#path}choices[${index}].`);
      const { value } = choice;
      if (type === SlashType.string ? typeof value !== 'string' || lengthOf(value) > 100 : !isNumber(value))
        checker.fail('value', 'does not fit', "Use the option's type, and at most 100 characters.");
      total += checker.text('name', choice, 100) + String(value).length;
    });
    return total;
  }

  /** A translated name must differ from its siblings' names, both in that locale and by default. */
  #checkLocalNames(option: Payload, siblings: Payload[], field: string): void {
    for (const [locale, name] of Object.entries(option.name_localizations ?? {})) {
      const rival = siblings.find(
        other =>
          other !== option &&
          name &&
          [other.name, other.name_localizations?.[locale as Locale]].includes(name),
      );
      if (rival)
        this.fail(
          `${field}.${option.name}.nameLocalizations.${locale}`,
          `is "${name}", which is also a name of "${rival.name}"`,
          'Rename one.',
        );
    }
  }
}

/** A list from `guildOptions` may fill later, but a fixed one never will. */
function checkHasChoices({ file, sets }: CommandNode): void {
  const empty = sets.flat().find(({ type }) => type.slash.choices?.length === 0);
  if (empty)
    new PayloadChecker(file).fail(`options.${empty.key}.choices`, 'is empty', 'List some, or leave it out.');
}

/** Gives the payload, or throws INVALID_DEFINITION. */
export function checkCommand(node: CommandNode, setsByNode?: SetsByNode): Payload {
  const payload = commandPayload(node, setsByNode);
  for (const each of withDescendants(node)) checkHasChoices(each);
  const checker = new PayloadChecker(node.file);
  const total = node.type === 'slash' ? checker.level(payload, node, 0) : checker.text('name', payload, 32);
  if (total > MAX_TOTAL_LENGTH)
    checker.fail(
      node.label,
      `has ${total} characters of names, descriptions and choices`,
      `Discord allows ${MAX_TOTAL_LENGTH}.`,
    );
  if (payload.contexts?.length === 0) checker.fail('contexts', 'is empty', 'List one, or leave it out.');
  if (payload.integration_types?.length === 0)
    checker.fail('integrationTypes', 'is empty', 'List one, or leave it out.');
  return payload;
}
