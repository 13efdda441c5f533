import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { marked, type Token, type Tokens } from 'marked';
import { repoRoot } from '../support/folders.ts';

export interface Page {
  /** From the repository's root. */
  path: string;
  /** Nested ones too, in reading order. */
  tokens: Token[];
}

export function readPage(path: string): Page {
  const tokens: Token[] = [];
  void marked.walkTokens(
    marked.lexer(readFileSync(join(repoRoot, path), 'utf8')),
    token => void tokens.push(token),
  );
  return { path, tokens };
}

/** The pages that the README must list. */
export const manual = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(repoRoot, 'docs'), { recursive: true, encoding: 'utf8' }).map(path =>
    join('docs', path),
  ),
]
  .filter(path => path.endsWith('.md'))
  .sort()
  .map(readPage);

const { workspaces } = JSON.parse(readFileSync(join(repoRoot, 'package.json'), 'utf8'));

/** The manual, and the README that every package must have. */
export const pages: Page[] = [
  ...manual,
  ...workspaces.map((folder: string) => readPage(join(folder, 'README.md'))),
];

/** The cells of every table row under a second-level heading. */
export function rowsUnder({ tokens }: Page, heading: string) {
  let current = '';
  return tokens.flatMap(token => {
    if (token.type === 'heading' && token.depth <= 2) current = token.text;
    if (token.type !== 'table' || current !== heading) return [];
    return (token as Tokens.Table).rows.map(row => row.map(cell => cell.text));
  });
}
