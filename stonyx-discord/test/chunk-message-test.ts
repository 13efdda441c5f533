import { chunkMessage } from '@stonyx/discord/message';
import fc from 'fast-check';
import QUnit from 'qunit';

const { module, test } = QUnit;
const FAMILY = '👨‍👩‍👧‍👦';
const fences = text => text.split('```').length - 1;
const withoutFences = text => text.replace(/```(js)?/g, '').replace(/\s/g, '');
const isSendable = chunks =>
  chunks.every(chunk => chunk.trim() && chunk.length <= 2000 && chunk.isWellFormed());

// A slow, plain renderer that shares nothing with the cutter. Each rule is a style and a pattern whose
// last group is the content.
const BLOCK_RULES = [
  ['quote', /^>>> ([^]*)/],
  ['quote', /^> (.*(?:\n> .*)*)/],
  ['h1', /^# (.+)/],
  ['h2', /^## (.+)/],
  ['subtext', /^-# (.+)/],
  ['bullet', /^ *[-*] (.+)/],
  ['number', /^ *\d+\. (.+)/],
];
const INLINE_RULES = [
  ['fence', /^```(?:js\n)?([^]+?)```/],
  ['code', /^(``?)([^]*?[^`])\1(?!`)/],
  ['escape', /^\\([^\w\s]|_)/],
  ['item', /^(\[[^\]]+\]\(http[^)]+\)|https?:\/\/[^\s<]+|<[@#:t/][^<>]+>)/],
  ['spoiler', /^\|\|([^]+?)\|\|/],
  ['strike', /^~~([^]+?)~~(?!_)/],
  ['italic', /^\*(?!\s)((?:\\[^]|\*\*|[^*\\])+?)(?<!\s)\*(?!\*)/],
  ['italic', /^_((?:\\[^]|__|[^_\\])+?)_(?!\w)/],
  ['bold', /^\*\*((?:\\[^]|[^\\])+?)\*\*(?!\*)/],
  ['underline', /^__((?:\\[^]|[^\\])+?)__(?!_)/],
];

/** Lists each visible character, and each link or mention as a whole, with its styles. */
function render(text, styles = [], startsLine = true) {
  const shown = [];
  const show = (units, names) => {
    const style = [...new Set(names)].toSorted().join();
    for (const unit of units) if (unit.trim()) shown.push(`${unit} ${style}`);
  };
  while (text) {
    const matches = rules =>
      rules.map(([name, pattern]) => [name, pattern.exec(text)]).filter(([, match]) => match);
    const block = startsLine && matches(BLOCK_RULES).find(([name]) => !styles.includes(name));
    const inline = /^[^a-gi-z ]/.test(text) ? matches(INLINE_RULES) : [];
    const longest =
      inline[0]?.[0] === 'fence' ? inline : inline.toSorted((a, b) => b[1][0].length - a[1][0].length);
    const [name, match] = block || longest[0] || ['text', /^[a-gi-z ]+|^[^]/.exec(text)];
    const inner = match[0].startsWith('> ') ? match.at(-1).replaceAll('\n> ', '\n') : match.at(-1);

    if (name === 'text') show(inner, styles);
    else if (name === 'escape' || name === 'item') show([inner], styles);
    else if (name === 'code' || name === 'fence') show(inner, [...styles, name]);
    else shown.push(...render(inner, [...styles, name], startsLine));
    startsLine = match[0] === '\n';
    text = text.slice(match[0].length);
  }
  return shown;
}

/** Discord trims each message before it renders it. */
function rendersTheSame(text) {
  const chunks = chunkMessage('', text);
  return isSendable(chunks) && chunks.flatMap(chunk => render(chunk.trim())).join() === render(text).join();
}

const ITEMS = [
  '[the **full** report](https://example.com/a_b)',
  'https://example.com/_a_/b~~c',
  '<@123456789012345678>',
  '<:big_grin_:123456789012345678>',
  '<t:1700000000:R>',
  '</report weekly sales:123456789012345678>',
  '\\*',
  '\\\\',
];
const LOOKALIKES = ['snake_case_name', '2 * 3', 'a | b', 'a - b', 'a # b', 'a > b', 'C:\\ d'];

/** Text with marks nested up to `depth` deep, none of them inside itself. */
function styledText(marks, depth, gap) {
  const words = fc
    .tuple(fc.constantFrom('word ', 'x', `some more${gap}`), fc.integer({ min: 0, max: 90 }))
    .map(([unit, count]) => `${unit.repeat(count)}end`);
  const leaves = [words, fc.constantFrom(...ITEMS, ...LOOKALIKES).map(item => `a ${item} z`)];
  const code = fc.tuple(fc.constantFrom('`', '``'), words).map(([mark, text]) => mark + text + mark);
  const nested = (depth ? marks : []).map(mark =>
    styledText(
      marks.filter(other => other !== mark),
      depth - 1,
      gap,
    ).map(text => mark + text + mark),
  );
  return fc
    .array(fc.oneof(...leaves, code, ...nested), { minLength: 1, maxLength: 3 })
    .map(parts => parts.join(' '));
}

const MARKS = ['*', '**', '_', '__', '~~', '||'];
const [oneLine, manyLines] = [styledText(MARKS, 3, ' '), styledText(MARKS, 3, '\n')];
const fenced = fc.integer({ min: 1, max: 300 }).map(count => `\`\`\`js\n${'a **= b;\n'.repeat(count)}\`\`\``);
const markedUp = fc
  .array(
    fc.oneof(
      manyLines,
      fenced,
      fc.oneof(manyLines, fenced).map(text => `> ${text.replaceAll('\n', '\n> ')}`),
      fc
        .tuple(fc.constantFrom('# ', '## ', '-# ', '- ', '* ', '12. ', '> - ', '> # '), oneLine)
        .map(parts => parts.join('')),
    ),
    { minLength: 2, maxLength: 5 },
  )
  .chain(blocks => fc.constantFrom('', '', '>>> ').map(mark => mark + blocks.join('\n\n')));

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

  test('marks are closed innermost first and reopened outermost first', assert => {
    const [a, b] = ['a'.repeat(1500), 'b'.repeat(1500)];
    for (const [open, close] of [
      ...MARKS.map(mark => [mark, mark]),
      ['||__***', '***__||'],
      ['> ## ~~', '~~'],
      ...['> ', '>>> ', '### ', '-# ', '  - ', '7. '].map(mark => [mark, '']),
    ])
      assert.deepEqual(chunkMessage('', `${open}${a} ${b}${close}`), [
        `${open}${a}${close} `,
        open + b + close,
      ]);
  });

  test('text that only looks like markup gains no marks', assert => {
    for (const start of [
      ...LOOKALIKES,
      'a *',
      'a ||',
      '* one\n* two\nso',
      '`||`',
      '\\||',
      'https://a.example/||',
    ]) {
      const text = `${start} ${'word '.repeat(900)}`;
      assert.strictEqual(chunkMessage('', text).join(''), text, start);
    }
  });

  test('links, mentions, escapes and lookalikes keep their meaning wherever the limit falls', assert => {
    for (const item of [...ITEMS, ...LOOKALIKES, '**b** ||c|| ``d ` e``'])
      for (const mark of ['', '**', '||']) {
        const paddings = Array.from({ length: item.length + 6 }, (_, index) => 'x'.repeat(2000 - index));
        const texts = paddings.map(padding => `${mark}${padding}.${item} the end${mark}`);
        assert.strictEqual(
          texts.findIndex(text => !rendersTheSame(text)),
          -1,
          mark + item,
        );
      }
  });

  test('a spoiler stays hidden, whatever it holds', assert => {
    for (const secret of [
      '| 1 | 2 |\n'.repeat(500),
      `${' '.repeat(5000)}a${'\n'.repeat(5000)}b${' '.repeat(5000)}`,
      `\`\`\`js\n${'a = b;\n'.repeat(700)}\`\`\``,
      `a\n${'- item\n> quote\n'.repeat(400)}b`,
    ])
      assert.true(rendersTheSame(`||${secret}|| after`), secret.slice(0, 12));
  });

  test('a code block that is never closed, or that starts in a list item, is still a code block', assert => {
    const code = 'a = b;\n'.repeat(700);
    for (const text of [`\`\`\`js\n${code}`, `- run \`\`\`js\n${code}\`\`\``]) {
      const chunks = chunkMessage('', text);
      assert.true(chunks.every(chunk => fences(chunk) === 2));
      assert.true(chunks.slice(1).every(chunk => chunk.startsWith('```js\n')));
    }
  });

  test('a fence whose partner was swallowed by other marks does not turn the rest into code', assert => {
    assert.true(rendersTheSame(`a ** b\n\`\`\`js\na ** b\n\`\`\`\n||${'secret '.repeat(500)}end||`));
  });

  test('a stray fence in a quote does not reach past the quote', assert => {
    assert.true(rendersTheSame(`> \`\`\`\n\n||${'secret '.repeat(500)}end||`));
  });

  test('every visible character keeps its styles, and none is lost or repeated', assert => {
    const holds = fc.property(markedUp, rendersTheSame);
    assert.strictEqual(fc.check(holds, { seed: 7, numRuns: 100, endOnFailure: true }).counterexample, null);
  });

  test('appended text leaves the earlier chunks alone', assert => {
    const holds = fc.property(markedUp, fc.integer({ min: 1, max: 600 }), (text, count) => {
      const earlier = chunkMessage('', `${text}\n\nend`).slice(0, -1);
      const later = chunkMessage('', `${text}\n\nend${' more'.repeat(count)}`);
      return earlier.every((chunk, index) => chunk === later[index]);
    });
    assert.strictEqual(fc.check(holds, { seed: 7, numRuns: 100, endOnFailure: true }).counterexample, null);
  });

  test('hostile text gives sendable chunks and keeps its letters', assert => {
    const signs = [
      ...MARKS,
      '`',
      '```',
      '\\',
      '[',
      '](a:',
      ')',
      '<',
      '> ',
      '>>> ',
      '- ',
      '# ',
      '\n',
      ' ',
      'é',
      '😀',
    ];
    const run = fc
      .tuple(
        fc.array(fc.constantFrom(...signs), { minLength: 1, maxLength: 5 }),
        fc.constantFrom(1, 2, 700, 2500),
      )
      .map(([unit, count]) => unit.join('').repeat(count));
    const letters = text => text.replace(/[^é😀]/gu, '');
    const holds = fc.property(fc.array(run, { maxLength: 6 }), runs => {
      const chunks = chunkMessage('', runs.join(''));
      return isSendable(chunks) && letters(chunks.join('')) === letters(runs.join(''));
    });
    assert.strictEqual(fc.check(holds, { seed: 7, numRuns: 100, endOnFailure: true }).counterexample, null);
  });
});
