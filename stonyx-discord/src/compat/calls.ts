// Finds the calls in a file's text. It is no parser: it reads just enough to say what is called, and with what.

/** The most text that is read for one callee, list of arguments or assignment. */
const MAX_SPAN = 400;
const KEYWORD = /^(if|for|while|switch|catch|function|async|return|await|typeof|super)$/;

export interface CallSite {
  /** Such as `client.commands.get(name)?.execute`. */
  callee: string;
  /** The last name in the callee, if it follows a dot. */
  method: string | undefined;
  /** The text between the brackets. */
  given: string;
  /** The callee, followed by the expressions that its first name was made from. */
  trail(): string;
}

export function escaped(text: string): string {
  return text.replace(/[^\w\s]/g, '\\$&');
}

/** Walks from a bracket to its partner, forwards or backwards. It gives -1 if that is too far away. */
function partnerOf(code: string, from: number, step: 1 | -1): number {
  let depth = 0;
  for (let at = from; at >= 0 && Math.abs(at - from) < MAX_SPAN; at += step) {
    if (/[([{]/.test(code.charAt(at))) depth += step;
    if (/[)\]}]/.test(code.charAt(at))) depth -= step;
    if (depth === 0) return at;
  }
  return -1;
}

function calleeBefore(code: string, end: number): string {
  let start = end;
  while (start > 0 && end - start < MAX_SPAN) {
    const character = code.charAt(start - 1);
    const isClosing = character === ')' || character === ']';
    // A chain may go on in the next line.
    const isInChain = /\s/.test(character) && /^\s*\??\.[^.]/.test(code.slice(start, end));
    const next = isClosing ? partnerOf(code, start - 1, -1) : start - 1;
    if (next < 0 || !(isClosing || isInChain || /[\w$.?!]/.test(character))) break;
    start = next;
  }
  return code.slice(start, end).replace(/^[!?.\s]+|\?\.$/g, '');
}

/** The text up to the end of the statement that starts here. */
function statementAt(code: string, start: number): string {
  let at = start;
  for (; at < code.length && at - start < MAX_SPAN; at++) {
    const character = code.charAt(at);
    if (/[([{]/.test(character)) at = Math.max(at, partnerOf(code, at, 1));
    else if (/[;}]/.test(character)) break;
    else if (
      character === '\n' &&
      !/[|?:&]\s*$/.test(code.slice(start, at)) &&
      !/^\s*[.|?:]/.test(code.slice(at, at + 80))
    )
      break;
  }
  return code.slice(start, at);
}

/** What the first name in `expression` was last set to, and likewise the key that this was looked up with. */
function originOf(expression: string, before: string, depth: number): string {
  const name = /[\w$]+/.exec(expression)?.[0] ?? '';
  const assignment = new RegExp(
    `(?<![\\w$.])${escaped(name)}\\s*(,[\\w\\s,.]*)?[}\\]]?(:[^=;\\n]+)?\\s*=(?![=>])\\s*`,
    'g',
  );
  const last = [...before.matchAll(assignment)].at(-1);
  if (!last) return '';
  const given = statementAt(before, last.index + last[0].length);
  const key =
    /[[(]\s*([\w$]+)\s*[\])]/.exec(given)?.[1] ?? (/^[\w$]+\??\.[\w$]+$/.test(given) ? given : undefined);
  return key !== undefined && depth > 0 ? `${given} ${originOf(key, before, depth - 1)}` : given;
}

export function* callsIn(code: string): Iterable<CallSite> {
  for (const { index } of code.matchAll(/(?<=[\w$)\]!]|\?\.)\(/g)) {
    const callee = calleeBefore(code, index);
    const end = partnerOf(code, index, 1);
    // The heading of a function or a method looks like a call.
    const isHeading = /^[\w$]+$/.test(callee) && /^\s*(:[^{;=]+)?\{/.test(code.slice(end + 1, end + 80));
    if (isHeading || KEYWORD.test(callee)) continue;
    yield {
      callee,
      method: /\.([\w$]+)!?$/.exec(callee)?.[1],
      given: code.slice(index + 1, end < 0 ? index + MAX_SPAN : end).trim(),
      trail: () => `${callee} ${originOf(callee, code.slice(0, index), 2)}`,
    };
  }
}
