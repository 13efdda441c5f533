import QUnit from 'qunit';
import { repoRoot } from '../support/folders.ts';
import { startProcess } from '../support/processes.ts';

function runConformance(filter: string) {
  const args = [
    '--import',
    'tsx',
    'scripts/testing/run.ts',
    'simulator/test/conformance',
    '--filter',
    filter,
  ];
  return startProcess(process.execPath, args, { cwd: repoRoot, env: { CONFORMANCE_DIR: '' } }).ended;
}

QUnit.test('a run in which every test is skipped succeeds', async assert => {
  const { code, output } = await runConformance('the checker finds');
  assert.true(output.includes('0 passed, 0 failed, 1 skipped'), output);
  assert.strictEqual(code, 0);
});

QUnit.test('a run that finds no test fails', async assert => {
  const { code, output } = await runConformance('no test has this name');
  assert.strictEqual(code, 1, output);
});
