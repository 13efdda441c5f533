import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { concealSecret } from '@stonyx/internal';
import QUnit from 'qunit';
import sinon from 'sinon';
import { tempFolder, writeFiles } from '../../test/support/folders.ts';
import { setCurrentConfig } from '../src/config/current.ts';
import { defineSectionLogTypes, log, setLogFormat, type LogMethod } from '../src/log/log.ts';
import { appWith, assertIncludes, linesOf, stonyx } from './support/apps.ts';

const { module, test } = QUnit;
const SECRET = 'quote"and\\slash-secret';
const custom = log as unknown as Record<string, LogMethod>;

module('the log', hooks => {
  let rootPath: string;
  let print: sinon.SinonStub;
  const printed = () => print.args.join('\n');
  const fileText = (path: string) => readFileSync(join(rootPath, path), 'utf8');

  hooks.beforeEach(() => {
    rootPath = tempFolder();
    setCurrentConfig({ rootPath, entryPath: undefined });
    concealSecret(SECRET);
    log.chalk().level = 0;
    print = sinon.stub(console, 'log');
  });
  hooks.afterEach(() => {
    print.restore();
    setLogFormat('text');
  });

  test('an error as the second argument is printed with its cause, and writes no file', async assert => {
    await log.error('It failed', new Error('outer', { cause: new Error('inner') }));
    assertIncludes(assert, printed(), 'It failed\nError: outer\n    at ', 'Caused by: Error: inner');
    assert.deepEqual(readdirSync(rootPath), []);
  });

  test('log.error prints whatever was thrown, even if it is no Error', async assert => {
    await log.error('It failed', 'a plain reason');
    await log.error('It failed', { status: 503 });
    assert.strictEqual(printed(), 'It failed\na plain reason\nIt failed\n{ status: 503 }');
  });

  test('a true flag appends stamped lines in order, or overwrites', async assert => {
    await Promise.all([log.info('one', true), log.info('two', true), log.info('screen only')]);
    assert.true(/^\[\d{4}-.*Z\] one\n\[.*\] two\n$/.test(fileText('logs/info.log')));
    await log.info('three', true, true);
    assert.true(/^\[.*\] three\n$/.test(fileText('logs/info.log')));
  });

  test('a file that cannot be written is reported once and never throws', async assert => {
    writeFiles(rootPath, { logs: 'a file' });
    await log.title('one', true);
    await log.title('two', true);
    assert.strictEqual(printed().match(/cannot be written/g)?.length, 1);
  });

  test('debug prints six levels deep', async assert => {
    await log.debug({ a: { b: { c: { d: { e: { f: { shown: { hidden: 1 } } } } } } } });
    assertIncludes(assert, printed(), 'shown: [Object]');
  });

  test('a defined type has its own colour, affixes and file', async assert => {
    const options = {
      prefix: '<',
      suffix: '>',
      path: 'out',
      filename: '{type}-{pid}.txt',
      logToFileByDefault: true,
    };
    log.defineType('shop', 'red');
    log.defineType('shop', text => `*${text}*`, options);
    await custom.shop!('open');
    assert.strictEqual(printed(), '*<open>*');
    assertIncludes(assert, fileText(`out/shop-${process.pid}.txt`), '] <open>\n');
  });

  test('a bad name, colour or option is refused', assert => {
    const refused = { code: 'LOG_TYPE_INVALID' };
    const calls = [
      ['record', 'red'],
      ['__proto__', 'red'],
      ['a', 'level'],
      ['a', '#12'],
      ['a', () => 1],
      ['a', 'red', { prefx: '' }],
    ];
    for (const call of calls) {
      assert.throws(
        () => Reflect.apply(log.defineType, log, call),
        (error: typeof refused) => error.code === refused.code,
      );
    }
  });

  test('a config section with a colour gets a method, unless the name is taken', async assert => {
    const { warn } = log;
    defineSectionLogTypes({
      db: { logColor: '#00ff00', logMethod: 'sql', logTimestamp: true },
      warn: { logColor: 'blue' },
    });
    await custom.sql!('query');
    assert.true(/^\[.*Z\] query$/.test(printed()));
    assert.strictEqual(log.warn, warn);
  });

  for (const format of ['text', 'json'] as const) {
    test(`secrets stay out of ${format} lines and files`, async assert => {
      setLogFormat(format);
      await log.info(`key ${SECRET} and redis://user:password1@localhost`, true);
      await log.error('failed', new Error(SECRET));
      await log.debug({ deep: { key: SECRET } }, true);
      log.record('info', 'text', { key: SECRET });
      const everything = printed() + fileText('logs/info.log') + fileText('logs/debug.log');
      assert.false(/slash-secret|password1/.test(everything), everything);
      assertIncludes(assert, everything, '[secret]');
    });
  }

  test('a JSON line carries the fields, which cannot replace its own', assert => {
    setLogFormat('json');
    log.record('socket', 'two\nlines', { jobId: 'j1', level: 'forged' });
    const { time, ...line } = JSON.parse(printed());
    assert.deepEqual(line, {
      level: 'info',
      type: 'socket',
      pid: process.pid,
      message: 'two\nlines',
      jobId: 'j1',
    });
    assert.false(Number.isNaN(Date.parse(time)));
  });
});

test('with STONYX_LOG_FORMAT=json every line is JSON, from the first warning to a failed boot', async assert => {
  const cwd = appWith({}, { '.env': 'stray\nSTONYX_LOG_FORMAT=JSON', 'app.js': `throw new Error('broken')` });
  const lines = linesOf(await stonyx(cwd, 'serve', { FORCE_COLOR: '1', NO_COLOR: undefined }));
  assert.deepEqual(
    lines.map(line => JSON.parse(line).level),
    ['warn', 'error'],
  );
});
