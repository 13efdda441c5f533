import { join } from 'node:path';
import QUnit from 'qunit';
import { appWith, assertIncludes, linesOf, moduleFiles, stonyx } from './support/apps.ts';

const { module, test } = QUnit;
const says = (name: string) => ({ body: `init() { console.log('${name}'); }` });
const manifest = (fields: object) => JSON.stringify({ type: 'module', ...fields });

module('finding modules', () => {
  test('dependencies load before devDependencies, in the order written, each once', async assert => {
    const cwd = appWith(
      { a: says('a'), b: says('b'), c: says('c'), undeclared: says('never') },
      {
        'package.json': `\ufeff${manifest({
          devDependencies: { '@stonyx/a': '*', '@stonyx/c': '*' },
          dependencies: { '@stonyx/c': '*', '@stonyx/b': '*', other: '*' },
        })}`,
      },
    );
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['c', 'b', 'a']);
  });

  test('a module hoisted above the app is found', async assert => {
    const root = appWith(
      { a: says('a') },
      { 'apps/bot/package.json': manifest({ dependencies: { '@stonyx/a': '*' } }) },
    );
    assert.deepEqual(linesOf(await stonyx(join(root, 'apps/bot'), 'serve')), ['a']);
  });

  test('the modules of stonyx-relay load, and its other packages cause no warning', async assert => {
    const dependencies = { '@stonyx/internal': '*', '@stonyx/a': '*', '@stonyx/simulator': '*' };
    const cwd = appWith(
      {},
      {
        'package.json': manifest({ dependencies: { 'stonyx-relay': '*' } }),
        'node_modules/stonyx-relay/package.json': manifest({ dependencies }),
        ...moduleFiles('a', says('a'), 'node_modules/stonyx-relay/'),
      },
    );
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['a']);
  });

  test('a package under an alias takes its config key from the alias', async assert => {
    const body = `init() { console.log(config.restServer.port); }`;
    const cwd = appWith({ 'rest-server': { body, defaults: '{ port: 80 }', manifest: { name: 'other' } } });
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['80']);
  });

  test('keywords decide what is skipped, what counts as ready and what starts', async assert => {
    const waits = `async init() {
      for (const name of ['plain', 'no-init', 'unmarked', 'absent', 'plian']) {
        console.log(await waitForModule(name).then(() => name + ' is ready', error => error.message));
      }
    }`;
    const modules = {
      waits: { body: waits },
      plain: { ...says('never'), manifest: { keywords: ['stonyx-module'] } },
      'no-init': {},
      unmarked: { ...says('never'), manifest: { keywords: [] } },
    };
    const dependencies = Object.fromEntries(
      [...Object.keys(modules), 'absent'].map(name => [`@stonyx/${name}`, '*']),
    );
    assert.deepEqual(
      linesOf(await stonyx(appWith(modules, { 'package.json': manifest({ dependencies }) }), 'serve')),
      [
        'Skipped @stonyx/unmarked: its package.json lacks the keyword "stonyx-module".',
        'Skipped @stonyx/absent: it is not installed. Run "npm install".',
        'plain is ready',
        'no-init is ready',
        'Cannot wait for the module "unmarked": its package.json lacks the keyword "stonyx-module".',
        'Cannot wait for the module "absent": it is not installed. Run "npm install".',
        'Cannot wait for the module "plian": the app does not depend on it. Did you mean "plain"?',
      ],
    );
  });

  test('a module is imported after the config, unless it asks to go first', async assert => {
    const loud = (name: string) => ({ 'main.js': `console.log('${name}'); export default class {}` });
    const keywords = ['stonyx-module', 'stonyx-async', 'stonyx-early-import'];
    const cwd = appWith(
      { late: { files: loud('late') }, early: { files: loud('early'), manifest: { keywords } } },
      { 'config/environment.js': `console.log('config'); export default {};` },
    );
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['early', 'config', 'late']);
  });

  test('a module can wait for one that loads after it', async assert => {
    const cwd = appWith({
      a: { body: `async init() { console.log('a waits'); await waitForModule('b'); console.log('a'); }` },
      b: { body: `async init() { await new Promise(setImmediate); console.log('b'); }` },
    });
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['a waits', 'b', 'a']);
  });

  test('a module under development starts first, with its flat config wrapped', async assert => {
    const cwd = appWith(
      { a: { defaults: '{ size: 1 }', body: `init() { console.log('a', config.a.size); }` } },
      {
        'package.json': manifest({
          name: '@stonyx/my-thing',
          main: 'main.js',
          keywords: ['stonyx-module'],
          devDependencies: { '@stonyx/a': '*' },
        }),
        'config/environment.js': `export default { port: 1, logColor: 'red', modules: { a: { size: 2 } } }`,
        'test/config/environment.js': `export default { myThing: { port: 3 } }`,
        'main.js': `import config from 'stonyx/config'; import log from 'stonyx/log';
          export default class { init() { log.myThing('port ' + config.myThing.port); } }`,
      },
    );
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve', { NODE_ENV: 'test' })), ['port 3', 'a 2']);
  });

  test('an app whose name starts with stonyx- is not wrapped', async assert => {
    const cwd = appWith(
      {},
      {
        'package.json': manifest({ name: 'stonyx-bot' }),
        'config/environment.js': `export default { port: 1 }`,
        'app.js': `import config from 'stonyx/config'; console.log(config.port);`,
      },
    );
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['1']);
  });
});

module('a broken module', () => {
  const cases = {
    'has no "main"': { manifest: { main: undefined } },
    'has no file dist/index.js': { manifest: { main: 'dist/index.js' } },
    'exports no default class': { files: { 'main.js': 'export const a = 1' } },
    'exports no object from config/environment.js': { defaults: '[]' },
    'uses the copy of stonyx in': { files: { 'node_modules/stonyx/package.json': '{}' } },
    'package.json cannot be read': { files: { 'package.json': '{' } },
  };
  for (const [problem, broken] of Object.entries(cases)) {
    test(`stops the boot with: ${problem}`, async assert => {
      const { code, output } = await stonyx(appWith({ a: broken }), 'serve');
      assertIncludes(assert, output, '@stonyx/a', problem);
      assert.strictEqual(code, 1);
    });
  }
});
