import QUnit from 'qunit';
import { tempApp } from '../support/folders.ts';
import { startProcess } from '../support/processes.ts';

const CODE = 'export default 1;\r\n';
const wide = (text: string) => Buffer.from(text, 'utf16le');
const forms = { le: wide(`\ufeff${CODE}`), be: wide(`\ufeff${CODE}`).swap16(), bare: wide(CODE) };

QUnit.test('a source file in UTF-16 is named, with the advice to save it as UTF-8', async assert => {
  const own = ['js', 'cjs', 'ts', 'cts'].flatMap(extension =>
    Object.entries(forms).map(([name, bytes]) => [`${name}.${extension}`, bytes] as const),
  );
  const importers = {
    'deep.js': [`import './lib/middle.js';`, 'lib/a.js'],
    'required.cjs': [`require('./lib/b.cjs');`, 'lib/b.cjs'],
    'json.cjs': [`require('./lib/data');`, 'lib/data.json'],
    'typed.ts': [`import c from './lib/c.js'; export default c;`, 'lib/c.ts'],
  };
  const entries = [...own.map(([name]) => name), ...Object.keys(importers), 'typo.js'];
  const cwd = tempApp({
    ...Object.fromEntries(own),
    ...Object.fromEntries(Object.entries(importers).map(([name, [source]]) => [name, source])),
    ...Object.fromEntries(Object.values(importers).map(([, culprit]) => [culprit, forms.le])),
    'lib/middle.js': `import '../deep.js'; export * from './a.js';`,
    'typo.js': 'export default “quoted”;',
    'main.mjs': `import { resolve } from 'node:path';
      import { importFile } from '@stonyx/internal';
      for (const name of ${JSON.stringify(entries)})
        await importFile(resolve(name)).catch(error => console.log(error.message));`,
  });
  const { output } = await startProcess(process.execPath, ['main.mjs'], { cwd }).ended;
  const advice = (name: string, culprit: string) =>
    `${name} could not be loaded: ${culprit} is saved as UTF-16. Save it as UTF-8.`;
  assert.deepEqual(output.trim().split('\n'), [
    ...own.map(([name]) => advice(name, 'it')),
    ...Object.entries(importers).map(([name, [, culprit]]) => advice(name, culprit)),
    'typo.js could not be loaded: Invalid or unexpected token',
  ]);
});
