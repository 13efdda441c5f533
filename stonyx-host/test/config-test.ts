import QUnit from 'qunit';
import { startProcess } from '../../test/support/processes.ts';
import { merge } from '../src/config/merge.ts';
import { appWith, assertIncludes, linesOf, stonyx } from './support/apps.ts';

const { module, test } = QUnit;
const printsSection = `import config from 'stonyx/config'; console.log(JSON.stringify(config.a));`;

module('merging', () => {
  test('objects merge, lists and null replace, and undefined changes nothing', assert => {
    const base = { deep: { a: 1, b: 2 }, list: [1, 2], kept: 1, erased: 1 };
    const merged = merge(base, { deep: { b: 3 }, list: [3], kept: undefined, erased: null });
    assert.deepEqual(merged, { deep: { a: 1, b: 3 }, list: [3], kept: 1, erased: null });
    assert.deepEqual(base.deep, { a: 1, b: 2 });
  });

  test('a class instance keeps its identity', assert => {
    const store = new Map();
    assert.strictEqual((merge({ store: { a: 1 } }, { store }) as { store: unknown }).store, store);
  });

  test('a __proto__ key changes no prototype', assert => {
    const merged = merge({}, JSON.parse('{"__proto__":{"polluted":1}}')) as object;
    assert.false('polluted' in merged);
  });
});

module('the config of an app', () => {
  const layers = {
    'config/environment.ts': `const app: number = 2; export default { a: { app, test: app, kept: process.env.UNSET } };`,
    'test/config/environment.js': `export default { a: { test: 3 } };`,
    'app.js': printsSection,
  };
  const a = { defaults: '{ kept: 1, app: 1, test: 1 }' };

  test('outranks module defaults, and test config outranks it under NODE_ENV=test alone', async assert => {
    const cwd = appWith({ a }, layers);
    assert.deepEqual(JSON.parse((await stonyx(cwd, 'serve', { NODE_ENV: 'production' })).output), {
      kept: 1,
      app: 2,
      test: 2,
    });
    assert.deepEqual(JSON.parse((await stonyx(cwd, 'serve', { NODE_ENV: 'test' })).output), {
      kept: 1,
      app: 2,
      test: 3,
    });
  });

  test('is outranked by STONYX_OVERRIDES, which is never printed', async assert => {
    const cwd = appWith({ a }, layers);
    const { output } = await stonyx(cwd, 'serve', { STONYX_OVERRIDES: '{"a":{"app":""},"absent":{"x":1}}' });
    assert.deepEqual(JSON.parse(output), { kept: 1, app: '', test: 2 });
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve', { STONYX_OVERRIDES: '{"token":"hunter2' })), [
      'STONYX_OVERRIDES is not valid. Set it to a JSON object. [INVALID_SETTING]',
    ]);
  });

  test('is the very object that the file exports', async assert => {
    const cwd = appWith(
      {},
      {
        'config/environment.js': 'export default {}',
        'app.js': `import own from './config/environment.js'; import config from 'stonyx/config';
          console.log(own === config, config.rootPath === process.cwd());`,
      },
    );
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['true true']);
  });

  for (const [name, source] of Object.entries({
    'environment.mjs': 'export default Object.freeze({ a: Object.freeze({ size: 2 }) })',
    'environment.cjs': 'module.exports = { a: { size: 2 } }',
  })) {
    test(`may be ${name}`, async assert => {
      const cwd = appWith({ a: {} }, { [`config/${name}`]: source, 'app.js': printsSection });
      assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['{"size":2}']);
    });
  }

  const mistakes = {
    'Config present but not loadable: config/environment.json': { 'config/environment.json': '{}' },
    'The default export of config/environment.js is not an object': {
      'config/environment.js': 'export const a = {}',
    },
    'config/environment.js could not be loaded': { 'config/environment.js': 'export default {' },
    'The config\'s "a" section is a list': { 'config/environment.js': 'export default { a: [] }' },
    "STONYX_BOOT_TIMEOUT is '5s', which is not valid": { '.env': 'STONYX_BOOT_TIMEOUT=5s' },
    'Did you mean "blue"?': { 'config/environment.js': `export default { a: { logColor: 'bleu' } }` },
  };
  for (const [message, files] of Object.entries(mistakes)) {
    test(`a mistake stops the boot with: ${message}`, async assert => {
      const { code, output } = await stonyx(appWith({ a: {} }, files), 'serve');
      assertIncludes(assert, output, message);
      assert.strictEqual(code, 1);
    });
  }
});

module('under plain node', () => {
  const node = (cwd: string, file = 'app.js') => startProcess(process.execPath, [file], { cwd }).ended;

  test('.env, the config and module defaults load, and no module starts', async assert => {
    const cwd = appWith(
      { a: { defaults: '{ word: process.env.WORD }', body: `init() { console.log('never'); }` } },
      {
        '.env': 'WORD=hello',
        'config/environment.ts': 'export default { a: { size: 2 as number } }',
        'app.js': printsSection,
      },
    );
    assert.deepEqual(linesOf(await node(cwd)), ['{"word":"hello","size":2}']);
  });

  test('the log has the types that the config defines', async assert => {
    const cwd = appWith(
      {},
      {
        'config/environment.js': `export default { shop: { logColor: 'green' } }`,
        'app.js': `import log from 'stonyx/log'; log.shop('open');`,
      },
    );
    assert.deepEqual(linesOf(await node(cwd)), ['open']);
  });

  test('a config file may import the log, as it may under the host', async assert => {
    const cwd = appWith(
      {},
      {
        'config/environment.js': `import log from 'stonyx/log'; log.info('loading'); export default { a: 1 };`,
        'app.js': `import 'stonyx/log'; ${printsSection}`,
      },
    );
    assert.deepEqual(linesOf(await node(cwd)), ['loading', '1']);
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['loading', '1']);
  });

  test('a config file may import the config, for use later on', async assert => {
    const cwd = appWith(
      {},
      {
        'config/environment.js': `import config from 'stonyx/config'; export default { a: 1, read: () => config.a };`,
        'app.js': `import config from 'stonyx/config'; console.log(config.read());`,
      },
    );
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['1']);
    assertIncludes(assert, (await node(cwd)).output, 'imports stonyx/config');
  });
});

module('CommonJS', () => {
  const source = `const config = require('stonyx/config'); const log = require('stonyx/log'); log.info(config.a.size);`;
  for (const [name, files] of Object.entries({
    'a JavaScript app': {},
    'a TypeScript app': { 'tsconfig.json': '{}' },
  })) {
    test(`a file in ${name} can require the config and the log`, async assert => {
      const cwd = appWith({ a: { defaults: '{ size: 2 }' } }, { 'app.cjs': source, ...files });
      assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['2']);
    });
  }

  test('with no host, the error says to import them', async assert => {
    const cwd = appWith({}, { 'app.cjs': source });
    assertIncludes(
      assert,
      (await startProcess(process.execPath, ['app.cjs'], { cwd }).ended).output,
      'await import("stonyx/config")',
    );
  });
});
