import { isRecord, MAX_TIMER_MS } from '@stonyx/internal';
import { invalidDefinition } from '../../core/errors.ts';
import { checkKeys } from '../../core/known-keys.ts';
import type { TextSettings } from './define.ts';
import type { TextBehaviour } from './node.ts';

const DEFAULTS: TextBehaviour = {
  aliases: [],
  delimiter: undefined,
  ephemeral: undefined,
  promptsForAll: false,
  prompt: { attempts: 3, timeout: 30_000 },
};

/** Checks a command's `text` setting. A subcommand inherits everything in it except the aliases. */
export function toTextBehaviour(
  given: unknown,
  inherited: TextBehaviour | undefined,
): TextBehaviour | undefined {
  if (given === false || (given === undefined && !inherited)) return undefined;
  const own = given === true || given === undefined ? {} : given;
  if (!isRecord(own))
    throw invalidDefinition('text is neither true nor an object.', "Write text: { aliases: ['b'] }.");
  checkKeys('text', own, ['aliases', 'delimiter', 'prompt', 'ephemeral']);

  const base = inherited ?? DEFAULTS;
  const {
    aliases = [],
    delimiter = base.delimiter,
    prompt = base.promptsForAll,
    ephemeral = base.ephemeral,
  } = own as TextSettings;
  if (!Array.isArray(aliases) || aliases.some(alias => typeof alias !== 'string' || !/^\S+$/.test(alias)))
    throw invalidDefinition('text.aliases is not a list of single words.', "Write aliases: ['b'].");
  if (delimiter !== undefined && (typeof delimiter !== 'string' || delimiter === ''))
    throw invalidDefinition('text.delimiter is not text.', "Write delimiter: ','.");

  if (isRecord(prompt)) checkKeys('text.prompt', prompt, ['attempts', 'timeout']);
  const limits = { ...base.prompt, ...(typeof prompt === 'object' && prompt) };
  if (!Object.values(limits).every(limit => Number.isInteger(limit) && limit > 0 && limit <= MAX_TIMER_MS))
    throw invalidDefinition(
      'text.prompt has a limit that is not a positive whole number.',
      'timeout is in milliseconds.',
    );
  return { aliases, delimiter, ephemeral, promptsForAll: Boolean(prompt), prompt: limits };
}
