const figure = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });

export function printTable(title: string, header: string[], rows: (string | number)[][]): void {
  const line = (cells: (string | number)[]): string =>
    `| ${cells.map(cell => (typeof cell === 'number' ? figure.format(cell) : cell)).join(' | ')} |`;
  console.log(
    [`### ${title}`, '', line(header), line(header.map(() => '---')), ...rows.map(line), ''].join('\n'),
  );
}

export function ratio(ours: number, theirs: number): string {
  return `${(ours / theirs).toFixed(2)}x`;
}
