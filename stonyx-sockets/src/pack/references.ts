// Finds and rewrites the places where a script names another file.

export interface Reference {
  /** A `url` is the first argument of `new URL(..., import.meta.url)`. */
  kind: 'static' | 'dynamic' | 'require' | 'url';
  specifier: string;
  /** Whether it says `with { type: 'json' }`, without which Node imports no JSON. */
  hasAttributes: boolean;
}

const GAP = String.raw`(?:\s|/\*[^]*?\*/|//.*\n)*`;
const REFERENCE = new RegExp(
  String.raw`(?<lead>(?<![\w$]|[^.]\.)(?:(?<static>from|import)|(?<dynamic>import(?:\.meta\.resolve)?\s*\()|(?<require>(?:require(?:\.resolve)?|createRequire\(import\.meta\.url\))\s*\()|new\s+URL\s*\()${GAP})` +
    String.raw`(?<quote>["'\x60])(?<specifier>(?:(?!\k<quote>|\$\{).)+)\k<quote>` +
    String.raw`(?=\s*(?:(?<base>,\s*import\.meta\.url)|(?<attributes>(?:,\s*\{\s*)?(?:with|assert)\s*:?\s*\{)|(?<more>\+))?)`,
  'g',
);
/** The argument is not one whole string. A method that is called `import` or `require` is no match. */
const COMPUTED_IMPORT =
  /(?<![\w$.#])(?:import|require)\((?!\s*(?:"[^"\n]*"|`[^`$]*`)\s*[,)])(?![^()\n]*\) \{$).{0,60}/gm;

type Groups = Partial<Record<string, string>>;

function referenceIn(groups: Groups): Reference | undefined {
  const { specifier = '', attributes, base, more } = groups;
  const kind = (['static', 'dynamic', 'require'] as const).find(name => groups[name]) ?? (base && 'url');
  return kind && !more ? { kind, specifier, hasAttributes: Boolean(attributes) } : undefined;
}

export function keyOf({ kind, specifier, hasAttributes }: Reference): string {
  return `${kind} ${hasAttributes} ${specifier}`;
}

/**
 * Lists the references of code that has no comments. `imported` is what the compiler saw it import, which
 * tells an import from a text such as "taken from 'cache'". The compiler does not see the other kinds.
 */
export function findReferences(plainCode: string, imported: ReadonlySet<string>): Reference[] {
  const found = new Map<string, Reference>();
  for (const { groups = {} } of plainCode.matchAll(REFERENCE)) {
    const reference = referenceIn(groups);
    if (reference && (reference.kind !== 'static' || imported.has(reference.specifier)))
      found.set(keyOf(reference), reference);
  }
  return [...found.values()];
}

/** Replaces specifiers, and changes nothing else. The keys of `specifiers` come from `keyOf`. */
export function rewriteReferences(code: string, specifiers: ReadonlyMap<string, string>): string {
  return code.replace(REFERENCE, (whole: string, ...rest: unknown[]) => {
    const groups = rest.at(-1) as Groups;
    const reference = referenceIn(groups);
    const specifier = reference && specifiers.get(keyOf(reference));
    if (specifier === undefined || specifier === groups.specifier) return whole;
    const { lead = '', quote = '' } = groups;
    return lead + quote + specifier.replaceAll(quote, `\\${quote}`) + quote;
  });
}

/** Returns the start of each import whose path is known only when it runs. */
export function computedImports(plainCode: string): string[] {
  return plainCode.match(COMPUTED_IMPORT)?.map(text => text.replace(/\)[^)]*$/, ')')) ?? [];
}

/** Whether all that the code takes from a package is this one name. */
export function importsOnly(plainCode: string, specifier: string, name: string): boolean {
  const uses = plainCode.split(`"${specifier}"`).slice(0, -1);
  const only = String.raw`\{\s*${name}(?:(?: as |: )[\w$]+)?\s*\}`;
  const pattern = new RegExp(
    String.raw`(?:(?:import|export) ${only} from |${only} = (?:require|await import)\()$`,
  );
  return uses.every(before => pattern.test(before.slice(-200)));
}

export function stringsIn(plainCode: string): string[] {
  return [...plainCode.matchAll(/"((?:[^"\\\n]|\\.)*)"|`([^`$\n]*)`/g)].map(
    match => match[1] ?? match[2] ?? '',
  );
}
