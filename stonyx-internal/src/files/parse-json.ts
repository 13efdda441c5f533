import { messageOf } from '../errors/unknown-values.ts';

/** Whether more text could still make this valid JSON. */
function isValidSoFar(start: string): boolean {
  try {
    JSON.parse(start);
    return true;
  } catch (error) {
    const position = /JSON at position (\d+)( \(line \d+ column \d+\))?$/.exec(messageOf(error))?.[1];
    return position ? Number(position) >= start.length : messageOf(error).startsWith('Unexpected end');
  }
}

/** Node gives no position for some mistakes, so this searches for the longest start that is valid. */
function firstMistakeIn(text: string): number {
  let valid = 0;
  let invalid = text.length + 1;
  while (invalid - valid > 1) {
    const middle = (valid + invalid) >>> 1;
    if (isValidSoFar(text.slice(0, middle))) valid = middle;
    else invalid = middle;
  }
  return valid;
}

function describeMistake(text: string): string {
  if (!text.trim()) return 'it is empty';
  const at = firstMistakeIn(text);
  const linesBefore = (end: number): string[] => text.slice(0, end).split(/\r\n|\r|\n/);
  const lines = linesBefore(at);
  const before = text.slice(0, at).trimEnd();
  const lastLine = linesBefore(before.length).length;
  if (at === text.length) return `it ends too soon, on line ${lastLine}`;
  if (before.endsWith(',') && '}]'.includes(text.charAt(at)))
    return `the comma on line ${lastLine} has nothing after it but the "${text.charAt(at)}" on line ${lines.length}`;
  return `there is a mistake on line ${lines.length}, at column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

/** Parses JSON that a person may have edited. Its error gives the line, and quotes none of the text. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new SyntaxError(describeMistake(text));
  }
}
