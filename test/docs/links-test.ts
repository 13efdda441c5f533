import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot } from '../support/folders.ts';
import { manual, pages, readPage, type Page } from './pages.ts';

const { module, test } = QUnit;

/** As GitHub makes them. */
function anchorsOf({ tokens }: Page) {
  return tokens.flatMap(token =>
    token.type === 'heading'
      ? token.text
          .toLowerCase()
          .replace(/[^\p{L}\p{N} _-]/gu, '')
          .replaceAll(' ', '-')
      : [],
  );
}

function relativeLinksOf({ path, tokens }: Page) {
  return tokens
    .flatMap(token => (token.type === 'link' || token.type === 'image' ? (token.href as string) : []))
    .filter(href => !URL.canParse(href))
    .map(href => {
      const [file, anchor] = decodeURI(href).split('#');
      return { href, anchor, target: file ? join(dirname(path), file) : path };
    });
}

module('links in the docs', () => {
  for (const page of pages) {
    test(`${page.path} links to files and headings that exist`, assert => {
      const broken = relativeLinksOf(page).filter(
        ({ target, anchor }) =>
          !existsSync(join(repoRoot, target)) ||
          (anchor && target.endsWith('.md') && !anchorsOf(readPage(target)).includes(anchor)),
      );
      assert.deepEqual(
        broken.map(link => link.href),
        [],
      );
    });
  }

  test('the README lists every page', assert => {
    const listed = ['README.md', ...relativeLinksOf(readPage('README.md')).map(link => link.target)];
    assert.deepEqual(
      manual.map(page => page.path).filter(path => !listed.includes(path)),
      [],
    );
  });

  test('no page installs our packages by name, since the registry would give another project', assert => {
    const BY_NAME =
      /\b(npm (i|install|add)|(pnpm|yarn) add)\b[^\n`]* (stonyx|stonyx-relay|@stonyx\/[\w-]+)(?=[\s@`]|$)/;
    const commands = pages.flatMap(page =>
      page.tokens.flatMap(token => (token.type === 'code' ? (token.text as string) : [])),
    );
    assert.deepEqual(
      commands.filter(text => BY_NAME.test(text)),
      [],
    );
  });
});
