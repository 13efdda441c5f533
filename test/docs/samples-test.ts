import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot, tempApp } from '../support/folders.ts';
import { startProcess } from '../support/processes.ts';
import { pages, type Page } from './pages.ts';

const { module, test } = QUnit;
const FILE_NAME = /^\/\/ ([\w./-]+?)(\.[cm]?[jt]s)\b/;

/** A block's first line may name it, so that others on its page can import it. The first to take a name keeps it. */
function samplesOf({ tokens }: Page) {
  const files: Record<string, string> = {};
  const blocks = tokens.flatMap(token =>
    token.type === 'code' && ['ts', 'js'].includes(token.lang) ? token : [],
  );
  blocks.forEach((block, index) => {
    const { text, lang } = block as { text: string; lang: string };
    const [, stem = 'sample', extension = `.${lang}`] = FILE_NAME.exec(text) ?? [];
    const isFree = stem !== 'sample' && !(stem + extension in files);
    files[isFree ? stem + extension : `${stem}-block-${index + 1}${extension}`] = text;
  });
  return files;
}

/** Checks files as a new app would. JavaScript is checked for syntax alone. */
function typeCheck(files: Record<string, string>) {
  const { compilerOptions } = JSON.parse(
    readFileSync(join(repoRoot, 'stonyx-host/templates/app/tsconfig.json'), 'utf8'),
  );
  const tsconfig = JSON.stringify({
    compilerOptions: { ...compilerOptions, allowJs: true, moduleDetection: 'force' },
    files: Object.keys(files),
  });
  const cwd = tempApp({ ...files, 'tsconfig.json': tsconfig });
  return startProcess(process.execPath, [join(repoRoot, 'node_modules/typescript/bin/tsc')], { cwd }).ended;
}

module('code samples', () => {
  for (const page of pages) {
    const files = samplesOf(page);
    if (Object.keys(files).length === 0) continue;
    test(`those of ${page.path} pass the type checker`, async assert => {
      const { code, output } = await typeCheck(files);
      assert.deepEqual({ code, output }, { code: 0, output: '' });
    });
  }

  test('a sample that misuses our API does not', async assert => {
    const { output } = await typeCheck({ 'wrong.ts': `import log from 'stonyx/log'; log.inform('a');` });
    assert.true(output.includes(`Property 'inform' does not exist`), output);
  });
});
