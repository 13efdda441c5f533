import fc from 'fast-check';
import QUnit from 'qunit';
import { readFieldValues, readOptionValues, splitCommandLine } from '../src/people/command-line.ts';

const { module, test } = QUnit;
const NAMES = ['item', 'count', 'größe'];

function read(line: string) {
  const { words, rest } = splitCommandLine(line);
  return [words.join(' '), Object.fromEntries(readOptionValues(rest, name => NAMES.includes(name)))];
}

module('typed slash commands', () => {
  test.each(
    'reads',
    {
      'a bare command': ['  /ping ', ['ping', {}]],
      subcommands: ['/shop  buy item:tea', ['shop buy', { item: 'tea' }]],
      'a value up to the next option': [
        '/a item:green  tea count: 2',
        ['a', { item: 'green  tea', count: '2' }],
      ],
      'colons inside a value': ['/a item:see http://x at 12:30', ['a', { item: 'see http://x at 12:30' }]],
      'quotes around the name of an option': [
        '/a item:"the count: 1" größe:“x”',
        ['a', { item: 'the count: 1', größe: 'x' }],
      ],
      'quotes that are part of the value': ['/a item:"hi" she said', ['a', { item: '"hi" she said' }]],
      'an empty value': ['/a item: count:1', ['a', { item: '', count: '1' }]],
    },
    (assert, [line, expected]) => assert.deepEqual(read(line), expected),
  );

  test('any quoted values come back as they were', assert => {
    const piece = fc.oneof(fc.string({ unit: 'grapheme' }), fc.constantFrom(' count:', ' item:', '\n'));
    const value = fc.array(piece).map(pieces => pieces.join('').replaceAll('"', ''));
    fc.assert(
      fc.property(value, value, (item, count) => {
        assert.deepEqual(read(`/a item:"${item}" count:"${count}"`), ['a', { item, count }]);
      }),
      { seed: 1, numRuns: 200 },
    );
  });
});

module('typed answers to a form', () => {
  test("a field's id may hold any character", assert => {
    assert.deepEqual(readFieldValues('form:why:a: b form:c (a.b):d', ['form', 'form:why', '(a.b)']), [
      ['form:why', 'a: b'],
      ['form', 'c'],
      ['(a.b)', 'd'],
    ]);
  });

  test('text with no field name is refused, not dropped', assert => {
    assert.throws(() => readFieldValues('1 y:2', ['x', 'y']), /Write x:… y:…/);
    assert.deepEqual(readFieldValues('', ['x']), []);
  });
});
