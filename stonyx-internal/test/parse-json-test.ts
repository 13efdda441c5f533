import fc from 'fast-check';
import QUnit from 'qunit';
import { parseJson } from '../src/files/parse-json.ts';

const { module, test } = QUnit;

function mistakeIn(text: string) {
  try {
    return `No mistake: ${String(parseJson(text))}`;
  } catch (error) {
    return (error as Error).message;
  }
}

module('parseJson', () => {
  test('it gives the line of each usual mistake', assert => {
    for (const [text, expected] of [
      ['{\n"a": 1,\n}', 'the comma on line 2 has nothing after it but the "}" on line 3'],
      ['{\r\n"a": [\r\n1,\r\n\r\n]}', 'the comma on line 3 has nothing after it but the "]" on line 5'],
      ['{\n"a": 1\n"b": 2}', 'there is a mistake on line 3, at column 1'],
      ['{\n"a": \'b\'}', 'there is a mistake on line 2, at column 6'],
      ['{\r"a": True}', 'there is a mistake on line 2, at column 6'],
      ['{\n// note\n}', 'there is a mistake on line 2, at column 1'],
      ['{\n"a": "C:\\Users"}', 'there is a mistake on line 2, at column 10'],
      ['{}\n}', 'there is a mistake on line 2, at column 1'],
      ['{\n"a": {\n', 'it ends too soon, on line 2'],
      [' \n', 'it is empty'],
    ])
      assert.strictEqual(mistakeIn(text), expected);
  });

  test('it finds a stray character anywhere in any document', assert => {
    const found = fc.check(
      fc.property(fc.jsonValue(), fc.nat(), (value, seed) => {
        const text = JSON.stringify({ value }, null, 2);
        const at = seed % text.length;
        const lines = text.slice(0, at).split('\n');
        return mistakeIn(`${text.slice(0, at)}\u0001${text.slice(at)}`).endsWith(
          `line ${lines.length}, at column ${lines.at(-1)!.length + 1}`,
        );
      }),
      { seed: 1, numRuns: 300 },
    );
    assert.strictEqual(found.counterexample, null);
  });
});
