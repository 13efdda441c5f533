import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot, tempApp } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';

const { module, test } = QUnit;
const HEIGHTS = { core: 0, options: 1, replies: 1, commands: 2, features: 3, compat: 4, runtime: 5 };
const LAYERS = Object.keys(HEIGHTS);

/** The names of the files that the repository's lint rules refuse. */
async function refused(files: Record<string, string>) {
  const cwd = tempApp({
    '.oxlintrc.json': readFileSync(join(repoRoot, '.oxlintrc.json'), 'utf8'),
    ...Object.fromEntries(Object.entries(files).map(([path, text]) => [`stonyx-discord/src/${path}`, text])),
  });
  const linter = join(repoRoot, 'node_modules/oxlint/bin/oxlint');
  const { output } = await startProcess(process.execPath, [linter, '-f', 'unix', 'stonyx-discord'], { cwd })
    .ended;
  return Object.keys(files).filter(path => output.includes(`src/${path}:`));
}

module("the bot's layers", () => {
  test('every folder is a layer that the linter knows', assert => {
    const entries = readdirSync(join(repoRoot, 'stonyx-discord/src'), { withFileTypes: true });
    const folders = entries.filter(entry => entry.isDirectory()).map(entry => entry.name);
    assert.deepEqual(folders.sort(), LAYERS.toSorted());
  });

  test('a layer may import types only from itself and from those below it', async assert => {
    const pairs = LAYERS.flatMap(from => LAYERS.map(to => ({ from, to, path: `${from}/a/uses-${to}.ts` })));
    const files = pairs.map(({ to, path }) => [path, `export type { Thing } from '../../${to}/thing.ts';`]);
    const upward = pairs.filter(({ from, to }) => from !== to && HEIGHTS[to] >= HEIGHTS[from]);
    assert.deepEqual(
      await refused(Object.fromEntries(files)),
      upward.map(pair => pair.path),
    );
  });

  test('no other way of importing gets around the rule', async assert => {
    const files = {
      'core/dynamic.ts': `export const loading = import('../runtime/thing.ts');`,
      'core/inline-type.ts': `export type Thing = import('../runtime/thing.ts').Thing;`,
      'core/detour.ts': `export { thing } from './../runtime/thing.ts';`,
      'runtime/entry.ts': `export { thing } from '../index.ts';`,
      'runtime/own-name.ts': `export { thing } from '@stonyx/discord';`,
    };
    assert.deepEqual(await refused(files), Object.keys(files));
  });
});
