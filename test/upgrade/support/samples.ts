import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { marked } from 'marked';
import { releaseRoot } from './release.ts';

export interface Sample {
  /** The page and the sample's number on it, such as "docs/host.md 2". */
  id: string;
  page: string;
  /** Where the sample's first line says to save it, if it does. */
  path: string | undefined;
  text: string;
}

/** The files in one of the release's folders, by their paths inside it. */
export function releasedFiles(folder: string, prefix = '') {
  const root = join(releaseRoot, folder);
  return Object.fromEntries(
    readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter(path => statSync(join(root, path)).isFile())
      .map(path => [prefix + path, readFileSync(join(root, path), 'utf8')]),
  );
}

/** The code samples of the release's README and docs, in reading order. */
export function releasedSamples(): Sample[] {
  const docs = Object.entries(releasedFiles('docs', 'docs/')).filter(([path]) => path.endsWith('.md'));
  const pages = [['README.md', readFileSync(join(releaseRoot, 'README.md'), 'utf8')], ...docs.sort()];
  return pages.flatMap(([page, markdown]) => {
    const texts: string[] = [];
    void marked.walkTokens(marked.lexer(markdown), token => {
      if (token.type === 'code' && ['ts', 'js'].includes(token.lang)) texts.push(token.text);
    });
    return texts.map((text, index) => {
      const path = /^\/\/ ([\w./-]+\.m?[jt]s)\b/.exec(text)?.[1];
      return { id: `${page} ${index + 1}`, page, path, text };
    });
  });
}

/** What the release's `stonyx new` wrote. */
export function releasedScaffold() {
  return Object.fromEntries(
    Object.entries(releasedFiles('stonyx-host/templates/app')).map(([path, text]) => [
      path.replace(/\.template$/, ''),
      text.replace('{{name}}', 'app').replace('{{key}}', 'a-long-key-for-this-scaffold-alone'),
    ]),
  );
}

export function releasedExample() {
  const { 'example/tsconfig.json': _tsconfig, ...example } = releasedFiles('example', 'example/');
  return { ...example, ...releasedFiles('config', 'config/') };
}
