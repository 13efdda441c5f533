import QUnit from 'qunit';
import { repoRoot } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';

QUnit.test('options, guards, components and events infer their types', async assert => {
  const args = ['node_modules/typescript/bin/tsc', '--noEmit', '--project', 'stonyx-discord/test/types'];
  const { code, output } = await startProcess(process.execPath, args, { cwd: repoRoot }).ended;
  assert.deepEqual({ code, output }, { code: 0, output: '' });
});
