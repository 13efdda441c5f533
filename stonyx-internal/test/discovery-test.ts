import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { camelCase, discover, findFiles, nameClaims } from '@stonyx/internal';
import { tempApp, tempFolder } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';

const { module, test } = QUnit;
const decoy = 'throw new Error("decoy")';

module('discovery', () => {
  test('finds source files in a stable order and imports no decoy', async assert => {
    const decoys = [
      'roll.d.ts',
      'roll.d.mts',
      'roll.js.map',
      'roll.test.js',
      'roll.spec.ts',
      '__tests__/a.js',
      'test/a.js',
      '.DS_Store',
      '._roll.js',
      '_util.js',
      '#roll.js',
    ];
    const folder = tempApp({
      'roll.js': 'export default 1',
      'fun/coin.js': 'export default 2',
      'speed-test.mjs': 'export default 3',
      ...Object.fromEntries(decoys.map(name => [name, decoy])),
    });
    const files = await discover(folder);
    assert.deepEqual(
      files.map(file => [file.folders, file.baseName, file.exports.default]),
      [
        [['fun'], 'coin', 2],
        [[], 'roll', 1],
        [[], 'speed-test', 3],
      ],
    );
  });

  test('a missing folder is empty, a link loop ends, and a file in its place is explained', assert => {
    const folder = tempFolder({ 'a.js': '' });
    symlinkSync(folder, join(folder, 'loop'));
    assert.deepEqual(findFiles(join(folder, 'missing')), []);
    assert.equal(findFiles(folder).length, 1);
    assert.throws(() => findFiles(join(folder, 'a.js')), /a\.js cannot be read as a folder/);
  });

  test('a file that throws is named', async assert => {
    await assert.rejects(discover(tempApp({ 'bad.js': decoy })), /bad\.js could not be loaded: decoy/);
  });

  test.each(
    "the loader's own stack is left out of",
    {
      'a syntax error': ['const a = {', /bad\.ts:1:\d+: ERROR/],
      'a missing file': [`import './nope.js';`, /nope\.js[^]*Check the import's path/],
      'a missing package': [`import 'no-such-tea';`, /no-such-tea[^]*that it is installed/],
    },
    async (assert, [source, expected]) => {
      const cwd = tempApp({
        'files/bad.ts': source,
        'main.mjs': `import { describeError, discover } from '@stonyx/internal';
        await discover('files').catch(error => console.log(describeError(error)));`,
      });
      const { output } = await startProcess(process.execPath, ['main.mjs'], { cwd }).ended;
      assert.true(expected.test(output) && !output.includes('    at '), output);
    },
  );

  test('two files that claim one name are both named', assert => {
    const claim = nameClaims('command');
    claim('roll', 'a/roll.js');
    assert.throws(
      () => claim('roll', 'b/roll.js'),
      /a\/roll\.js and b\/roll\.js both define the command "roll"/,
    );
  });

  test('names follow the file', assert => {
    assert.deepEqual(['validate-game', 'getURL', 'a--b'].map(camelCase), ['validateGame', 'getURL', 'aB']);
  });

  test.each(
    'every kind of file shares one copy of a package',
    ['module', 'commonjs', ''],
    async (assert, type) => {
      const imports = "import { setting } from '@stonyx/internal';";
      const cwd = tempApp({
        'package.json': JSON.stringify(type ? { type } : {}),
        'files/a.ts': `${imports} import { n } from './_n.js'; export default n satisfies number && setting;`,
        'files/_n.ts': 'export const n: number = 1;',
        'files/b.js': `${imports} export default setting;`,
        'files/c.mjs': `${imports} export default setting;`,
        'files/d.cjs': "module.exports = require('@stonyx/internal').setting;",
        'main.mjs': `import { discover, setting } from '@stonyx/internal';
        console.log((await discover('files')).map(file => file.exports.default === setting).join());`,
      });
      const { output } = await startProcess(process.execPath, ['main.mjs'], { cwd }).ended;
      assert.equal(output.trim(), 'true,true,true,true');
    },
  );

  test('TypeScript with no "type" is CommonJS, and each file runs once however it is reached', async assert => {
    const cwd = tempApp({
      'package.json': '{}',
      'lib/state.ts': "console.log('ran'); export const state = {}; export default state;",
      'lib/index.ts': "export * from './state';",
      'lib/late.ts': "import { state } from './state';\nexport const late = await state;",
      'files/a.ts': "import state from '../lib/state';\nexport default __dirname && require && state;",
      'files/a.js': 'throw new Error("This is what tsc wrote.");',
      'files/b.ts': "import { state } from '../lib';\nmodule.exports = state;",
      'files/c.mjs': "export { default } from '../lib/state.ts';",
      'files/d.ts': "import { state } from '../lib';\nexport default await state;",
      'files/e.ts': "import { late } from '../lib/late';\nexport default late;",
      'main.mjs': `import { discover } from '@stonyx/internal';
        const all = (await discover('files')).map(file => file.exports.default);
        console.log(all.length, new Set(all).size, typeof all[0]);`,
    });
    const { output } = await startProcess(process.execPath, ['main.mjs'], { cwd }).ended;
    assert.equal(output.trim(), 'ran\n5 1 object');
  });
});
