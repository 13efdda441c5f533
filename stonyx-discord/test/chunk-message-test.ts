import { chunkMessage } from '@stonyx/discord/message';
import fc from 'fast-check';
import QUnit from 'qunit';

const { module, test } = QUnit;
const FAMILY = '👨‍👩‍👧‍👦';
const fences = text => text.split('```').length - 1;
const withoutFences = text => text.replace(/```(js)?/g, '').replace(/\s/g, '');
const isSendable = chunks =>
  chunks.every(chunk => chunk.trim() && chunk.length <= 2000 && chunk.isWellFormed());

module('chunkMessage', () => {
  test('short text is one chunk, with the header in front', assert => {
    assert.deepEqual(chunkMessage('Log: ', 'fine'), ['Log: fine']);
    assert.deepEqual(chunkMessage('', 'x'.repeat(2000)), ['x'.repeat(2000)]);
    assert.deepEqual(chunkMessage('', ''), []);
  });

  test('it cuts at a line end, else at a space', assert => {
    const [line, words] = ['a'.repeat(1500), 'word '.repeat(200)];
    assert.deepEqual(chunkMessage('', `${line}\n${words}`), [`${line}\n`, words]);
    assert.deepEqual(chunkMessage('H', `${line} ${line}`), [`H${line} `, line]);
  });

  test('a long code block is closed and reopened with its language', assert => {
    const code = Array.from({ length: 350 }, (_, index) => `const n${index} = ${index ** 2};`).join('\n');
    const chunks = chunkMessage('', `\`\`\`js\n${code}\n\`\`\``);
    assert.true(code.length > 6500 && isSendable(chunks));
    assert.true(chunks.every(chunk => chunk.startsWith('```js\n') && chunk.endsWith('\n```')));
    assert.strictEqual(chunks.map(chunk => chunk.slice(6, -4)).join('\n'), code);
  });

  test('a fence whose first line nearly fills a message is not taken for a language', assert => {
    for (const opener of ['```', '```js\n']) {
      const text = `${opener}${'x'.repeat(1990)}\n${'y'.repeat(3000)}\n\`\`\``;
      const chunks = chunkMessage('', text);
      assert.true(isSendable(chunks) && chunks.every(chunk => fences(chunk) === 2 && withoutFences(chunk)));
      assert.strictEqual(withoutFences(chunks.join('')), withoutFences(text));
    }
  });

  test('a joined emoji at the limit stays whole', assert => {
    for (let offset = 1990; offset <= 2000; offset++) {
      const text = `${'x'.repeat(offset)}${FAMILY}${'x'.repeat(50)}`;
      const chunks = chunkMessage('', text);
      assert.true(isSendable(chunks) && chunks.some(chunk => chunk.includes(FAMILY)), `at ${offset}`);
      assert.strictEqual(chunks.join(''), text);
    }
  });

  test('one character longer than a message is still sent', assert => {
    const text = `a${'\u0301'.repeat(5000)}`;
    assert.strictEqual(chunkMessage('', text).join(''), text);
  });

  test('any mix of text and code gives sendable, balanced chunks and loses nothing', assert => {
    const run = fc.tuple(
      fc.constantFrom('a', 'ab ', 'b\n', 'c\r\n', FAMILY, ' ', '\n'),
      fc.integer({ min: 1, max: 1100 }),
    );
    const prose = fc
      .array(
        run.map(([unit, count]) => unit.repeat(count)),
        { maxLength: 3 },
      )
      .map(runs => runs.join(''));
    const part = fc.oneof(
      prose,
      prose.map(code => `\`\`\`js\n${code}\n\`\`\`\n`),
    );
    const holds = fc.property(fc.array(part, { maxLength: 5 }), parts => {
      const chunks = chunkMessage('', parts.join(''));
      const isBalanced = chunks.every(chunk => fences(chunk) % 2 === 0);
      const families = text => text.split(FAMILY).length;
      return (
        isSendable(chunks) &&
        isBalanced &&
        withoutFences(chunks.join('')) === withoutFences(parts.join('')) &&
        families(chunks.join('|')) === families(parts.join(''))
      );
    });
    assert.strictEqual(fc.check(holds, { seed: 7, numRuns: 400 }).counterexample, null);
  });
});
