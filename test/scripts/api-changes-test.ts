import QUnit from 'qunit';
import { describeChanges } from '../../scripts/api/changes.ts';

QUnit.test('a stale API report shows its removals first, each with its declaration', assert => {
  const before = 'interface A {\n    size: number;\n}\nclass B {\n}\n';
  const after = 'interface A {\n}\nclass B {\n    size: number;\n}\n';
  assert.deepEqual(describeChanges(before, after).split('\n'), [
    'Removed or changed, which can break released programs:',
    '  - interface A: size: number;',
    'Added:',
    '  + class B: size: number;',
  ]);
});

QUnit.test('a long list of API changes is cut short', assert => {
  const report = Array.from({ length: 100 }, (_, index) => `const a${index}: 1;`).join('\n');
  const lines = describeChanges('', report).split('\n');
  assert.deepEqual([lines.length, lines[0], lines.at(-1)], [42, 'Added:', '  and 60 more']);
});
