// We parse .env ourselves, because Node's parser and dotenv both read PREFIX=# as empty, and neither reads
// UTF-16.
import { decodeText } from '@stonyx/internal';
import { HostError } from '../errors.ts';

export interface EnvFile {
  /** The settings, in the order of the file. If a name appears twice, the later value is used. */
  entries: { name: string; value: string; line: number }[];
  /** The numbers of the lines that are neither a setting nor a comment. */
  skippedLines: number[];
}

const ASSIGNMENT = /^\s*(?:(?:export|set)\s+|\$env:)?([A-Za-z_][\w.-]*)\s*=(.*)$/is;
const BLANK_OR_COMMENT = /^\s*(#|$)/;
const UNDECODABLE = /[\0\ufffd]/;
/**
 * The characters that may close each opening quote. Editors and phones turn straight quotes into curly ones,
 * and do not always choose the matching one.
 */
const CLOSING_QUOTES: Record<string, string> = {
  '"': '"',
  "'": "'",
  '`': '`',
  '“': '”“"',
  '„': '“”"',
  '‘': "’‘'",
};

/**
 * A `#` after a space starts a comment. A `#` at the start of the value starts one only if a space follows
 * it.
 */
function unquotedValue(text: string): string {
  const comment = text.search(/\s#/);
  const value = comment === -1 ? text : text.slice(0, comment).trimEnd();
  return /^#\s/.test(value) ? '' : value;
}

function closingQuoteIn(text: string, quotes: string): number {
  for (let index = 0; index < text.length; index++) {
    if (quotes.includes(text.charAt(index)) && BLANK_OR_COMMENT.test(text.slice(index + 1))) return index;
  }
  return -1;
}

function opensQuotedSetting(text: string, quotes: string): boolean {
  const firstCharacter = ASSIGNMENT.exec(text)?.[2]?.trim()[0];
  return firstCharacter !== undefined && quotes.includes(firstCharacter);
}

/**
 * Returns the lines of a quoted value, or undefined if it never closes. `start` is the text after the opening
 * quote.
 */
function quotedLines(start: string, following: string[], quotes: string): string[] | undefined {
  const lines: string[] = [];
  for (const text of [start, ...following]) {
    const end = closingQuoteIn(text, quotes);
    const inside = end === -1 ? text : text.slice(0, end);
    // If a later line opens a quoted setting of its own, this quote was never closed.
    if (lines.length > 0 && opensQuotedSetting(inside, quotes)) return undefined;
    lines.push(inside);
    if (end !== -1) return lines;
  }
  return undefined;
}

function refuse(line: number, problem: string, fix: string): never {
  // The line itself may hold a secret, so it is never shown.
  throw new HostError('ENV_FILE_INVALID', { problem: `Line ${line} of .env ${problem}.`, fix });
}

export function parseEnv(bytes: Uint8Array): EnvFile {
  const lines = decodeText(bytes).split(/\r*\n|\r/);
  const file: EnvFile = { entries: [], skippedLines: [] };
  const refuseEncoding = (line: number): never =>
    refuse(line, 'is not in UTF-8 or UTF-16', 'Save the whole file as UTF-8.');

  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    const text = lines[index] ?? '';
    const [, name, afterEquals = ''] = ASSIGNMENT.exec(text) ?? [];
    if (!name) {
      if (BLANK_OR_COMMENT.test(text)) continue;
      if (text.includes('\0')) refuseEncoding(line);
      file.skippedLines.push(line);
      continue;
    }

    const written = afterEquals.trimStart();
    const quotes = CLOSING_QUOTES[written.charAt(0)];
    let value = unquotedValue(written.trimEnd());
    if (quotes) {
      const inside =
        quotedLines(written.slice(1), lines.slice(line), quotes) ??
        refuse(
          line,
          `opens a quote for ${name} that does not close at the end of a line`,
          `Close it, or wrap the value in the other kind of quote, as in ${name}="'".`,
        );
      index += inside.length - 1;
      value = inside.join('\n');
      if (quotes === '"') value = value.replaceAll('\\n', '\n').replaceAll('\\"', '"');
    }
    if (UNDECODABLE.test(value)) refuseEncoding(line);
    file.entries.push({ name, value, line });
  }
  return file;
}
