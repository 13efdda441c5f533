import { cpSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot, tempApp, writeFiles } from '../support/folders.ts';
import { startStonyx } from '../support/processes.ts';
import { readPage } from './pages.ts';

const { module, test } = QUnit;

/** A new app, with each of a page's named samples saved in turn, as a reader would save them. */
function appFollowing(page: string) {
  const cwd = tempApp({}, ['discord', 'sockets', 'simulator']);
  cpSync(join(repoRoot, 'stonyx-host/templates/app'), cwd, { recursive: true });
  for (const token of readPage(page).tokens) {
    const name = token.type === 'code' && /^\/\/ ([\w/-]+\.ts)/.exec(token.text)?.[1];
    if (name) writeFiles(cwd, { [name]: token.text });
  }
  return cwd;
}

module('following the docs', () => {
  test("the tutorial's app passes the tutorial's tests, and those of the scaffold", async assert => {
    assert.timeout(180_000);
    const { code, output } = await startStonyx(['test'], { cwd: appFollowing('docs/tutorial.md') }).ended;
    assert.true(output.includes('# pass 4\n'), output);
    assert.strictEqual(code, 0);
  });

  test("the README's command is answered by its worker handler", async assert => {
    const args = ['dev', '--workers', '1', '--run', '/disk machine:worker-1'];
    const { code, output } = await startStonyx(args, { cwd: appFollowing('README.md') }).ended;
    assert.true(/\d+ GB free/.test(output), output);
    assert.strictEqual(code, 0);
  });
});
