// Reads what a Python file declares without running it, because the reader may have no Python.

export interface Declarations {
  hasClient: boolean;
  /** The names of its top-level functions. */
  functions: string[];
  /** The text that is assigned to `concurrency`, if any is. */
  concurrency: string | undefined;
}

const COMMENT_OR_STRING =
  /#.*|"""(?:[^"\\]+|\\[^]|"(?!""))*(?:"""|\\?$)|'''(?:[^'\\]+|\\[^]|'(?!''))*(?:'''|\\?$)|"(?:[^"\\\n]+|\\[^])*"?|'(?:[^'\\\n]+|\\[^])*'?/g;
/** The names in these blocks are not the module's, or are not set when it is imported. */
const PRIVATE_BLOCK = /^(?:(?:async\s+)?def\s|class\s|if[\s(]+(?:__name__\s*==|"\d+"\s*==\s*__name__))/;
const BLOCK_HEADER = /^(?:if|elif|else|try|except|finally|with|for|while)\b[^:]*:\s*/;
const FUNCTION = /^(?:async\s+)?def\s+(\w+)\s*[([]/;
const IMPORTED_NAMES = /^from\s*[\w.\s]+?\bimport\b(.*)/;
/** A value that cannot be a function, as in a helper's `client = None`. */
const LITERAL = /^(?:(?:None|True|False)$|\d|\w{0,2}")/;

/** Returns the logical lines, with no comments. A string moves to `hidden`, and leaves its index in quotes. */
function linesOf(source: string, hidden: string[]): string[] {
  const hide = (text: string): string => `"${hidden.push(text) - 1}"`;
  const code = source
    .replace(/\r\n?/g, '\n')
    .replace(COMMENT_OR_STRING, found => (found.startsWith('#') ? '' : hide(found)))
    .replaceAll('\\\n', ' ');
  let depth = 0;
  // Inside brackets, a line break does not end a line, "=" does not assign, and ":" opens no block.
  const joined = code.replace(/[()[\]{}\n=:]/g, mark => {
    if ('([{'.includes(mark)) depth++;
    else if (')]}'.includes(mark)) depth = Math.max(depth - 1, 0);
    else if (depth > 0) return mark === '\n' ? ' ' : hide(mark);
    return mark;
  });
  return joined.split('\n').filter(line => line.trim() !== '');
}

/** Lists the statements that run in the module's own scope, which includes those under `if` and `try`. */
function* moduleStatements(lines: string[]): Iterable<string> {
  let privateIndent = Infinity;
  for (const line of lines) {
    const indent = line.replaceAll('\f', '').search(/\S/);
    if (indent > privateIndent) continue;
    const text = line.trim();
    const isPrivate = PRIVATE_BLOCK.test(text);
    privateIndent = isPrivate ? indent : Infinity;
    if (!isPrivate) yield* text.replace(BLOCK_HEADER, '').split(/\s*;\s*/);
    else if (FUNCTION.test(text)) yield text;
  }
}

function namesIn(list: string): string[] {
  return list.split(',').map(name => name.trim().replace(/^\(\s*|\s*\)$/g, ''));
}

/** Returns the text that a statement assigns to a name, if it does. */
function assignedTo(name: string, statement: string): string | undefined {
  const targets = statement.split(/(?<![=!<>])=(?!=)/);
  const value = targets.pop();
  const isAssigned = targets.some(target => namesIn(target.replace(/:.*/, '')).includes(name));
  return isAssigned ? value?.trim() : undefined;
}

function definesClient(statement: string): boolean {
  const defined = FUNCTION.exec(statement)?.[1];
  if (defined) return defined === 'client';
  const imported = IMPORTED_NAMES.exec(statement)?.[1];
  if (imported) return namesIn(imported).some(name => /^(?:\S+\s+as\s+)?client$/.test(name));
  const value = assignedTo('client', statement);
  return value !== undefined && !LITERAL.test(value);
}

export function readDeclarations(source: string): Declarations {
  const hidden: string[] = [];
  const statements = [...moduleStatements(linesOf(source, hidden))];
  const concurrency = statements
    .flatMap(each => (FUNCTION.test(each) ? [] : (assignedTo('concurrency', each) ?? [])))
    .at(-1);
  return {
    // A bracket that was left open hides all that follows. Python can name that mistake, so a file with
    // one still counts.
    hasClient: statements.some(each => definesClient(each) || /\sdef\s+client\s*\(/.test(each)),
    functions: statements.flatMap(each => FUNCTION.exec(each)?.[1] ?? []),
    concurrency: concurrency?.replace(/"(\d+)"/g, (_, index: string) => hidden[Number(index)] ?? ''),
  };
}

export interface PythonImport {
  /** The number of dots before a relative import. */
  level: number;
  /** The parts of the dotted name. The last may be a member, and not a module. */
  names: string[];
}

function importsIn(statement: string): PythonImport[] {
  const withoutAlias = (list: string): string[] => namesIn(list).map(name => name.replace(/\s+as\s.*/, ''));
  const [, plain] = /^import\s+(.*)/.exec(statement) ?? [];
  if (plain) return withoutAlias(plain).map(name => ({ level: 0, names: name.split('.') }));
  const [, dots = '', module = '', members] =
    /^from\b\s*(\.*)\s*(\S*?)\s*\bimport\b(.*)/.exec(statement) ?? [];
  if (members === undefined) return [];
  const parents = module ? module.split('.') : [];
  return withoutAlias(members).map(member => ({ level: dots.length, names: [...parents, member] }));
}

/** Lists a file's imports, also those inside functions, and gives its code without comments or strings. */
export function readImports(source: string): { imports: PythonImport[]; code: string; strings: string[] } {
  const hidden: string[] = [];
  const lines = linesOf(source, hidden);
  return {
    imports: lines.flatMap(line => line.split(/[;:]/)).flatMap(statement => importsIn(statement.trim())),
    code: lines.join('\n'),
    strings: hidden.map(text => text.replace(/^["']+|["']+$/g, '')),
  };
}
