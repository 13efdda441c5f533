// Node's parser and dotenv both read PREFIX=# as empty, and neither reads UTF-16.
import { decodeText } from '@stonyx/internal';
import { HostError } from '../errors.ts';

export interface EnvFile {
  /** In order. Of two with one name, the later counts. */
  entries: { name: string; value: string; line: number }[];
  /** Lines that are neither a setting nor a comment. */
  skippedLines: number[];
}

const ASSIGNMENT = /^\s*(?:(?:export|set)\s+|\$env:)?([A-Za-z_][\w.-]*)\s*=(.*)$/is;
const BLANK_OR_COMMENT = /^\s*(#|$)/;
const UNDECODABLE = /[\0\ufffd]/;
/** Editors and phones turn straight quotes into curly ones, and not always the matching one. */
const CLOSING_QUOTES: Record<string, string> = {
  '"': '"',
  "'": "'",
  '`': '`',
  '“': '”“"',
  '„': '“”"',
  '‘': "’‘'",
};

/** A `#` starts a comment after a space. At the start of a value it does so only as "# words". */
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

/** Reads from just after an opening quote, over as many lines as it takes. */
function quotedLines(start: string, following: string[], quotes: string): string[] | undefined {
  const lines: string[] = [];
  for (const text of [start, ...following]) {
    const end = closingQuoteIn(text, quotes);
    const inside = end === -1 ? text : text.slice(0, end);
    // Another setting's opening quote shows that this one was never closed.
    if (lines.length > 0 && quotes.includes(ASSIGNMENT.exec(inside)?.[2]?.trim()[0] ?? '\n'))
      return undefined;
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
    const [line, text] = [index + 1, lines[index] ?? ''];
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
