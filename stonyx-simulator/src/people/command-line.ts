import { invalidInput } from '../errors.ts';

export interface CommandLine {
  /** The command's name, then its group and subcommand. */
  words: string[];
  /** From the first `name:` on. */
  rest: string;
}

const OPTION_NAME = String.raw`[-_'\p{L}\p{N}\p{M}]+`;
const FIRST_OPTION = new RegExp(String.raw`\s${OPTION_NAME}:`, 'u');
const QUOTED = /^\s*(?:"([^"]*)"|“([^”]*)”)(?=\s|$)/;

export function splitCommandLine(line: string): CommandLine {
  const text = line.trim().replace(/^\//, '');
  const end = FIRST_OPTION.exec(text)?.index ?? text.length;
  return { words: text.slice(0, end).split(/\s+/), rest: text.slice(end) };
}

/**
 * Reads `item:green tea count:2`. As in Discord, a value runs until the name of another option, so
 * `see http://x` stays whole. Quotes protect a value that holds such a name.
 */
export function readOptionValues(
  rest: string,
  isOption: (name: string) => boolean,
  namePattern = OPTION_NAME,
): [string, string][] {
  const names = new RegExp(String.raw`\s(${namePattern}):`, 'gu');
  const values: [string, string][] = [];
  let current = names.exec(rest);
  while (current) {
    const start = names.lastIndex;
    const quoted = QUOTED.exec(rest.slice(start));
    names.lastIndex += quoted?.[0].length ?? 0;
    let next = names.exec(rest);
    while (next && !isOption(next[1] ?? '')) next = names.exec(rest);
    const written = rest.slice(start, next?.index).trim();
    values.push([
      current[1] ?? '',
      quoted?.[0].trim() === written ? (quoted[1] ?? quoted[2] ?? '') : written,
    ]);
    current = next;
  }
  return values;
}

/** Reads the answers to a form like options, except that a field's id may hold any character. */
export function readFieldValues(answers: string, ids: string[]): [string, string][] {
  const escaped = ids
    .toSorted((a, b) => b.length - a.length)
    .map(id => id.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  const namePattern = [...escaped, OPTION_NAME].join('|');
  if (answers && !new RegExp(`^(${namePattern}):`, 'u').test(answers)) {
    throw invalidInput(
      'Each answer needs the name of its field.',
      `Write ${ids.map(id => `${id}:…`).join(' ')}`,
    );
  }
  return readOptionValues(` ${answers}`, name => ids.includes(name), namePattern);
}
