import { cpSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot, tempApp, writeFiles } from '../support/folders.ts';
import { startStonyx } from '../support/processes.ts';
import { readPage } from './pages.ts';

const { module, test } = QUnit;

/** A new app, with each of these pages' named samples saved in turn, as a reader would save them. */
function appFollowing(...pages: string[]) {
  const cwd = tempApp({}, ['discord', 'sockets', 'simulator']);
  cpSync(join(repoRoot, 'stonyx-host/templates/app'), cwd, { recursive: true });
  for (const token of pages.flatMap(page => readPage(page).tokens)) {
    const name = token.type === 'code' && /^\/\/ ([\w/-]+\.ts)/.exec(token.text)?.[1];
    if (name) writeFiles(cwd, { [name]: token.text });
  }
  return cwd;
}

module('following the docs', () => {
  test("the tutorial's app passes the tutorial's tests, and those of the scaffold", async assert => {
    const { code, output } = await startStonyx(['test'], { cwd: appFollowing('docs/tutorial.md') }).ended;
    assert.true(output.includes('# pass 3\n'), output);
    assert.strictEqual(code, 0);
  });

  test("the README's command is answered by its worker handler", async assert => {
    const args = ['dev', '--workers', '1', '--run', '/disk machine:worker-1'];
    const { code, output } = await startStonyx(args, { cwd: appFollowing('README.md') }).ended;
    assert.true(/\d+ GB free/.test(output), output);
    assert.strictEqual(code, 0);
  });

  test("the guides' samples load in one app, and answer as the guides say", async assert => {
    const guides =
      'commands components events guards migrating registration relay server-settings sockets text-commands';
    const cwd = appFollowing(...guides.split(' ').map(name => `docs/${name}.md`));
    const answers = {
      '/buy item:tea count:2': '2 tea, coming up.',
      '/paint to:#0000ff': 'Picked 255.',
      '/count': 'Count: 0',
      ':click Add one': 'Count: 1',
      '/card': 'Menu',
      '/feedback': 'Your note',
      ':submit note:Lovely': 'Thanks: Lovely',
      '@Stonyx P "green tea" 2': '2 × green tea',
      '/lenient': 'Now 4.',
      '/compress file:tsconfig.json': 'file.gz',
      '/hello': 'Hello there.',
      '/ban member:mina': 'Banned.',
    };
    const args = ['dev', '--workers', '1', ...Object.keys(answers).flatMap(line => ['--run', line])];
    const { code, output } = await startStonyx(args, { cwd }).ended;
    assert.deepEqual(
      Object.values(answers).filter(answer => !output.includes(answer)),
      [],
      output,
    );
    assert.strictEqual(code, 0);
  });
});
