import { option, parseArguments, quote, Refusal, TextCommands, tokenize, usage } from '@stonyx/discord/text';
import fc from 'fast-check';
import QUnit from 'qunit';
import { repoRoot } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';

const { module, test } = QUnit;
const words = (text, settings?) => tokenize(text, settings).map(token => token.value);
const read = (options, text, settings?) =>
  parseArguments(options, text, settings).catch(error => error.problem ?? error);
const awkward = fc.string({
  unit: fc.constantFrom(...'ab=-, \n\u00a0\\"\'“”’«»'.split(''), '😀'),
  maxLength: 24,
});
const buy = {
  item: option.string('Item', { required: true }),
  count: option.integer('Count', { min: 1, max: 9, default: 1 }),
};

module('tokenize', () => {
  test('quotes group words, as phones and other languages type them', assert => {
    for (const text of [
      '“green tea” 2',
      '«green tea» 2',
      '„green tea“ 2',
      '»green tea« 2',
      '「green tea」 2',
      '"green tea” 2',
      '‘green tea’ 2',
    ])
      assert.deepEqual(words(text), ['green tea', '2'], text);
    assert.deepEqual(words('“green tea “ 2'), ['green tea ', '2']);
    assert.deepEqual(words('"a “b” c" 2'), ['a “b” c', '2']);
  });

  test('apostrophes, and a quote that never closes, are ordinary text', assert => {
    assert.deepEqual(words('chef’s 2'), ['chef’s', '2']);
    assert.deepEqual(words("'tis the chef's"), ["'tis", 'the', "chef's"]);
    assert.deepEqual(words('‘the chef’s hat’ 2'), ['the chef’s hat', '2']);
    assert.deepEqual(words('"green tea 2'), ['"green', 'tea', '2']);
  });

  test('any Unicode whitespace separates', assert => {
    assert.deepEqual(words(' a\u00a0b\u3000c\u2003d\r\ne\u0085f\t'), ['a', 'b', 'c', 'd', 'e', 'f']);
  });

  test('backslashes count only before a closing quote', assert => {
    assert.deepEqual(words(String.raw`"say \" now" "\\server\dir" C:\dir\ x`), [
      'say " now',
      String.raw`\\server\dir`,
      'C:\\dir\\',
      'x',
    ]);
  });

  test('a delimiter replaces whitespace', assert => {
    assert.deepEqual(words('green tea , "a, b",, 2', { delimiter: ', ' }), ['green tea', 'a, b', '', '2']);
    assert.deepEqual(words('green tea\n"a b"\nc d', { delimiter: '\n' }), ['green tea', 'a b', 'c d']);
  });

  test('it never throws, and its tokens are in order', assert => {
    const holds = fc.property(
      fc.oneof(awkward, fc.string({ unit: 'binary' })),
      fc.constantFrom(undefined, ',', '\n', ' '),
      (text, delimiter) =>
        tokenize(text, { delimiter }).every(
          (token, at, all) => token.start >= (all[at - 1]?.end ?? 0) && token.end <= text.length,
        ),
    );
    assert.strictEqual(fc.check(holds, { seed: 1, numRuns: 3000 }).counterexample, null);
  });

  test('quoting round-trips', assert => {
    const holds = fc.property(
      fc.array(awkward, { maxLength: 5 }),
      fc.constantFrom(undefined, ','),
      (values, delimiter) =>
        QUnit.equiv(words(values.map(quote).join(delimiter ?? ' '), { delimiter }), values),
    );
    assert.strictEqual(fc.check(holds, { seed: 2, numRuns: 3000 }).counterexample, null);
  });
});

module('arguments', () => {
  test('positions, defaults and bounds', async assert => {
    assert.deepEqual(await read(buy, 'tea 2'), { item: 'tea', count: 2 });
    assert.deepEqual(await read(buy, 'tea'), { item: 'tea', count: 1 });
    assert.strictEqual(await read(buy, ''), '`item` is missing: expected text.');
    assert.strictEqual(
      await read(buy, 'tea 10'),
      '`count` cannot be `10`: expected a whole number from 1 to 9.',
    );
    assert.true((await read(buy, 'tea 2 more')).startsWith('`more` was not expected.'));
  });

  test('nothing is misread as a number', async assert => {
    for (const text of ['2x', '0x2', '2e0', '2.0', '1,5', '""', 'Infinity', '²'])
      assert.true((await read(buy, `tea ${text}`)).startsWith('`count` cannot be'), text);
    assert.true((await read(usage('<n:integer>'), '9007199254740993')).includes('cannot be'));
    assert.deepEqual(await read(usage('<a:number> <b:number>'), '-1.5 .5'), { a: -1.5, b: 0.5 });
  });

  test('booleans', async assert => {
    const values = text => read(usage('<on:boolean> [...]'), text);
    assert.deepEqual((await values('true YES y 1 On')).on, Array(5).fill(true));
    assert.deepEqual((await values('false NO n 0 Off')).on, Array(5).fill(false));
    assert.true((await values('maybe')).includes('expected yes or no'));
  });

  test('the last string takes the rest, with its spacing and quotes', async assert => {
    const say = usage('<times:integer> <text>');
    assert.strictEqual((await read(say, '2 a  "b c"\n  d --e ')).text, 'a  "b c"\n  d --e');
    assert.strictEqual((await read(say, '2 "a b"')).text, 'a b');
    assert.strictEqual((await read(say, 'a  b --times 2')).text, 'a  b');
    assert.strictEqual((await read(say, 'a times=2 b')).text, 'a b');
  });

  test('named forms', async assert => {
    const options = { ...buy, gift: option.boolean('Gift') };
    const expected = { item: 'green tea', count: 2, gift: true };
    for (const text of [
      '--count 2 --gift "green tea"',
      'item="green tea" COUNT=2 gift=y',
      '—gift —count=2 --item “green tea”',
      '"green tea" --gift yes 2',
    ])
      assert.deepEqual(await read(options, text), expected, text);
    assert.false((await read(options, 'tea --no-gift')).gift);
    assert.false((await read(options, 'tea --gift false')).gift);
    assert.strictEqual((await read(options, '"count=2"')).item, 'count=2');
    assert.strictEqual((await read(options, 'a=b')).item, 'a=b');
    assert.true((await read(options, '--cuont 2')).startsWith('There is no option `--cuont`'));
    assert.true((await read(options, 'tea --count')).startsWith('`count` is missing'));
    assert.strictEqual(await read(options, 'tea count=1 count=2'), '`count` was given twice.');
  });

  test('an optional argument is skipped only by a word that was not meant for it', async assert => {
    const ban = usage('[days:integer{0,7}] [reason]');
    assert.deepEqual(await read(ban, 'spam links'), { days: undefined, reason: 'spam links' });
    for (const text of ['2x spam', '8 spam'])
      assert.true((await read(ban, text)).startsWith('`days` cannot be'), text);

    const draw = usage('[size:integer] <palette=fire|ice>');
    assert.deepEqual(await read(draw, 'ICE'), { size: undefined, palette: 'ice' });
    assert.true((await read(draw, 'big ice')).startsWith('`size` cannot be `big`'));
    const chosen = { size: option.integer('Size'), palette: option.string('P', { choices: ['ice'] }) };
    assert.true((await read(chosen, 'big ice')).startsWith('`size` cannot be `big`'));
    assert.true((await read(draw, 'fyre')).startsWith('`palette` cannot be `fyre`'));
    assert.true((await read(draw, '512')).startsWith('`palette` is missing'));
    assert.deepEqual(await read(usage('[a:integer] <b:integer>'), '5'), { a: undefined, b: 5 });
  });

  test('lists', async assert => {
    const sum = { n: option.integer('N', { many: 3, required: true }), unit: option.string('Unit') };
    assert.deepEqual(await read(sum, '1 2 3 kg'), { n: [1, 2, 3], unit: 'kg' });
    assert.deepEqual(await read(sum, 'n=1 n=2'), { n: [1, 2], unit: undefined });
    assert.strictEqual(await read(sum, '1 2 3 4'), '`n` takes at most 3 values.');
    assert.true((await read(sum, '1 2x')).startsWith('`n` cannot be `2x`'));
    assert.deepEqual(await read(usage('<from:integer> [...] <to:integer>'), '1 2 3'), {
      from: [1, 2],
      to: 3,
    });
    assert.deepEqual(await read(usage('[n:integer] [...]'), ''), { n: [] });
  });

  test('the first alternative that fits is used, and the closest explains a failure', async assert => {
    const sets = [usage('<x:integer> <y:integer>'), usage('<place=home|work>')];
    assert.deepEqual(await read(sets, '1 2'), { x: 1, y: 2 });
    assert.deepEqual(await read(sets, 'home'), { place: 'home' });
    assert.true((await read(sets, '1 up')).startsWith('`y` cannot be `up`'));
  });

  test('durations, links and emoji', async assert => {
    const one = async (type, text) =>
      (await read({ value: option[type]('V', { required: true }) }, text)).value;
    assert.deepEqual(
      await Promise.all(['90s', '1h30m', '"1.5 Hours"', '2w'].map(text => one('duration', text))),
      [90_000, 5_400_000, 5_400_000, 1_209_600_000],
    );
    for (const text of ['10', '1h30', '5 parsecs', '1mo', '-5s', '""'])
      assert.strictEqual(await one('duration', text), undefined, text);
    assert.strictEqual((await one('url', '<https://example.com/a?b=c>')).href, 'https://example.com/a?b=c');
    for (const text of ['file:///etc/hosts', 'example.com', 'https://'])
      assert.strictEqual(await one('url', text), undefined, text);
    assert.propContains(await one('emoji', '<a:wave:123456789012345678>'), {
      id: '123456789012345678',
      name: 'wave',
      animated: true,
    });
    for (const text of ['👨‍👩‍👧‍👦', '🇳🇴', '❤', '👍🏽']) assert.strictEqual((await one('emoji', text)).id, null, text);
    for (const text of ['1', '😀😀', ':smile:'])
      assert.strictEqual(await one('emoji', text), undefined, text);
  });

  test('a custom type builds on another, may be async, and gets the context', async assert => {
    const even = option.custom({
      from: option.integer,
      expected: 'an even number',
      parse: n => (n % 2 ? undefined : n),
    });
    const seat = option.custom({
      from: even,
      expected: 'a seat',
      async parse(number, context) {
        if (context.taken === number) throw new Refusal('That seat is taken.');
        return { number };
      },
    });
    const pick = text => read(usage('<seat:seat>', { types: { seat } }), text, { context: { taken: 4 } });
    assert.deepEqual(await pick('2'), { seat: { number: 2 } });
    assert.strictEqual(await pick('3'), '`seat` cannot be `3`: expected a seat.');
    assert.strictEqual(await pick('4'), '`seat`: That seat is taken.');
  });

  test('any text gives values or a coded error', async assert => {
    const sets = [usage('[a:integer] [...] <b:boolean> [text]'), usage('<a:duration|b:url> [c:emoji]')];
    const holds = fc.asyncProperty(awkward, text =>
      parseArguments(sets, text).then(
        () => true,
        error => error.code === 'BAD_ARGUMENT',
      ),
    );
    assert.strictEqual((await fc.check(holds, { seed: 3, numRuns: 1000 })).counterexample, null);
  });

  test('a mistake in an option is refused where it is written', assert => {
    assert.throws(() => option.integer('N', { min: 5, max: 1 }), /No value lies between 5 and 1/);
    assert.throws(() => option.integer('N', { max: 5, default: 9 }), /default of "N" is 9/);
    assert.throws(() => option.string('S', { requried: true }), /Did you mean "required"/);
    assert.throws(() => usage('<item>', { descriptions: { itme: 'Item' } }), /Did you mean "item"/);
    assert.throws(() => option.string({ required: true }), /no description/);
  });
});

module('usage strings', () => {
  test('unions, literals, patterns and the rest', async assert => {
    assert.deepEqual(await read(usage('<n:integer|word:string>'), '7'), { n: 7 });
    assert.deepEqual(await read(usage('<n:integer|word:string>'), 'two words'), { word: 'two words' });
    assert.deepEqual(await read(usage('<to:integer|to:boolean>'), 'off'), { to: false });
    assert.deepEqual(await read(usage('<add|remove> <text:string...>'), 'Remove a  b'), {
      remove: true,
      text: 'a  b',
    });
    assert.deepEqual(await read(usage('<all|count:integer>'), 'all'), { all: true });
    const hex = usage('<hex:regex/#[0-9a-f]{3}|none/i> [name:string{2,3}]');
    assert.deepEqual(await read(hex, '#FA0 red'), { hex: '#FA0', name: 'red' });
    assert.true((await read(hex, '#FA0x')).startsWith('`hex` cannot be'));
    assert.true((await read(hex, 'none r')).endsWith('text from 2 to 3 characters.'));
  });

  test('a custom delimiter', async assert => {
    const poll = usage('<question> <answers> [...]');
    assert.deepEqual(await read(poll, 'Tea or not? | yes please | no', { delimiter: '|' }), {
      question: 'Tea or not?',
      answers: ['yes please', 'no'],
    });
  });

  test('an invalid or ambiguous one points at the position', assert => {
    for (const [text, position, reason] of [
      ['<a> b', 4, 'expected < or ['],
      ['<a:intger>', 3, 'Did you mean "integer"'],
      ['<a:integer', 10, 'expected >'],
      ['[a>', 2, 'expected ]'],
      ['<>', 1, 'expected a name'],
      ['<a:integer{9,1}>', 10, 'No value lies between'],
      ['<a:user{1,2}>', 7, 'takes no bounds'],
      ['<a:regex/(/>', 3, 'Invalid regular expression'],
      ['<a> <a>', 5, 'used twice'],
      ['[...]', 0, 'must follow an argument'],
      ['<a...> <b>', 7, 'nothing can follow'],
      ['<a:string|b:member>', 10, 'ambiguous'],
      ['<a:integer|b:integer>', 11, 'ambiguous'],
      ['<a:user|b:member>', 8, 'ambiguous'],
      ['<add|add>', 5, 'ambiguous'],
      ['<a> [...] [b]', 10, 'ambiguous'],
    ]) {
      const caret = `\n  ${text}\n  ${' '.repeat(position)}^`;
      assert.throws(
        () => usage(text),
        error =>
          error.code === 'INVALID_USAGE' && error.message.includes(reason) && error.message.endsWith(caret),
        text,
      );
    }
  });
});

module('TextCommands', () => {
  const commands = new TextCommands()
    .add({ name: 'buy', aliases: ['b'], options: buy, run: (options, context) => ({ ...options, context }) })
    .add({ name: 'queue add', options: usage('<song>'), run: ({ song }) => song });

  test('it runs a line and forwards the context', async assert => {
    assert.deepEqual(await commands.run(' B tea 2', 'socket 4'), {
      item: 'tea',
      count: 2,
      context: 'socket 4',
    });
    assert.strictEqual(await commands.run('Queue ADD so  long'), 'so  long');
    assert.deepEqual(
      commands.list().map(({ usage: lines }) => lines),
      [['buy <item> [count]'], ['queue add <song>']],
    );
  });

  test('it explains what it cannot run', async assert => {
    await assert.rejects(commands.run('bui tea'), /Did you mean `buy`/);
    await assert.rejects(commands.run('constructor'), error => error.code === 'UNKNOWN_COMMAND');
    await assert.rejects(commands.run('queue'), /Try one of: add/);
    await assert.rejects(commands.run('buy'), /Usage: buy <item> \[count\]/);
    assert.throws(() => commands.add({ name: 'bin', aliases: ['B'], run() {} }), /"B" is already a command/);
  });

  test('it loads without discord.js', async assert => {
    const script = `await import('@stonyx/discord/text');
      const { cache } = (await import('node:module')).createRequire(process.cwd() + '/');
      console.log(Object.keys(cache).some(path => path.includes('discord.js')));`;
    const { output } = await startProcess(process.execPath, ['--input-type=module', '-e', script], {
      cwd: repoRoot,
    }).ended;
    assert.strictEqual(output.trim(), 'false');
  });
});

module('arguments that could be misread', () => {
  test('a duration with spaces is read whole, unless another option could want the next part', async assert => {
    const mute = usage('[time:duration] [reason:string...]');
    assert.deepEqual(await read(mute, '1h 30m spam'), { time: 5_400_000, reason: 'spam' });
    assert.deepEqual(await read(mute, '1h "30m"'), { time: 3_600_000, reason: '30m' });
    assert.deepEqual(await read(usage('<time:duration> <note>'), '1s 2s'), { time: 1000, note: '2s' });
    assert.deepEqual(await read(usage('<a:duration> [b:duration]'), '1s 2s'), { a: 1000, b: 2000 });
  });

  test('a flag takes the short booleans too, unless a number is waiting for the digit', async assert => {
    const ban = usage('[silent:boolean] [reason:string...]');
    for (const [word, silent] of Object.entries({ n: false, 0: false, Y: true, 1: true }))
      assert.deepEqual(await read(ban, `--silent ${word} spam`), { silent, reason: 'spam' }, word);
    assert.deepEqual(await read(usage('<count:integer> [silent:boolean]'), '--silent 1'), {
      count: 1,
      silent: true,
    });
  });

  test("a misspelt name is refused after a phone's dash as well", async assert => {
    for (const dash of ['--', '—', '–'])
      assert.true(JSON.stringify(await read(buy, `${dash}cont 2`)).includes('There is no option'), dash);
  });

  test('only quotes give an empty value', async assert => {
    const missing = '`item` is missing: expected text.';
    assert.strictEqual(await read(buy, 'item= 2'), missing);
    assert.strictEqual(await read(usage('<n:integer> <item>'), '2,,', { delimiter: ',' }), missing);
    assert.deepEqual(await read(buy, 'item="" 2'), { item: '', count: 2 });
  });
});
