import fc from 'fast-check';
import QUnit from 'qunit';
import { GrowingText } from '../../src/replies/growing-text.ts';

const { module, test } = QUnit;
const numbered = (count: number, gap = ' ') =>
  Array.from({ length: count }, (_, index) => `w${index}`).join(gap);

function grown(text: string, pieceLength: number, onPiece = (_growing: GrowingText) => {}) {
  const growing = new GrowingText();
  for (let at = 0; at < text.length; at += pieceLength) {
    growing.add(text.slice(at, at + pieceLength));
    onPiece(growing);
  }
  return growing;
}

module('a text that is split while it grows', () => {
  test('any Markdown gives the same pages however it arrives, with nothing lost or repeated', assert => {
    const marks = ['```js\n', '```', '**', '*', '||', '`', '\n> ', '\n- ', '\n', '😀', ' '.repeat(2500)];
    const block = fc.oneof(fc.constantFrom(...marks), fc.integer({ min: 1, max: 120 }));
    const property = fc.property(fc.array(block, { size: 'medium' }), fc.nat(200), (blocks, pieceLength) => {
      let count = 0;
      const word = () => ` w${count++} `;
      const text = blocks
        .map(each => (typeof each === 'string' ? each : Array.from({ length: each }, word).join('')))
        .join('');
      const { pages, isCut } = grown(text, pieceLength + 1).paged();
      const [shown, written] = [pages.join(''), text].map(each => each.replace(/[^w\d]/g, ''));
      return (
        JSON.stringify(pages) === JSON.stringify(grown(text, Infinity).paged().pages) &&
        pages.every(page => page.trim() !== '' && page.length <= 1900) &&
        (isCut ? written.startsWith(shown) : written === shown)
      );
    });
    assert.strictEqual(fc.check(property, { seed: 1, numRuns: 60 }).counterexample, null);
  });

  test('a code block is closed on every page, and a page stays as it is once the next has begun', assert => {
    const earlier = new Set<string>();
    const unclosed: string[] = [];
    const { pages } = grown(`\`\`\`js\n${numbered(1500, '\n')}`, 37, growing => {
      const now = growing.paged().pages;
      for (const page of now.slice(0, -1)) earlier.add(page);
      unclosed.push(...now.filter(page => !/^```js\n[^`]+\n```$/.test(page)));
    }).paged();
    assert.deepEqual([pages.length, [...earlier], unclosed], [5, pages.slice(0, -1), []]);
  });

  test('a long fence with fences inside is closed and opened again', assert => {
    const inner = numbered(300, '\n```js\nx\n```\n');
    const { pages } = grown(`\`\`\`\`md\n${inner}\n\`\`\`\`\nafter`, 37).paged();
    const bodies = pages.map(page => /^````md\n([^]*)\n````(?:\nafter)?$/.exec(page)?.[1]);
    assert.deepEqual([pages.length, bodies.join('\n'), pages[2].endsWith('after')], [3, inner, true]);
  });

  test('bold that closes on the next page is closed and opened again', assert => {
    const { pages } = grown(`${'a '.repeat(850)}**${numbered(100)}** ${'b '.repeat(2000)}`, 5).paged();
    assert.true(/\*\*w0 .*\d\*\*\s*$/.test(pages[0]) && /^\*\*w.*w99\*\* b/.test(pages[1]));
  });

  test('it keeps ten pages and 8 MiB, and no character is broken between pieces', assert => {
    const text = `a${'😀'.repeat(30_000)}`;
    const growing = grown(text, 1000);
    assert.deepEqual([growing.paged().pages.length, growing.paged().isCut], [10, true]);
    assert.true(String(growing.whole().data) === text);
    for (let count = 0; count < 400; count++) growing.add('x'.repeat(65_536));
    assert.true(growing.whole().data.length < 8.1 * 1024 * 1024);
  });
});
