import fc from 'fast-check';
import QUnit from 'qunit';
import { parseEnv } from '../src/config/parse-env.ts';
import { appWith, assertIncludes, linesOf, stonyx } from './support/apps.ts';

const { module, test } = QUnit;
const CLEAN = '# Settings\nPREFIX=§\nNAME=two words\n';
const valuesOf = (file: string | Uint8Array) =>
  Object.fromEntries(parseEnv(Buffer.from(file)).entries.map(({ name, value }) => [name, value]));
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

module('.env', () => {
  const savedAs = {
    'UTF-8 with a byte-order mark': `\ufeff${CLEAN.slice(11)}`,
    'UTF-16 from PowerShell': utf16(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`),
    'big-endian UTF-16': utf16(`\ufeff${CLEAN}`).swap16(),
    'UTF-16 with no mark': utf16(CLEAN),
    'big-endian UTF-16 with no mark': utf16(CLEAN).swap16(),
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    'CR alone': CLEAN.replaceAll('\n', '\r'),
    'two files joined': '\ufeffPREFIX=§\n\ufeffNAME=two words',
    'stray spaces': ' PREFIX = § \t\n\n\tNAME\u00a0=\u00a0two words\u00a0',
    'straight quotes': `PREFIX="§" # why\nNAME='two words'`,
    'curly quotes': 'PREFIX=“§”\nNAME=‘two words’',
    'shell commands': 'export PREFIX=§\nSET NAME=two words',
    'PowerShell commands': `$env:PREFIX = "§"\n$Env:NAME='two words'`,
    'a comment in a legacy code page': Buffer.concat([Buffer.from('# café\n', 'latin1'), Buffer.from(CLEAN)]),
  };
  for (const [name, file] of Object.entries(savedAs)) {
    test(`reads like a clean one when saved with ${name}`, assert => {
      assert.deepEqual(valuesOf(file), { PREFIX: '§', NAME: 'two words' });
    });
  }

  test('punctuation in a value is kept', assert => {
    for (const value of [
      '#',
      '##',
      '#!',
      '$',
      '$HOME',
      '${A}',
      '!',
      '=',
      '==',
      '\\',
      ';',
      '%',
      'a#b',
      '#7289da',
      "it's",
      'C:\\new',
    ]) {
      for (const line of [`A=${value}`, `A = ${value} `, `A=${value} # comment`, `A='${value}'`]) {
        assert.deepEqual(valuesOf(line), { A: value }, line);
      }
    }
  });

  test('a comment may follow an empty value', assert => {
    assert.deepEqual(valuesOf('A= # paste it here\nB=\nC="" # none'), { A: '', B: '', C: '' });
  });

  test('quotes keep spaces, comment marks, other quotes and line breaks', assert => {
    const file = `A="bot "\nB="a # b"\nC="'"\nD="one\\ntwo"\nE="one\r\ntwo=="\nF="say \\"hi\\""\nG='{"a": "b"}'`;
    assert.deepEqual(valuesOf(file), {
      A: 'bot ',
      B: 'a # b',
      C: "'",
      D: 'one\ntwo',
      E: 'one\ntwo==',
      F: 'say "hi"',
      G: '{"a": "b"}',
    });
  });

  test('what cannot be read for certain is refused by line, without showing the value', assert => {
    const refusals: [string | Uint8Array, RegExp][] = [
      [`A=1\nB="hunter2\nC=3`, /Line 2 of .env opens a quote for B/],
      [`A='\nB='hunter2'`, /Line 1 of .env opens a quote for A/],
      [`A="hunter2\nB="x"`, /Line 1 of .env opens a quote for A/],
      [Buffer.from('A=1\nB=§hunter2', 'latin1'), /Line 2 of .env is not in UTF-8/],
      [Buffer.concat([Buffer.from('A=1\n'), utf16('B=hunter2\r\n')]), /Line 2 of .env is not in UTF-8/],
    ];
    for (const [file, message] of refusals) {
      assert.throws(
        () => valuesOf(file),
        (error: Error) => message.test(error.message) && !error.message.includes('hunter2'),
      );
    }
  });

  test('any bytes give values or a coded refusal', assert => {
    const text = fc
      .string({ unit: fc.constantFrom(...'A=#"\'“ \n\r\\x'.split('')), maxLength: 40 })
      .map(value => Buffer.from(value));
    const outcomeIsKnown = (bytes: Uint8Array) => {
      try {
        return Array.isArray(parseEnv(bytes).entries);
      } catch (error) {
        return (error as { code: string }).code === 'ENV_FILE_INVALID';
      }
    };
    assert.false(
      fc.check(fc.property(fc.oneof(fc.uint8Array(), text), outcomeIsKnown), { seed: 1, numRuns: 2000 })
        .failed,
    );
  });

  test('the CLI reads it, the later line wins, and a variable that is set wins even when empty', async assert => {
    const cwd = appWith(
      {},
      {
        '.env': utf16('\ufeffA=old\r\nA=#\r\nB=file\r\nhunter2\r\n'),
        'app.js': 'console.log(JSON.stringify([process.env.A, process.env.B]))',
      },
    );
    const [warning, values] = linesOf(await stonyx(cwd, 'serve', { B: '' }));
    assertIncludes(assert, warning!, 'Line 4 of .env is ignored');
    assert.strictEqual(values, '["#",""]');
  });

  test('a folder called .env is left alone', async assert => {
    const cwd = appWith({}, { '.env/pyvenv.cfg': '', 'app.js': `console.log('up')` });
    assert.deepEqual(linesOf(await stonyx(cwd, 'serve')), ['up']);
  });
});
