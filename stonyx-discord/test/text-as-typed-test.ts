import { defineCommand } from '@stonyx/discord';
import { option, parseArguments, quote, TextCommands, tokenize, usage } from '@stonyx/discord/text';
import fc from 'fast-check';
import QUnit from 'qunit';
import { startBot } from './support/bot.ts';

const { module, test } = QUnit;
const FENCE = '```';

/** The values in the order of their options, or the reason for a refusal. */
const read = (options, text, settings?) =>
  parseArguments(typeof options === 'string' ? usage(options) : options, text, settings).then(
    values => Object.values(values).map(value => (value instanceof URL ? value.href : value)),
    error => error.problem ?? error,
  );

/** Each row is a text, then its values or a pattern for its refusal. */
async function check(assert, options, rows) {
  for (const [text, ...expected] of rows) {
    const result = await read(options, text);
    if (expected[0] instanceof RegExp)
      assert.true(expected[0].test(result), `${text} gave ${JSON.stringify(result)}`);
    else assert.deepEqual(result, expected, text);
  }
}

module('names and free text', () => {
  test('a name inside free text displaces no value that came before it', async assert => {
    await check(assert, '<server> <command...>', [
      ['main say server=down tonight', 'main', 'say server=down tonight'],
      ['main say server=down', 'main', 'say server=down'],
      ['main server=down tonight', 'main', 'server=down tonight'],
      ['main say server="far down"', 'main', 'say server="far down"'],
      ['main start --server other now', 'main', 'start --server other now'],
      ['main set command=stop', 'main', 'set command=stop'],
      ['server=main say server=down', 'main', 'say server=down'],
      ['main --command say server=down tonight', 'main', 'say server=down tonight'],
    ]);
    await check(assert, '[days:integer] [reason]', [
      ['3 said days=5 twice', 3, 'said days=5 twice'],
      ['if days==5', undefined, 'if days==5'],
      ['3 see https://example.com/?days=5', 3, 'see https://example.com/?days=5'],
    ]);
  });

  test('a name that displaces nothing still works anywhere', async assert => {
    await check(assert, '<server> <command...>', [
      ['"say hello" --server main', 'main', 'say hello'],
      ['status --server main', 'main', 'status'],
      ['status server=main', 'main', 'status'],
    ]);
    await check(assert, '[days:integer] [reason]', [
      ['spam days=5', 5, 'spam'],
      ['one\n--days 5\ntwo', 5, 'one\ntwo'],
    ]);
    await check(assert, '<item> <count:integer> [note]', [['2 a gift item=tea', 'tea', 2, 'a gift']]);
    await check(assert, '<item> [count:integer] [note]', [
      ['2 item=tea for you', 'tea', 2, 'for you'],
      ['pie item=tea for you', 'pie', undefined, 'item=tea for you'],
    ]);
    await check(assert, '[title] <body>', [['some words title=Hello', 'Hello', 'some words']]);
  });

  test('free text that is given by name runs on to the next name', async assert => {
    await check(assert, '<time:duration> [loud:boolean] <text>', [
      ['1h --text hello world', 3_600_000, undefined, 'hello world'],
      ['1h —text hello  "big"\nworld --loud', 3_600_000, true, 'hello  "big"\nworld'],
      ['text=hello world time=1h', 3_600_000, undefined, 'hello world'],
      ['--text hello 1h', 3_600_000, undefined, 'hello'],
      ['--text hello world', /^`time` is missing/],
      ['1h --text "hello" big world', /^`loud` cannot be/],
    ]);
    await check(assert, '<topic> <text>', [
      ['tea --text hello world', 'tea', 'hello world'],
      ['--text hello tea', 'tea', 'hello'],
    ]);
    await check(assert, '[topic] <text>', [['--text hello world', undefined, 'hello world']]);
    await check(assert, '[count:integer] <text>', [['--text buy 2 eggs', undefined, 'buy 2 eggs']]);
  });

  test('a custom type reads a word once, however often it is tried', async assert => {
    const seen: string[] = [];
    const server = option.custom({
      from: option.string,
      expected: 'a server',
      parse: name => seen.push(name),
    });
    await read(usage('<server:server> <command>', { types: { server } }), 'main say server=a server=b');
    assert.deepEqual(seen, ['main']);
  });
});

module('text with two readings', () => {
  const minute = 60_000;

  test('the parts of a duration join only while their units fall', async assert => {
    await check(assert, '[time:duration] [reason...]', [
      ['10m 5 days in a row', 10 * minute, '5 days in a row'],
      ['1h 2 w tygodniu', 60 * minute, '2 w tygodniu'],
      ['1h 3D print', 60 * minute, '3D print'],
      ['1h 10m 5 min eggs', 70 * minute, '5 min eggs'],
      ['--time 10m 5 days in a row', 10 * minute, '5 days in a row'],
      ['30m1h spam', 90 * minute, 'spam'],
      ['1H 30M spam', 90 * minute, 'spam'],
      ['1M30S', 1.5 * minute, undefined],
      ['1M rent', /`1m` or as `30d`/],
      ['2 M rent', /`2m` or as `60d`/],
      ['1M 2d rent', /`1m` or as `30d`/],
    ]);
    await check(assert, '<time:duration>', [['30m 1h', 90 * minute]]);
  });

  test("an app's own type joins the words that its isPart accepts", async assert => {
    const base = option.string('Dice');
    const type = { ...base.type, isText: false, isPart: word => /^\d+d\d+$/.test(word) };
    await check(assert, { dice: { ...base, type }, note: option.string('Note') }, [
      ['2d6 1d4 for 1d8', '2d6 1d4', 'for 1d8'],
    ]);
    assert.deepEqual(['30m', 'spam'].map(option.duration('Time').type.isPart), [true, false]);
  });

  test('a point before three digits is refused where it may set thousands apart', async assert => {
    const readIn = (locale, text) => read('<n:number> [note]', text, { context: { locale } });
    for (const locale of ['de', 'pt-BR', 'fr'])
      assert.true(/cannot be `2.500`/.test(await readIn(locale, '2.500 Miete')), locale);
    for (const locale of ['en-US', 'ja', 'no such locale', undefined])
      assert.deepEqual(await readIn(locale, '2.500'), [2.5, undefined]);
    for (const text of ['0.125', '2.50', '1.2340', '1000.125'])
      assert.deepEqual(await readIn('de', text), [Number(text), undefined]);
    await check(assert, '[n:integer] [note]', [['1.000 Miete', /separators/]]);
  });

  test('a pair with free text on both sides is text', async assert => {
    await check(assert, '[time:duration] [reason...]', [
      ['he wrote time=5d in chat', undefined, 'he wrote time=5d in chat'],
      ['time=1m he wrote', minute, 'he wrote'],
      ['reason=rude time=1m', minute, 'rude'],
      ['time=1m reason=very rude', minute, 'very rude'],
    ]);
    await check(assert, { reason: option.string('Why', { rest: true }), points: option.integer('Points') }, [
      ['said points=100 in chat', 'said points=100 in chat', undefined],
      ['said so points=100', 'said so', 100],
    ]);
    await check(assert, '<n:integer> <text>', [['a n=1 b n=2', 2, 'a n=1 b']]);
    await check(assert, '[lang=js|py] <code...>', [
      ['py code=1; print(code)', /^`code=1;` could name `code`, or be part of it/],
      ['py "code=1; print(code)"', 'py', 'code=1; print(code)'],
      ['py --code code=1; print(code)', 'py', 'code=1; print(code)'],
      ['py code="1; print(1)"', 'py', '1; print(1)'],
      ['code=1 py', 'py', '1'],
    ]);
  });

  test('a name that would push an earlier value elsewhere is refused', async assert => {
    await check(assert, '<server> <command...>', [
      ['main java -jar x --server lobby', /^`server` seems to be given twice/],
      ['main --server lobby say hi', /^`server` seems to be given twice/],
      ['main "java -jar x --server lobby"', 'main', 'java -jar x --server lobby'],
      ['--server lobby java -jar x', 'lobby', 'java -jar x'],
      ['main say hi --command x', /^`--command` could name `command`/],
      ['main say --command x y', /^`--command` could name `command`/],
    ]);
    await check(assert, '<server=main|lobby> <command...>', [['say hi --server main', 'main', 'say hi']]);
    const pay = usage('<amount:number> [note...]');
    for (const options of [pay, [pay, usage('<anything...>')]])
      await check(assert, options, [
        ['5 --amount 6', /given twice/],
        ['5 amount=6', /given twice/],
        ['rent --amount 6', 6, 'rent'],
      ]);
  });

  test('an optional boolean does not take the first word of a sentence', async assert => {
    await check(assert, '[tts:boolean] [times:integer] <text>', [
      ['No smoking here', /^`No` could be `tts`, or the start of the text\. Write `tts=No`/],
      ['On my way', /^`On` could be `tts`/],
      ['yes hello there', true, undefined, 'hello there'],
      ['"on my way"', undefined, undefined, 'on my way'],
      ['on my way --tts', true, undefined, 'on my way'],
      ['tts=No smoking here', false, undefined, 'smoking here'],
      ['true hello', true, undefined, 'hello'],
      ['yes "hello there"', true, undefined, 'hello there'],
      ['yes 2 hello', true, 2, 'hello'],
      ['yes', undefined, undefined, 'yes'],
    ]);
    await check(assert, '[days:integer] [reason]', [['3 strikes --days 5', 5, '3 strikes']]);
    await check(assert, '<tts:boolean> <text>', [['no way', false, 'way']]);
    assert.deepEqual(await read('[tts:boolean] <text>', 'no, way', { delimiter: ',' }), [false, 'way']);
  });

  test('a value that was meant for one option does not land in the text', async assert => {
    await check(assert, '[lang] <code...>', [['py\nlang="en"\nprint(lang)', 'py', 'lang="en"\nprint(lang)']]);
    await check(assert, '[private:boolean] <question...>', [
      ['--private No one knows', /^`No` could be `private`/],
      ['--private On my way', /^`On` could be `private`/],
      ['--private "no one knows"', true, 'no one knows'],
      ['--private No "who knows"', false, 'who knows'],
      ['--private false who knows', false, 'who knows'],
      ['who knows --private no', false, 'who knows'],
    ]);
    await check(assert, '<question> <choice> [...]', [
      [
        '"Tea?" "green tea", "black tea"; “red tea”, milk',
        'Tea?',
        ['green tea', 'black tea', 'red tea', 'milk'],
      ],
      ['"Tea?" --choice a b', /^`b` was not expected/],
      ['Tea or not --choice a --choice b', 'Tea or not', ['a', 'b']],
    ]);
    await check(assert, '<name> <body...>', [
      ['"my tag": body', 'my tag', 'body'],
      ['tag "a b", she said', 'tag', '"a b", she said'],
      ['tag "a b",', 'tag', '"a b",'],
    ]);
    await check(assert, '[time:duration] [size=big|small] [reason...]', [
      ['time:10m spam', /^`time` cannot be `time:10m`/],
      ['time: flies', undefined, undefined, 'time: flies'],
      ['big 10m', /^`10m` could be `time`/],
      ['big "10m"', undefined, 'big', '10m'],
      ['big 10 times', undefined, 'big', '10 times'],
    ]);
  });

  test("other languages' punctuation is read as meant", async assert => {
    await check(assert, '<question> <answers> [...]', [
      ['「昼」「寿司」「そば」', '昼', ['寿司', 'そば']],
      ['“午饭”，“面”、『米』', '午饭', ['面', '米']],
      ['「「a」「b」と」 c', '「a」「b」と', ['c']],
    ]);
    await check(assert, '<link:url>', [
      ['https://a.b/c。', 'https://a.b/c'],
      ['<https://a.b/c>！', 'https://a.b/c'],
      ['<https://a.b/c。>', 'https://a.b/c%E3%80%82'],
      ['https://a.b/Inc.', 'https://a.b/Inc.'],
    ]);
    await check(assert, '[times:integer] <text>', [
      ...['—Olá, disse ele', '–Hola', '—Привет', '「昼」、「夜」'].map(text => [text, undefined, text]),
      ['--text —Olá, disse ele', undefined, '—Olá, disse ele'],
      ...['—Tims 2 hi', '—force hi', '--Olá hi'].map(text => [text, /^There is no option/]),
    ]);
  });
});

module('code, quotes and markup', () => {
  test('code arrives untouched', async assert => {
    const codes = [
      `${FENCE}py\nx = 1\nseed=42\n--seed 1\n${FENCE}`,
      `${FENCE}42${FENCE}`,
      '`a seed=42 b`',
      '``a ` seed=42 b``',
      `don\`t run ${FENCE}a seed=42 b${FENCE}`,
      `'tis ${FENCE}x = 'a' seed=42 b${FENCE}`,
      "'a'+'b'",
      "'a '+'b'",
      '"a","b"',
      '“a”+“b”',
      'x="a b"',
      '||a seed=42 b||',
    ];
    await check(
      assert,
      '[seed:integer] <code...>',
      codes.flatMap(code => [
        [code, undefined, code],
        [`7 ${code}`, 7, code],
        [`${code} seed=7`, 7, code],
      ]),
    );
    await check(assert, '<language> <code>', [[`py${FENCE}a b${FENCE}`, 'py', `${FENCE}a b${FENCE}`]]);
    assert.deepEqual(await read('<a> <b>', '`1,2`, 3', { delimiter: ',' }), ['`1,2`', '3']);
    assert.deepEqual(await read('<a> [b] [c] [d] [e]', 'a||b||c', { delimiter: '|' }), [
      'a',
      undefined,
      'b',
      undefined,
      'c',
    ]);
  });

  test('quotes that wrap a whole value go, with others inside it', async assert => {
    await check(assert, '<text> [n:integer]', [
      ['"she said "hi"" 2', 'she said "hi"', 2],
      ['「彼は「はい」と言った」\u30002', '彼は「はい」と言った', 2],
      ["'it's late' 2", "it's late", 2],
      ['\u200f"a b"\u200f 2', 'a b', 2],
      ['it`s 2', 'it`s', 2],
    ]);
  });

  test('a quoted Windows path may end with a backslash', async assert => {
    await check(assert, '<from> <to>', [
      ['"C:\\my files\\" "D:\\old files\\"', 'C:\\my files\\', 'D:\\old files\\'],
      ['"\\\\nas\\my files\\" "a b"', '\\\\nas\\my files\\', 'a b'],
      [`${quote('C:\\a" b')} x`, 'C:\\a" b', 'x'],
    ]);
  });

  test("a link is read inside Discord's markup", async assert => {
    const link = 'https://example.com/a_(b)?note=c_';
    const forms = [`||${link}||`, `||<${link}>||`, `**${link}**`, `[the docs](${link})`, `[a](<${link}>)`];
    await check(assert, '[link:url] [note]', [
      ...forms.map(form => [`${form} look`, link, 'look']),
      [`link=[the docs](${link}) look`, link, 'look'],
      [`\u2066${link}\u2069`, link, undefined],
      ['||https://|| look', /^`link` cannot be/],
    ]);
    await check(assert, '<link:url> <n:integer>', [[`\`${link}\` ${FENCE}js\n5\n${FENCE}`, link, 5]]);
  });

  test("markup may follow a command's name with no space", async assert => {
    const commands = new TextCommands().add({
      name: 'run',
      options: usage('<code>'),
      run: ({ code }) => code,
    });
    for (const code of [`${FENCE}js\n1\n${FENCE}`, '`1`', '||1||', '<@123456789012345678>'])
      assert.strictEqual(await commands.run(`run${code}`), code);
    assert.strictEqual(await commands.run('\u200e ｒｕｎ\u200e \u200b'), '\u200b');
    await assert.rejects(commands.run('run<3'), /There is no command/);
  });
});

module('numbers and durations', () => {
  test("other scripts' digits and signs, and invisible marks, are read as meant", async assert => {
    await check(assert, '[amount:number] [note]', [
      ...[
        '５０',
        '٥٠',
        '۵۰',
        '५०',
        '𝟝𝟘',
        '＋50',
        '\u206850\u2069',
        '\u200b 50',
        '||50||',
        'ａｍｏｕｎｔ＝５０',
      ].map(form => [`${form}\u3000rent`, 50, 'rent']),
      ...['−1.5', '－１．５', '–1.5', 'ー１。５', '\u061c-١٫٥'].map(form => [`${form} rent`, -1.5, 'rent']),
      ['\u200f--amount 5 rent', 5, 'rent'],
      ['５x rent', /^`amount` cannot be/],
      ['2² rent', /^`amount` cannot be/],
      ['**2nd** rent', undefined, '**2nd** rent'],
      ['5 \u200f５０ 👨‍👩‍👧 می\u200cخواهم \u200b', 5, '\u200f５０ 👨‍👩‍👧 می\u200cخواهم \u200b'],
    ]);
    await check(assert, '<on:boolean> <size=big|small> <code:regex/[a-z]+/>', [
      ['ｙｅｓ \u200eBIG abc\u200e', true, 'big', 'abc'],
    ]);
    assert.strictEqual((await read('<e:emoji>', '\u2068👨‍👩‍👧\u2069'))[0].text, '👨‍👩‍👧');
  });

  test('a refusal names the cause', async assert => {
    await check(assert, '<n:number> [note]', [
      ['9007199254740993', /too large/],
      ['-9007199254740993', /too large/],
      ['7,5', /decimal comma/],
      ...[
        '1,000',
        '1.000.000',
        '1.234,56',
        '1,00,000',
        "1'000",
        '1_000',
        '1\u202f500 rent',
        '5 000 rent',
      ].map(text => [text, /separators/]),
      ['5 100 reasons', 5, '100 reasons'],
      ['five', /expected a number\.$/],
    ]);
    await check(assert, '<n:integer{1,9}>', [
      ['7,5', /no commas/],
      ['9007199254740993', /from 1 to 9\.$/],
    ]);
    await check(assert, '<a:integer> <b:integer>', [['1\u00a0500', 1, 500]]);
    await check(assert, '<time:duration> [note]', [
      ['1,5h', /decimal comma/],
      ['1d 1,5 hours', /decimal comma/],
      ['99999999999w', /too large/],
    ]);
  });

  test('a duration is read whole', async assert => {
    const hour = 3_600_000;
    const reason = option.string('Why', { maxLength: 100 });
    await check(assert, { ...usage('[time:duration] [count:integer]'), reason }, [
      ['1d 12 hours', 36 * hour, undefined, undefined],
      ['1 day, 2 hours and 30 minutes spam', 26.5 * hour, undefined, 'spam'],
      ['１ｄ １２ｈ 3 spam', 36 * hour, 3, 'spam'],
      ['1h and stay out', hour, undefined, 'and stay out'],
      ['spam --time 1d 12 hours', 36 * hour, undefined, 'spam'],
      ['time=2 hours spam', 2 * hour, undefined, 'spam'],
    ]);
    await check(assert, '<time:duration> <reason>', [['1d 12 hours', /^`reason` is missing/]]);
    await check(assert, '<a:duration> <b:duration>', [['1 hour 2 hours', hour, 2 * hour]]);
    await check(assert, '<times:duration> [...]', [['1 hour 2h', [hour, 2 * hour]]]);
  });
});

module('any text', () => {
  const pieces = [
    ...'ab5５=-—\\"\'“”’«»|<>[]()*_,'.split(''),
    ...'  \n\u00a0\u3000\u200b\u200f\u2068'.split(''),
    '👨‍👩‍👧',
    ' server=x ',
    ' seed=4 ',
    ' --seed 4 ',
    ' text=y ',
    'C:\\a\\',
    'https://a.b/?c=d',
  ];
  const textOf = (from: string[]) =>
    fc.array(fc.constantFrom(...from), { maxLength: 14 }).map(parts => parts.join(''));
  const holds = async (assert, texts, seed, isRight) => {
    const { counterexample } = await fc.check(fc.asyncProperty(texts, isRight), { seed, numRuns: 500 });
    assert.strictEqual(counterexample, null);
  };
  const gives = async (options, text, ...expected) => QUnit.equiv(await read(options, text), expected);

  test('free text reaches the handler unchanged', assert => {
    const options = usage('<server> <seed:integer> <text>');
    const texts = textOf([...pieces, '`', FENCE]).map(text => `say ${text} now`);
    return holds(assert, texts, 1, text => gives(options, `main 7 ${text}`, 'main', 7, text));
  });

  test('code reaches the handler unchanged, whatever it names', assert => {
    const options = usage('[seed:integer] [server:url] <text>');
    const codes = fc
      .tuple(fc.constantFrom(['`', '`'], [FENCE, FENCE], [`${FENCE}js\n`, `\n${FENCE}`]), textOf(pieces))
      .filter(([, code]) => code !== '')
      .map(([[open, close], code]) => open + code + close);
    return holds(
      assert,
      codes,
      2,
      async code =>
        (await gives(options, code, undefined, undefined, code)) &&
        (await gives(options, `--text ${code} seed=1`, 1, undefined, code)),
    );
  });

  test('quoted text reaches the handler unchanged', assert => {
    const options = usage('<server> <text>');
    const pairs = fc.tuple(textOf([...pieces, '`', FENCE]), textOf([...pieces, '`', FENCE]));
    return holds(assert, pairs, 3, pair => gives(options, pair.map(quote).join(' '), ...pair));
  });

  test('tokens cover all that is not whitespace', assert =>
    holds(assert, textOf([...pieces, '`', FENCE]), 4, async text => {
      const covered = tokenize(text).map(({ start, end }) => text.slice(start, end));
      return covered.join('').replace(/\s/g, '') === text.replace(/\s/g, '');
    }));
});

module('short forms in definitions', () => {
  test('a usage string knows the usual short names', async assert => {
    await check(assert, '<term:str> [n:int{1,9}] [x:float] [on:bool]', [['a 2 .5 y', 'a', 2, 0.5, true]]);
    assert.throws(() => usage('<a:num|b:int>'), /ambiguous/);
    assert.throws(() => usage('<a:colour>'), /Use one of string, integer/);
    for (const text of ['<tier:bronze|silver>', '<6|20>'])
      assert.throws(() => usage(text), /name them with =/);
    const int = option.custom({ from: option.string, expected: 'a skill', parse: text => text.length });
    assert.deepEqual(await read(usage('<a:int>', { types: { int } }), 'abc'), [3]);
  });

  test('choices may be an object', async assert => {
    const options = {
      hand: option.string('Hand', { choices: { rock: 'A stone' }, default: 'rock' }),
      byValue: option.integer('Sides', { choices: { 6: 'Cube' } }),
      byLabel: option.number('Part', { choices: { Half: 0.5 } }),
    };
    await check(assert, options, [['"a stone" cube half', 'rock', 6, 0.5]]);
    assert.throws(() => option.integer('N', { choices: { one: 'One' } }), /choices\.one does not fit/);
    for (const choices of ['rock', new Set(['rock'])])
      assert.throws(() => option.string('S', { choices }), /not an array or a plain object/);
  });
});

test('a bot reads messages, prompts and slash options alike', async assert => {
  const command = options =>
    defineCommand({
      description: 'Test',
      text: { prompt: true },
      options,
      run: ctx =>
        ctx.reply(
          Object.values(ctx.options)
            .map(each => each?.tag ?? each)
            .join('|'),
        ),
    });
  const { mina, discord, problems } = await startBot({
    settings: { prefix: '!' },
    commands: {
      mute: command(usage('[who:user] [time:duration] [reason...]')),
      open: command(usage('<link:url> [times:duration] [...]')),
      run: command(usage('<code>')),
      pay: command(usage('<sum:number> [after:duration]')),
      rank: command(usage('[bronze|silver|gold|platinum]')),
    },
  });
  const said = async text => (await mina.say(text)).content;
  for (const prefix of ['!', '！', '\u200f!', `\u2068<@${discord.bot.id}>\u2069 `])
    assert.strictEqual(await said(`${prefix}mute \u2068<@${mina.id}>\u2069 1m 5 secs x`), 'mina|65000|x');
  assert.strictEqual((await mina.run('/mute', { time: '１m, 5 secs' })).content, '|65000|');
  assert.strictEqual(
    (await mina.run('/open', { link: '||[a b](https://example.com)||', times: '1 s 2s' })).content,
    'https://example.com/|1000,2000',
  );
  assert.strictEqual(await said(`!run${FENCE}js\ncode=1\n${FENCE}`), `${FENCE}js\ncode=1\n${FENCE}`);
  const kasse = discord.addGuild('Verein', { locale: 'de' }).addChannel('kasse');
  const inGerman = async text => (await mina.in(kasse).say(text)).content;
  mina.in(kasse).join();
  assert.true((await inGerman('!pay 1.234')).includes('`1234` or as `1.2340`'));
  assert.true((await inGerman('!pay 5 2.500s')).includes('`2500s` or as `2.5s`'));
  await said('!run');
  mina.say("'a'+'b'");
  const answer = await discord.channel.waitForMessage(
    ({ author, content }) => author.bot && content.includes('+'),
  );
  assert.strictEqual(answer.content, "'a'+'b'");
  assert.deepEqual(
    problems().map(line => /rank\.js: .*<name=bronze\|silver\|gold\|platinum>/.test(line)),
    [true],
  );
});
