import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot } from '../../test/support/folders.ts';
import { runSection } from '../src/doctor/doctor.ts';
import { appWith, assertIncludes, stonyx } from './support/apps.ts';

const { module, test } = QUnit;

function withChecks(checks: string) {
  return {
    manifest: { exports: { './doctor': './doctor.js' } },
    defaults: '{ authKey: process.env.A_AUTH_KEY }',
    files: {
      'main.js': `export const settingsTable = { authKey: { env: 'A_AUTH_KEY' } }; export default class { init() { console.log('never'); } }`,
      'doctor.js': `import config from 'stonyx/config';
        import { concealSecret } from ${JSON.stringify(join(repoRoot, 'stonyx-internal/dist/index.js'))};
        export default async function* () { ${checks} }`,
    },
  };
}

module('stonyx doctor', () => {
  test('a healthy app passes, with no module started and no secret shown', async assert => {
    const checks = `setInterval(() => {}, 1000); concealSecret(config.a.authKey); yield { status: 'ok', text: 'Key ' + config.a.authKey };`;
    const cwd = appWith({ a: withChecks(checks) }, { '.env': 'A_AUTH_KEY=long-enough-secret\nMY_OWN=1' });
    chmodSync(join(cwd, '.env'), 0o600);
    const { code, output } = await stonyx(cwd, 'doctor');
    assertIncludes(
      assert,
      output,
      '.env sets 2 variables',
      'with @stonyx/a',
      'ok    Key [secret]',
      '0 failures, 0 warnings',
    );
    assert.deepEqual([code, output.includes('never')], [0, false]);
  });

  test('checks that hang are named', async assert => {
    const checks = async function* (doing) {
      doing('importing the modules');
      yield await new Promise<never>(() => {});
    };
    const { log } = console;
    console.log = () => {};
    const [finding] = await runSection('Config', checks, 1).finally(() => (console.log = log));
    assertIncludes(assert, finding.text, 'The Config checks', 'still importing the modules');
  });

  test('finds slips in .env and the config', async assert => {
    const cwd = appWith(
      { alpha: withChecks('') },
      {
        '.env': 'A_AUTHKEY=hunter2\nTWICE=1\nTWICE=2\nSHADOWED=1\nhunter2',
        'config/environment.js':
          'export default { alpah: {}, alpha: { authkey: 1, ownSetting: 1 }, shop: {} }',
      },
    );
    chmodSync(join(cwd, '.env'), 0o644);
    execFileSync('git', ['init', '--quiet'], { cwd });
    const { code, output } = await stonyx(cwd, 'doctor', { SHADOWED: '2' });
    assertIncludes(
      assert,
      output.replace(/\s+/g, ' '),
      'Line 5 of .env is ignored',
      'TWICE is on lines 2 and 3',
      'SHADOWED is also set in the environment',
      'Git does not ignore .env',
      'chmod 600 .env',
      'A_AUTHKEY in .env is not a known setting. Did you mean "A_AUTH_KEY"?',
      'alpha.authkey is not a known setting. Did you mean "authKey"?',
      '"alpah" is not a known setting. Did you mean "alpha"?',
      '0 failures, 8 warnings',
    );
    assert.deepEqual([code, output.includes('hunter2')], [0, false]);
  });

  test('notices a .env that an editor saved as .env.txt', async assert => {
    assertIncludes(
      assert,
      (await stonyx(appWith({ a: {} }, { '.env.txt': 'A=1' }), 'doctor')).output,
      'called .env.txt',
    );
  });

  test('checks that throw are a failure, and the next module is still checked', async assert => {
    const cwd = appWith({
      a: withChecks(`yield { status: 'ok', text: 'first' }; throw new Error('broken');`),
      b: withChecks(`yield { status: 'failure', text: 'No token.', fix: 'Set one.' };`),
    });
    const { code, output } = await stonyx(cwd, 'doctor');
    assertIncludes(
      assert,
      output,
      'ok    first',
      'FAIL  Error: broken',
      'FAIL  No token.\n        Set one.',
      '2 failures',
    );
    assert.strictEqual(code, 1);
  });

  test('a config that does not load is a failure, and no module is checked', async assert => {
    const cwd = appWith({ a: withChecks(`console.log('never');`) }, { 'config/environment.json': '{}' });
    const { code, output } = await stonyx(cwd, 'doctor');
    assertIncludes(assert, output, 'FAIL  Config present but not loadable');
    assert.deepEqual([code, output.includes('never')], [1, false]);
  });
});
