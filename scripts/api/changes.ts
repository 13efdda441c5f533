// Says how a new API report differs from the committed one.
const MAX_LINES = 40;
const MAX_LINE_LENGTH = 200;

/** A member is named with its declaration, so that one which moves to another type counts as a change. */
function linesOf(report: string): string[] {
  let declaration = '';
  return report.split('\n').flatMap(line => {
    if (!/\w/.test(line)) return [];
    if (/^\s/.test(line)) return `${declaration}: ${line.trim()}`;
    declaration =
      /(?:class|interface|namespace|type|const|function|enum) [\w$]+/.exec(line)?.[0] ?? declaration;
    return line;
  });
}

function missingFrom(others: string[], lines: string[]): string[] {
  const unmatched = [...others];
  return lines.filter(line => {
    const at = unmatched.indexOf(line);
    if (at >= 0) unmatched.splice(at, 1);
    return at < 0;
  });
}

function section(title: string, sign: string, lines: string[]): string[] {
  if (lines.length === 0) return [];
  const shown = lines.slice(0, MAX_LINES).map(line => `  ${sign} ${line.slice(0, MAX_LINE_LENGTH)}`);
  const more = lines.length > MAX_LINES ? [`  and ${lines.length - MAX_LINES} more`] : [];
  return [title, ...shown, ...more];
}

export function describeChanges(committed: string, current: string): string {
  const [before, after] = [linesOf(committed), linesOf(current)];
  const lines = [
    ...section('Removed or changed, which can break released programs:', '-', missingFrom(after, before)),
    ...section('Added:', '+', missingFrom(before, after)),
  ];
  return lines.join('\n') || 'Only the order or the punctuation of its lines differs.';
}
