import { readFileSync } from 'node:fs';
import { CodedError, decodeText, isRecord, messageOf, parseJson } from '@stonyx/internal';
import { inFile, invalidDefinition } from '../../core/errors.ts';
import { checkTemplates, type MessageKey, type Templates } from '../../core/wording.ts';

export interface LocaleFile {
  locale: string;
  shownPath: string;
  /** By whole key, such as `shop.bought_one`. */
  texts: Map<string, string>;
  builtIn: Templates;
}

export type Catalogue = Record<MessageKey, string>;

const BUILT_IN = 'builtIn';
const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_DEPTH = 20;
/** A string with the colon that makes it a key, or a brace. */
const JSON_TOKEN = /("(?:[^"\\]|\\.)*")(\s*:)?|[{}]/g;

const lineAt = (text: string, index: number): number => text.slice(0, index).split(/\r\n|\r|\n/).length;

function readText(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw invalidDefinition(`It cannot be read (${messageOf(error)}).`, 'Check its permissions.');
  }
  if (bytes.length > MAX_FILE_BYTES)
    throw invalidDefinition(`It has ${bytes.length} bytes, and the limit is 4 MiB.`, 'Shorten it.');
  const text = decodeText(bytes);
  const invalid = text.indexOf('\ufffd');
  if (invalid < 0) return text;
  throw invalidDefinition(`Line ${lineAt(text, invalid)} is not in UTF-8 or UTF-16.`, 'Save it as UTF-8.');
}

/** JSON keeps the last of two equal keys, which would lose a whole section without a word. */
function checkRepeats(text: string): void {
  const objects: Map<string, number>[] = [];
  for (const { 0: token, 1: key = '', 2: colon, index } of text.matchAll(JSON_TOKEN)) {
    if (token === '{') objects.push(new Map());
    else if (token === '}') objects.pop();
    else if (colon) {
      const first = objects.at(-1)?.get(key);
      if (first !== undefined) {
        const problem = `${key} is on line ${lineAt(text, first)}, and again on line ${lineAt(text, index)}.`;
        throw invalidDefinition(problem, 'Keep one of the two.');
      }
      objects.at(-1)?.set(key, index);
    }
  }
}

function parse(text: string): Record<string, unknown> {
  // A file that has only just been made is no reason to stop.
  if (!text.trim()) return {};
  let data: unknown;
  try {
    data = parseJson(text);
  } catch (error) {
    throw invalidDefinition(`It is not valid JSON: ${messageOf(error)}.`, 'Correct that line.');
  }
  if (!isRecord(data)) throw invalidDefinition('It is not an object.', 'Write it as { "key": "Text" }.');
  checkRepeats(text);
  return data;
}

function* flatten(data: Record<string, unknown>, path: string[] = []): Iterable<[string, string]> {
  if (path.length > MAX_DEPTH)
    throw invalidDefinition(`${path.join('.')} is nested too deep.`, `The limit is ${MAX_DEPTH} levels.`);
  for (const [name, value] of Object.entries(data)) {
    if (isRecord(value)) {
      yield* flatten(value, [...path, name]);
      continue;
    }
    const key = [...path, name].join('.');
    // Translation tools write null or "" for what has not been translated yet.
    const lines: unknown[] = [value ?? ''].flat();
    if (lines.some(line => typeof line === 'object'))
      throw invalidDefinition(`${key} is not text.`, 'Give it text, or a list of lines.');
    const text = lines.join('\n');
    if (text.trim() && key !== '$schema') yield [key, text];
  }
}

function checkBuiltIn(templates: Record<string, string>, catalogue: Catalogue): Templates {
  try {
    return checkTemplates(BUILT_IN, templates, catalogue);
  } catch (error) {
    throw error instanceof CodedError ? invalidDefinition(error.problem, error.fix) : error;
  }
}

export function readLocaleFile(
  { path, shownPath }: { path: string; shownPath: string },
  locale: string,
  catalogue: Catalogue,
): LocaleFile {
  return inFile(shownPath, () => {
    const texts = new Map<string, string>();
    const builtIn: [string, string][] = [];
    for (const [key, text] of flatten(parse(readText(path)))) {
      if (key.startsWith(`${BUILT_IN}.`))
        builtIn.push([key.slice(BUILT_IN.length + 1), text.replace(/\{\{\s*(\w+)\s*\}\}/g, '{$1}')]);
      else texts.set(key, text);
    }
    return { locale, shownPath, texts, builtIn: checkBuiltIn(Object.fromEntries(builtIn), catalogue) };
  });
}
