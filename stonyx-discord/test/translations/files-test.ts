import QUnit from 'qunit';
import { tempFolder } from '../../../test/support/folders.ts';
import { recordingLogger } from '../../../test/support/recording-logger.ts';
import { Wording } from '../../src/core/wording.ts';
import { checkLocales } from '../../src/features/translations/check-locales.ts';
import { loadLocales } from '../../src/features/translations/load-locales.ts';
import { catalogue } from '../../src/runtime/wording.ts';

const { module, test } = QUnit;

async function load(
  files: Record<string, unknown>,
  {
    defaultLocale,
    translations = {},
  }: { defaultLocale?: string; translations?: Record<string, object> } = {},
) {
  const saved = Object.entries(files).map(([name, content]) => [
    name,
    typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
  ]);
  const log = recordingLogger();
  const locales = await loadLocales(
    { localeDir: tempFolder(Object.fromEntries(saved)), defaultLocale },
    catalogue,
    log,
  );
  const wording = new Wording(catalogue, {}, translations).withFiles(locales);
  return { log, locales, t: (locale?: string, server?: string) => wording.appTranslator(locale, server) };
}

module('translations', () => {
  test("a key comes from the user's locale, its language, the server's, then the default", async assert => {
    const { t } = await load({
      'en.json': { a: 'en', b: 'en', c: 'en', d: 'en' },
      'de.json': { a: 'de', b: 'de', c: 'de', d: '' },
      'es.json': { a: 'es', b: 'es', c: null },
      'es-419.json': { a: 'es-419' },
      'pt_br.json': { a: 'pt' },
      'nb.json': { a: 'nb' },
      'zh-Hans.json': { a: 'simplified' },
      'zh-Hant.json': { a: 'traditional' },
    });
    assert.deepEqual(
      ['a', 'b', 'c', 'd'].map(key => t('es-419', 'de')(key)),
      ['es-419', 'es', 'de', 'en'],
    );
    assert.deepEqual(
      ['es-ES', 'en-GB', 'pt-BR', 'no', 'zh-CN', 'zh-TW', 'ja', 'not a locale', undefined].map(locale =>
        t(locale)('a'),
      ),
      ['es', 'en', 'pt', 'nb', 'simplified', 'traditional', 'en', 'en', 'en'],
    );
    const files = { 'de.json': { a: 'de' }, 'fr.json': { a: 'fr' } };
    assert.strictEqual((await load(files)).t('ja')('a'), 'de');
    assert.strictEqual((await load(files, { defaultLocale: 'FR' })).t('ja')('a'), 'fr');
    await assert.rejects(load(files, { defaultLocale: 'it' }), /has no file for it.*de, fr/s);
  });

  test('plurals follow the language of the text', async assert => {
    const { t } = await load({
      'en.json': {
        cat: { n_zero: 'no cats', n_one: '{{count}} cat', n_other: '{{count, number}} cats' },
        dog_one: 'dog',
        dog_other: 'dogs',
        place_ordinal_two: '{{count}}nd',
        place_ordinal_other: '{{count}}th',
        has: '{{name}} has $t(cat.n, {"count": {{cats}} })',
        lines: ['one', 'two'],
        'a:b': 'colon',
      },
      'ru.json': { cat: { n_one: 'кот', n_few: 'кота', n_other: 'котов' } },
    });
    assert.deepEqual(
      [0, 1, '1', 1000].map(count => t('en-US')('cat.n', { count })),
      ['no cats', '1 cat', '1 cat', '1,000 cats'],
    );
    assert.deepEqual(
      [21, 3, 5].map(count => t('ru')('cat.n', { count })),
      ['кот', 'кота', 'котов'],
    );
    assert.strictEqual(t('ru')('dog', { count: 21 }), 'dogs');
    assert.deepEqual(
      [
        t()('place', { count: 22, ordinal: true }),
        t()('has', { name: 'Al', cats: 1 }),
        t()('lines'),
        t()('a:b'),
      ],
      ['22nd', 'Al has 1 cat', 'one\ntwo', 'colon'],
    );
  });

  test('values stay text', async assert => {
    const { t } = await load({
      'en.json': {
        pair: '{{a}}|{{- b}}',
        outer: '$t(pair, {"a": "{{a}}", "b": "x"})',
        secret: 'SECRET',
        deep: '{{a.b}} {{c, list}}',
        own: '{{lng}} {{ns}}',
      },
    });
    for (const a of [
      '<b>&"\'/',
      '{{b}}',
      '{{- b}}',
      '$t(secret)',
      '$& $1 $$',
      '", "b": "y',
      '\uf8f01\uf8f1',
      '',
      'a@b.c',
    ]) {
      assert.strictEqual(t()('pair', { a, b: `${a}!` }), `${a}|${a}!`);
      assert.strictEqual(t()('outer', { a }), `${a}|x`);
    }
    assert.strictEqual(t()('deep', { a: { b: '{{c}}' }, c: ['$t(secret)', 'y'] }), '{{c}} $t(secret) and y');
    assert.strictEqual(t()('own', { lng: 'de', ns: 'x' }), 'de x');
    class Client {
      b = 'token';
    }
    assert.strictEqual(t()('deep', { a: new Client(), c: [] }), '{{a.b}} ');
  });

  test('a missing key or value is visible, and logged once', async assert => {
    const { t, log } = await load({ 'en.json': { hello: 'Hi {{name}}', cat_other: 'cats' } });
    for (const locale of ['en-US', 'de'])
      assert.deepEqual(
        ['helo', 'hello', 'cat', 'constructor'].map(key => t(locale)(key)),
        ['helo', 'Hi {{name}}', 'cat', 'constructor'],
      );
    assert.strictEqual(log.lines.length, 4, log.lines.join('\n'));
    [/Did you mean "hello"/, /no value for \{\{name\}\}/, /pass a count/].forEach((pattern, at) =>
      assert.true(pattern.test(log.lines[at])),
    );
    const none = await load({});
    assert.deepEqual([none.t('de')('hello'), none.log.lines.length], ['hello', 1]);
  });

  test('the files translate built-in messages, and the config still wins', async assert => {
    const { t } = await load(
      { 'de.json': { builtIn: { cooldown: 'Noch {{wait}}', usage: 'So: {usage}', denied: 'Nein' } } },
      { translations: { de: { denied: 'Nö' } } },
    );
    assert.deepEqual(
      [t('de')('cooldown', { wait: 1 }), t('fr', 'de')('usage', { usage: 2 }), t('de')('denied')],
      ['Noch 1', 'So: 2', 'Nö'],
    );
    assert.strictEqual(t('en-GB', 'de')('denied'), catalogue.denied);
  });

  test('files work as people save them', async assert => {
    const text = '{\r\n\t"a": "Grüße"\r\n}\r\n';
    const { t, log } = await load({
      'DE.JSON': `\ufeff${text}`,
      'fr.json': Buffer.from(`\ufeff${text}`, 'utf16le'),
      'pt_BR.json': Buffer.from(text, 'utf16le').swap16(),
      'it.json': '',
      'en.json': { a: 'wrong' },
      'de - Copy.json': '{',
      'nl/common.json': '{}',
    });
    assert.deepEqual(
      ['de', 'fr', 'pt-BR'].map(locale => t(locale)('a')),
      ['Grüße', 'Grüße', 'Grüße'],
    );
    assert.strictEqual(log.lines.filter(line => line.includes('was skipped')).length, 2);
  });

  test('a broken file is named, with its line or key', async assert => {
    for (const [content, pattern] of [
      ['{\r\n"a": "x",\r\n}', /comma on line 2/],
      ['{\n"a": "x"\n"b": "y"}', /line 3/],
      [Buffer.from('{\n"a": "Grüße"}', 'latin1'), /Line 2 is not in UTF-8/],
      ['{"a": {"b": "{"},\n"b": "y",\n"a": {}}', /"a" is on line 1, and again on line 3/],
      ['[]', /not an object/],
      [{ a: [{}] }, /a is not text/],
      [{ builtIn: { denyed: 'x' } }, /Did you mean "denied"/],
      [{ builtIn: { cooldown: '{{zeit}}' } }, /\{wait\}/],
    ] as const)
      await assert.rejects(
        load({ 'de.json': content }),
        ({ message }) => message.includes('de.json') && pattern.test(message),
        String(pattern),
      );
    await assert.rejects(load({ 'pt-BR.json': {}, 'pt_br.json': {} }), /pt-BR\.json.*pt_br\.json/s);
  });

  test("the doctor lists what each language lacks, by that language's plural forms", async assert => {
    const { locales } = await load({
      'en.json': { hi: 'Hi {{name}}', step_one: '1', cat_one: 'a', cat_other: 'b' },
      'en-GB.json': { hi: 'Hello' },
      'fr.json': { hi: 'Salut {{nom}}', step_one: '1', cat_one: 'a', cat_other: 'b' },
      'ja.json': { hi: 'x', step_one: '1', cat_other: 'b' },
      'pl.json': { cat_one: 'a', cat_other: 'b' },
    });
    assert.deepEqual(
      checkLocales(locales)
        .slice(1)
        .map(({ text }) => text.replace(/^.*[\\/]/, '')),
      [
        'fr.json has placeholders that the default language lacks: {{nom}} in hi.',
        'pl.json lacks hi, step_one, cat_many, cat_few.',
      ],
    );
  });

  test('single braces, and a file with the wrong ending, are reported', async assert => {
    const { locales, log } = await load({
      'en.json': { hi: 'Hi {{user}}', set: 'Write {a}' },
      'fr.json': { hi: 'Salut {user}', set: 'Tapez {a}' },
      'fr.json.bak': '{}',
      'de.json.txt': '{}',
      'README.md': '',
    });
    const [, finding, ...others] = checkLocales(locales);
    assert.true(/fr\.json has .* single braces.*: \{user\} in hi\.$/.test(finding.text), finding.text);
    assert.deepEqual(others, []);
    assert.deepEqual(
      log.lines.map(line => /de\.json\.txt was skipped.* de\.json\.$/.test(line)),
      [true],
    );
  });
});
