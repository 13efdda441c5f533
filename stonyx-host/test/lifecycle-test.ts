import QUnit from 'qunit';
import { startProcess, startStonyx } from '../../test/support/processes.ts';
import { appWith, assertIncludes, linesOf, stonyx, talkative } from './support/apps.ts';

const { module, test } = QUnit;
const NEVER = 'new Promise(() => setInterval(() => {}, 1000))';
const twoModules = { a: { body: talkative('a') }, b: { body: talkative('b') } };

module('serve', () => {
  for (const signal of ['SIGTERM', 'SIGINT'] as const) {
    test(`starts modules in order, then the app, and stops in reverse on ${signal}`, async assert => {
      const cwd = appWith(twoModules, {
        'app.js': `export default class {
          constructor() { console.log('app'); }
          init() { console.log('never'); }
          startup() { console.log('never'); }
          async shutdown() { await null; console.log('shutdown app'); }
        }`,
      });
      const app = startStonyx(['s'], { cwd });
      await app.waitFor(/^app$/m);
      const result = await app.stop(signal);
      assert.deepEqual(linesOf(result), [
        'init a',
        'init b',
        'startup a',
        'startup b',
        'app',
        'shutdown app',
        'shutdown b',
        'shutdown a',
      ]);
      assert.strictEqual(result.code, 0);
    });
  }

  for (const [name, source] of Object.entries({
    'app.ts': `const word: string = 'loaded'; console.log(word);`,
    'app.mjs': `console.log(await 'loaded');`,
    'app.cjs': `module.exports = class { constructor() { console.log('loaded'); } };`,
  })) {
    test(`loads ${name} with no build step`, async assert => {
      assert.deepEqual(linesOf(await stonyx(appWith({}, { [name]: source }), 'serve')), ['loaded']);
    });
  }

  test('a module that loads after another does so wherever it is listed', async assert => {
    const manifest = { stonyx: { loadAfter: ['@stonyx/absent', '@stonyx/a'] } };
    const cwd = appWith({ b: { ...twoModules.b, manifest }, a: twoModules.a });
    const app = startStonyx(['serve'], { cwd });
    await app.waitFor(/startup b/);
    assert.strictEqual(
      linesOf(await app.stop()).join(', '),
      'init a, init b, startup a, startup b, shutdown b, shutdown a',
    );
  });

  test('prefers app.ts to app.js with a warning, and --entry to both', async assert => {
    const cwd = appWith(
      {},
      { 'app.ts': `console.log('ts')`, 'app.js': `console.log('js')`, 'src/x.js': `console.log('x')` },
    );
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['Using app.ts and ignoring app.js.', 'ts']);
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve --entry src/x.js')), ['x']);
  });

  test('modules know whether there is an entry file before they start', async assert => {
    const modules = { a: { body: `init() { console.log(String(config.entryPath)); }` } };
    assert.deepEqual(linesOf(await stonyx(appWith(modules), 'serve')), ['undefined']);
    const cwd = appWith(modules, { 'app.js': '' });
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), [`${cwd}/app.js`]);
  });

  test('announces on the diagnostics channel that it is up, after the entry file', async assert => {
    const entry = `import { subscribe } from 'node:diagnostics_channel';
      subscribe('stonyx:module', change => console.log(change.module, change.state));`;
    assert.deepEqual(linesOf(await stonyx(appWith({}, { 'app.js': entry }), 'serve')), ['host ready']);
  });

  test('a missing --entry stops before any module starts', async assert => {
    const { code, output } = await stonyx(appWith(twoModules), 'serve --entry nope.js');
    assertIncludes(assert, output, 'Entry point not found: nope.js');
    assert.false(output.includes('init'));
    assert.strictEqual(code, 1);
  });

  test('a folder with nothing to run says so', async assert => {
    const { code, output } = await stonyx(appWith({}), 'serve');
    assertIncludes(assert, output, 'no Stonyx module to start', 'stonyx new');
    assert.strictEqual(code, 1);
  });

  test('a stray rejection is logged and the app lives on', async assert => {
    const cwd = appWith(twoModules, {
      'app.js': `Promise.reject(new Error('stray')); setTimeout(() => console.log('alive'), 20);`,
    });
    const app = startStonyx(['serve'], { cwd });
    await app.waitFor(/Error: stray[^]*alive/);
    assert.strictEqual((await app.stop()).code, 0);
  });

  test('an uncaught exception stops the modules and exits 1', async assert => {
    const cwd = appWith(twoModules, { 'app.js': `setTimeout(() => { throw new Error('bug'); });` });
    const { code, output } = await stonyx(cwd, 'serve');
    assertIncludes(assert, output, 'Error: bug', 'shutdown b\nshutdown a');
    assert.strictEqual(code, 1);
  });

  test('all output is written before the process exits', async assert => {
    const cwd = appWith({}, { 'app.js': `console.log('x'.repeat(500_000)); throw new Error('last words');` });
    assertIncludes(assert, (await stonyx(cwd, 'serve')).output.slice(500_000), 'last words');
  });
});

module('a failed boot', () => {
  const failures = {
    'an init() that rejects': [{ b: { body: `async init() { throw new Error('broken'); }` } }, {}],
    'a constructor that throws': [{ b: { body: `constructor() { throw new Error('broken'); }` } }, {}],
    'a startup() that throws': [{ b: { body: `startup() { throw new Error('broken'); }` } }, {}],
    'an entry file that throws': [{}, { 'app.js': `throw new Error('broken');` }],
    'an app whose ready promise rejects': [
      {},
      { 'app.js': `export default class { ready = Promise.reject(new Error('broken')); }` },
    ],
  } as const;
  for (const [name, [modules, files]] of Object.entries(failures)) {
    test(`${name} unwinds what had started and exits 1`, async assert => {
      const { code, output } = await stonyx(appWith({ a: twoModules.a, ...modules }, files), 'serve');
      assertIncludes(assert, output, 'broken', 'shutdown a');
      assert.false(output.includes('nothing handled it'), 'it is reported once');
      assert.strictEqual(code, 1);
    });
  }

  test('modules that wait for each other are named at the deadline', async assert => {
    const cwd = appWith({
      a: { body: `init() { return waitForModule('b'); }` },
      b: { body: `init() { return waitForModule('a'); }` },
    });
    const { code, output } = await stonyx(cwd, 'serve', { STONYX_BOOT_TIMEOUT: '2000' });
    assertIncludes(assert, output, 'init() of @stonyx/a and init() of @stonyx/b', 'STONYX_BOOT_TIMEOUT');
    assert.strictEqual(code, 1);
  });

  test('a config file that never finishes loading is named at the deadline', async assert => {
    const cwd = appWith({}, { 'config/environment.js': 'export default await new Promise(() => {});' });
    const { code, output } = await stonyx(cwd, 'serve', { STONYX_BOOT_TIMEOUT: '100' });
    assertIncludes(assert, output, 'waiting for the config file');
    assert.strictEqual(code, 1);
  });

  test('a startup() that hangs is named at the deadline', async assert => {
    const cwd = appWith({ a: { body: `startup() { return ${NEVER}; }` } });
    const { output } = await stonyx(cwd, 'serve', { STONYX_BOOT_TIMEOUT: '2000' });
    assertIncludes(assert, output, 'waiting for startup() of @stonyx/a');
  });
});

module('shutdown', () => {
  test('a signal during boot stops what has started, and starts no more', async assert => {
    const cwd = appWith(
      {
        a: {
          body: `
            init() { console.log('waiting'); setInterval(() => {}, 1000); return new Promise(done => this.done = done); }
            startup() { console.log('never'); }
            async shutdown() { this.done(); await new Promise(setImmediate); console.log('shutdown a'); }`,
        },
      },
      { 'app.js': `console.log('never')` },
    );
    const app = startStonyx(['serve'], { cwd, env: { STONYX_BOOT_TIMEOUT: 'Infinity' } });
    await app.waitFor(/waiting/);
    const result = await app.stop();
    assert.deepEqual([result.code, linesOf(result)], [0, ['waiting', 'shutdown a']]);
  });

  test('a hook that throws is logged, the rest still run, and the exit code is 0', async assert => {
    const cwd = appWith({ a: twoModules.a, b: { body: `shutdown() { throw new Error('broken'); }` } });
    const app = startStonyx(['serve'], { cwd });
    await app.waitFor(/startup a/);
    const { code, output } = await app.stop();
    assertIncludes(assert, output, 'Error: broken', 'shutdown a');
    assert.strictEqual(code, 0);
  });

  test('a hook that hangs is named at the deadline, the rest still run, and the exit code is 1', async assert => {
    const cwd = appWith({ a: twoModules.a, b: { body: `shutdown() { return ${NEVER}; }` } });
    const app = startStonyx(['serve'], { cwd, env: { STONYX_SHUTDOWN_TIMEOUT: '200' } });
    await app.waitFor(/startup a/);
    const { code, output } = await app.stop();
    assertIncludes(assert, output, 'shutdown() of @stonyx/b was cut short after 200 ms', 'shutdown a');
    assert.strictEqual(code, 1);
  });

  test('hooks run once however many signals come, and a later Ctrl-C exits at once', async assert => {
    const body = `
      init() { setInterval(() => {}, 1000); console.log('up'); }
      shutdown() { console.log('stopping'); setTimeout(() => console.log('still here'), 1100); return ${NEVER}; }`;
    const app = startStonyx(['serve'], { cwd: appWith({ a: { body } }) });
    await app.waitFor(/up/);
    app.child.kill('SIGINT');
    app.child.kill('SIGTERM');
    await app.waitFor(/still here/);
    const result = await app.stop('SIGINT');
    assert.deepEqual([result.code, linesOf(result)], [130, ['up', 'stopping', 'still here']]);
  });
});

module('the Stonyx class', () => {
  const runScript = (cwd: string) => startProcess(process.execPath, ['boot.js'], { cwd }).ended;

  test('boots once from the config that it is given, and runs no startup hook', async assert => {
    const cwd = appWith(
      {
        a: {
          defaults: '{ size: 1, name: "a" }',
          body: `init() {} startup() { console.log('startup'); } shutdown() { console.log('shutdown'); }`,
        },
      },
      {
        '.env': 'FROM_FILE=1',
        'boot.js': `
          import assert from 'node:assert/strict';
          import Stonyx, { waitForModule } from 'stonyx';
          import { runShutdownHooks, runStartupHooks } from 'stonyx/lifecycle';
          assert.throws(() => Stonyx.config, /Stonyx has not been initialized yet/);
          assert.throws(() => Stonyx.log, /Stonyx has not been initialized yet/);
          await assert.rejects(waitForModule('a'), { code: 'NOT_INITIALIZED' });
          const config = { a: { size: 2 } };
          const host = new Stonyx(config, process.cwd());
          assert.equal(Stonyx.initialized, true);
          assert.equal(new Stonyx({}, '/'), host);
          await Stonyx.ready;
          assert.deepEqual(config.a, { size: 2, name: 'a' });
          for (const same of [host.config, Stonyx.config, (await import('stonyx/config')).default]) assert.equal(same, config);
          assert.equal(host.chronicle, (await import('stonyx/log')).default);
          assert.equal(process.env.FROM_FILE, undefined);
          console.log('ready');
          await runStartupHooks(host.modules);
          await runShutdownHooks(host.modules);`,
      },
    );
    assert.deepEqual(linesOf(await runScript(cwd)), ['ready', 'startup', 'shutdown']);
  });

  test('a missing argument rejects Stonyx.ready', async assert => {
    const cwd = appWith(
      {},
      {
        'boot.js': `import Stonyx from 'stonyx'; new Stonyx({}); Stonyx.ready.catch(error => console.log(error.problem));`,
      },
    );
    assert.deepEqual(linesOf(await runScript(cwd)), ['new Stonyx() was given no root path.']);
  });
});
