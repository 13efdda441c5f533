import { join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';

// Each file is a program of its own, because filling in `Handlers` affects the whole program.
QUnit.test.each('the types hold', ['mapped-handlers', 'unmapped-handlers'], async (assert, name) => {
  const tsc = join(repoRoot, 'node_modules/typescript/bin/tsc');
  const flags =
    '--noEmit --ignoreConfig --strict --skipLibCheck --module nodenext --target es2023 --types node'.split(
      ' ',
    );
  const file = join(repoRoot, `stonyx-sockets/test/types/${name}.ts`);
  const { code, output } = await startProcess(process.execPath, [tsc, ...flags, file], { cwd: repoRoot })
    .ended;
  assert.deepEqual({ code, output }, { code: 0, output: '' });
});
