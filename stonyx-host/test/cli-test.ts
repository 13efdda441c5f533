import QUnit from 'qunit';
import { appWith, assertIncludes, linesOf, link, stonyx } from './support/apps.ts';

const { module, test } = QUnit;

function withCommands(commands: string, body = '') {
  return {
    body,
    manifest: { exports: { './commands': './commands.js' } },
    files: { 'commands.js': `export default ${commands}` },
  };
}

module('help', () => {
  const app = () =>
    appWith({ a: withCommands(`{ 'a:go': { description: 'Goes', usage: '<where>', run() {} } }`) });

  for (const args of ['', 'help', 'h', '--help']) {
    test(`"stonyx ${args}" lists built-in and module commands`, async assert => {
      const { code, output } = await stonyx(app(), args);
      assertIncludes(assert, output, 'serve, s [--entry <file>]', 'From @stonyx/a', 'a:go <where>', 'Goes');
      assert.strictEqual(code, 0);
    });
  }

  test.each(
    'a command shows its usage and does not run, given',
    ['--help', 'far --help', '-h'],
    async (assert, args) => {
      assert.deepEqual(linesOf(await stonyx(app(), `a:go ${args}`)), [
        'Usage: stonyx a:go <where>',
        '',
        'Goes',
      ]);
    },
  );

  test("in a subfolder of the app, a module's command is not taken for a misspelling", async assert => {
    const cwd = appWith({ a: withCommands(`{ dev: { run() {} } }`) }, { 'src/notes.txt': '' });
    const { output } = await stonyx(`${cwd}/src`, 'dev');
    assertIncludes(assert, output, 'Unknown command "dev". This folder has no package.json.');
    assert.false(output.includes('Did you mean'));
  });

  for (const [args, message] of Object.entries({
    dev: 'It comes from @stonyx/simulator',
    serv: 'Unknown command "serv". Did you mean "serve"?',
    constructor: 'Unknown command "constructor"',
    'serve --port 1': "Unknown option '--port'",
  })) {
    test(`"stonyx ${args}" is refused without a stack`, async assert => {
      const { code, output } = await stonyx(app(), args);
      assertIncludes(assert, output, message);
      assert.deepEqual([code, output.includes('    at ')], [1, false]);
    });
  }
});

module('module commands', () => {
  const speaks = `init() { console.log('init'); } startup() { console.log('startup'); } shutdown() { console.log('shutdown'); }`;

  test('get their arguments and .env, start no module, and set the exit code', async assert => {
    const run = `run({ args, cwd }) { console.log(args.join(), cwd === process.cwd(), process.env.WORD); process.exitCode = 3; }`;
    const result = await stonyx(
      appWith({ a: withCommands(`{ go: { ${run} } }`, speaks) }, { '.env': 'WORD=hi' }),
      'go --far away',
    );
    assert.deepEqual([result.code, linesOf(result)], [3, ['--far,away true hi']]);
  });

  test('with bootstrap run after every init(), and with no other hook', async assert => {
    const cwd = appWith({
      a: withCommands(`{ go: { bootstrap: true, run: () => console.log('run') } }`, speaks),
    });
    assert.deepEqual(linesOf(await stonyx(cwd, 'go')), ['init', 'run']);
  });

  test('one that throws exits 1, whatever is still open', async assert => {
    const cwd = appWith({
      a: withCommands(`{ go: { run() { setInterval(() => {}, 1000); throw new Error('broken'); } } }`),
    });
    const { code, output } = await stonyx(cwd, 'go');
    assertIncludes(assert, output, 'Error: broken');
    assert.strictEqual(code, 1);
  });

  for (const [when, first] of Object.entries({
    '': '',
    ', even after reading the config': `await import('stonyx/config');`,
  })) {
    test(`can serve chosen modules with their own config and no entry file${when}`, async assert => {
      const go = `{ go: { async run({ serve }) { ${first} await serve({ only: ['a'], entry: false, config: { a: { role: 'client' } } }); } } }`;
      const body = `async init() { console.log(config.a.role, config.a.size, config.entryPath, await waitForModule('b').catch(error => error.code)); }`;
      const cwd = appWith(
        { a: withCommands(go, body), b: { body: speaks } },
        {
          'app.js': `console.log('never')`,
          'config/environment.js': `export default { a: { role: 'server', size: 2 } }`,
        },
      );
      assert.deepEqual(linesOf(await stonyx(cwd, 'go')), ['client 2 undefined MODULE_NOT_LOADED']);
    });
  }

  test('a taken name stays with its first owner, and a broken file drops only its own commands', async assert => {
    const go = (name: string) => `go: { run: () => console.log('${name}') }`;
    const cwd = appWith({
      a: {
        ...withCommands(`{ ${go('a')}, serve: { run() {} } }`),
        manifest: { keywords: [], exports: { './commands': './commands.js' } },
      },
      b: withCommands(`{ ${go('b')} }`),
      c: withCommands('missing'),
    });
    assert.deepEqual(linesOf(await stonyx(cwd, 'go')), [
      'The command "serve" of @stonyx/a is ignored: stonyx has one by that name.',
      'The command "go" of @stonyx/b is ignored: @stonyx/a has one by that name.',
      'The commands of @stonyx/c could not be loaded: missing is not defined',
      'a',
    ]);
  });
});

module('stonyx test', () => {
  const slowModule = {
    defaults: `{ size: 1 }`,
    body: `async init() { setInterval(() => {}, 1000); await new Promise(done => setTimeout(done, 300)); globalThis.isUp = true; }
      shutdown() { console.log('shutdown a'); }`,
  };
  function testedApp(files: Record<string, string>, a = slowModule) {
    const cwd = appWith({ a }, files);
    link(cwd, 'qunit');
    return cwd;
  }
  const integrationTest = (name: string) => `
    import QUnit from 'qunit';
    import Stonyx from 'stonyx';
    import config from 'stonyx/config';
    import { setupIntegrationTests } from 'stonyx/test-helpers';
    QUnit.module('${name}', hooks => {
      setupIntegrationTests(hooks);
      QUnit.test('sees the host', assert => {
        assert.deepEqual([globalThis.isUp, config.a.size, process.env.NODE_ENV, Stonyx.config === config], [true, 2, 'test', true]);
      });
    });`;
  const files = {
    'test/config/environment.ts': 'export default { a: { size: 2 } }',
    'test/one-test.js': integrationTest('js'),
    'test/deep/two-test.ts': integrationTest('ts'),
    'test/three-test.cjs': `QUnit.test('cjs', assert => assert.strictEqual(require('stonyx/config').a.size, 2));`,
    'test/helper.js': `throw new Error('not a test');`,
  };

  test('runs JavaScript and TypeScript tests against one booted host, then stops it', async assert => {
    const { code, output } = await stonyx(testedApp(files), 'test');
    assertIncludes(assert, output, '# pass 3', '# fail 0', 'shutdown a');
    assert.strictEqual(code, 0);
  });

  test('passes options and files on to QUnit', async assert => {
    const cwd = testedApp(files);
    assertIncludes(assert, (await stonyx(cwd, 't --module ts')).output, 'ok 1 ts', '# pass 1', '# fail 0');
    assertIncludes(assert, (await stonyx(cwd, 't test/one-test.js')).output, 'ok 1 js', '# pass 1');
  });

  test('exits 1 when a test fails, when there is none, or when the boot fails', async assert => {
    const failing = { 'test/a-test.js': `QUnit.test('a', assert => assert.true(false));` };
    assert.strictEqual((await stonyx(testedApp(failing), 'test')).code, 1);
    assert.strictEqual((await stonyx(testedApp({}), 'test')).code, 1);
    const passing = { 'test/a-test.js': `QUnit.test('a', assert => assert.true(true));` };
    const broken = await stonyx(
      testedApp(passing, { defaults: '{}', body: `init() { throw new Error('broken'); }` }),
      'test',
    );
    assert.deepEqual([broken.code, broken.output.includes('broken')], [1, true]);
  });

  test('says how to install QUnit when it is missing', async assert => {
    assertIncludes(assert, (await stonyx(appWith({}), 'test')).output, 'npm install --save-dev qunit');
  });
});
