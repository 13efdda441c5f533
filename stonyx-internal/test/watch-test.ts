import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { tempApp, writeFiles } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';

const { module, test } = QUnit;

const main = `
  import { discover, watchFolders } from '@stonyx/internal';
  const show = async () => console.log('[' + (await discover('files')).map(file => file.exports.default).join() + ']');
  const files = await discover('files');
  watchFolders(['files'], { error: (text, error) => console.log(text, error.message) }, show);
  await show();
  process.stdin.resume();`;

module('watching folders', hooks => {
  let app;
  let cwd;
  const start = files => {
    cwd = tempApp({ 'main.js': main, ...files });
    app = startProcess(process.execPath, ['main.js'], { cwd, env: { STONYX_WATCH: '1' } });
  };
  const save = (name, content) => {
    writeFiles(cwd, { saving: content });
    renameSync(join(cwd, 'saving'), join(cwd, name));
  };
  hooks.afterEach(() => app.stop());

  test.each(
    'reloads what changed and what imports it, and nothing else',
    ['ts', 'js'],
    async (assert, extension) => {
      start({
        [`files/a.${extension}`]: `import word from '../word.${extension}'; import state from '../state.js'; export default word + ++state.loads;`,
        [`word.${extension}`]: 'export default "one"',
        'state.js': 'export default { loads: 0 }',
      });
      await app.waitFor(/\[one1\]/);
      save(`word.${extension}`, 'export default "two"');
      await app.waitFor(/\[two2\]/);
      save(`word.${extension}`, 'export default (');
      await app.waitFor(/Reload failed.*a\.[jt]s could not be loaded/);
      save(`word.${extension}`, 'export default "three"');
      await app.waitFor(/\[three3\]/);
      save('files/b.js', 'export default "new"');
      await app.waitFor(/\[three3,new\]/);
      rmSync(join(cwd, `files/a.${extension}`));
      assert.ok(await app.waitFor(/\[new\]/));
    },
  );

  test('follows require()', async assert => {
    start({
      'files/a.cjs': "module.exports = require('../word.cjs');",
      'word.cjs': 'module.exports = "one"',
    });
    await app.waitFor(/\[one\]/);
    save('word.cjs', 'module.exports = "two"');
    assert.ok(await app.waitFor(/\[two\]/));
  });

  test('recovers when a missing import is written afterwards', async assert => {
    start({ 'files/a.js': 'export default "one"' });
    await app.waitFor(/\[one\]/);
    save('files/a.js', "export { default } from '../later.js'");
    await app.waitFor(/Reload failed/);
    save('later.js', 'export default "two"');
    assert.ok(await app.waitFor(/\[two\]/));
  });
});
