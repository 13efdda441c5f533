import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { publint } from 'publint';
import { formatMessage } from 'publint/utils';
import QUnit from 'qunit';
import { repoRoot } from '../support/folders.ts';
import { OUR_NAME } from './npm.ts';

const { module, test } = QUnit;
const readJson = (...path: string[]) => JSON.parse(readFileSync(join(repoRoot, ...path), 'utf8'));
const root = readJson('package.json');
const workspaces: string[] = root.workspaces;

/** The root carries the other packages inside it, which is how one git URL installs them all. */
const EXPECTED_IN_ROOT = ['LOCAL_DEPENDENCY', 'NESTED_PACKAGE_JSON_FIELD_IGNORED'];

module('the packages', () => {
  for (const folder of ['.', ...workspaces]) {
    const manifest = readJson(folder, 'package.json');
    test(`${manifest.name} is private and passes publint`, async assert => {
      const { messages } = await publint({ pkgDir: join(repoRoot, folder), level: 'warning', pack: 'npm' });
      const problems = messages.filter(({ code }) => folder !== '.' || !EXPECTED_IN_ROOT.includes(code));
      assert.deepEqual(
        problems.map(message => formatMessage(message, manifest)),
        [],
      );
      assert.true(manifest.private);
    });
  }

  test('the lockfile links each of our names to its folder, and has no other copy', assert => {
    const ours = Object.entries<{ link?: boolean; resolved?: string }>(readJson('package-lock.json').packages)
      .filter(
        ([path]) => path.includes('node_modules/') && OUR_NAME.test(path.split('node_modules/').at(-1)!),
      )
      .map(([path, { link, resolved }]) => [path, link && resolved]);
    const expected = workspaces.map(folder => [
      `node_modules/${readJson(folder, 'package.json').name}`,
      folder,
    ]);
    assert.deepEqual(Object.fromEntries(ours), Object.fromEntries(expected));
  });

  // In an install from git the workspaces are links, and npm does not install what a link depends on.
  for (const field of ['dependencies', 'optionalDependencies']) {
    test(`the root's ${field} are those of the workspaces`, assert => {
      const foreign = (manifest: Record<string, object>) =>
        Object.entries(manifest[field] ?? {})
          .filter(([name]) => !OUR_NAME.test(name))
          .map(entry => entry.join('@'));
      const needed = new Set(workspaces.flatMap(folder => foreign(readJson(folder, 'package.json'))));
      assert.deepEqual(foreign(root).sort(), [...needed].sort());
    });
  }
});
