import { join } from 'node:path';
import { repoRoot } from './folders.ts';
import { startProcess } from './processes.ts';

const FLAGS =
  '--noEmit --ignoreConfig --strict --skipLibCheck --module nodenext --target es2023 --types node --allowImportingTsExtensions';

/** Asserts that these files compile as one program. One that fills in `Handlers` or `Register` needs its own. */
export async function assertTypesHold(assert: Assert, ...files: string[]) {
  const tsc = join(repoRoot, 'node_modules/typescript/bin/tsc');
  const { code, output } = await startProcess(process.execPath, [tsc, ...FLAGS.split(' '), ...files], {
    cwd: repoRoot,
  }).ended;
  assert.deepEqual({ code, output }, { code: 0, output: '' });
}
