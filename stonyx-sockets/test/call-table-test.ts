import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import QUnit from 'qunit';
import { CallTable } from '../src/requests/call-table.ts';

QUnit.test('the table of calls acts as a map, whatever numbers a peer names', assert => {
  const step = fc.oneof(
    fc.constant('add' as const),
    fc.integer({ min: -2, max: 120 }),
    fc.constantFrom(0.5, 2 ** 60),
  );
  const actsAsMap = fc.property(fc.array(step, { maxLength: 400, size: 'max' }), steps => {
    const table = new CallTable<{ call: number }>();
    const model = new Map<number, { call: number }>();
    let last = 0;
    return steps.every(each => {
      if (each === 'add') {
        const entry = { call: 0 };
        table.add(entry);
        if (entry.call <= last) return false;
        model.set((last = entry.call), entry);
      } else {
        if (table.take(each) !== model.get(each)) return false;
        model.delete(each);
      }
      return table.size === model.size && isDeepStrictEqual(table.entries(), [...model.values()]);
    });
  });
  assert.strictEqual(fc.check(actsAsMap, { seed: 1 }).counterexample, null);
});
