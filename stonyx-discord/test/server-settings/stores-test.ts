import {
  chmodSync,
  chownSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { tempFolder } from '../../../test/support/folders.ts';
import { startProcess } from '../../../test/support/processes.ts';
import { recordingLogger } from '../../../test/support/recording-logger.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { option } from '../../src/options/builders.ts';
import { SharedState } from '../../src/runtime/redis/shared-state.ts';
import { FileSettingsStore } from '../../src/features/server-settings/file-store.ts';
import { defineSettings, fieldsOf, mapOf, setOf } from '../../src/features/server-settings/schema.ts';
import { ServerSettings } from '../../src/features/server-settings/server-settings.ts';

const { module, test } = QUnit;
const GUILD = '100000000000000001';
const NOBODY = 65_534;
const onPosix = process.platform === 'win32' ? test.skip : test;
const fileStoreUrl = new URL('../../dist/features/server-settings/file-store.js', import.meta.url).href;
const ROLE = '100000000000000002';

const fields = fieldsOf(
  defineSettings({
    count: option.integer('Count', { min: 0, default: 0 }),
    name: option.string('Name'),
    wait: option.duration('Wait', { max: 60_000 }),
    mods: setOf(option.role('Mods'), { max: 2 }),
    links: mapOf(option.url('Links')),
  }),
);
const increment = settings => settings.update(GUILD, ({ count }) => ({ count: count + 1 }));

/** `open` gives another process's view of the same data, and `read` and `write` go behind its back. */
function declareStoreContract(
  backEnd: () => { open(log); read(): Promise<string> | string; write(text: string): unknown },
) {
  const open = async () => {
    const log = recordingLogger();
    return Object.assign(new ServerSettings(fields, await backEnd().open(log), log), { log });
  };

  test('every kind of value comes back as it went in', async assert => {
    const changes = {
      name: 'é😀\ufffd',
      wait: 1500,
      mods: new Set([ROLE]),
      links: new Map([['__proto__', 'https://example.com/']]),
    };
    await (await open()).update(GUILD, changes);
    assert.deepEqual({ ...(await open()).for(GUILD) }, { count: 0, ...changes });
    assert.equal(JSON.parse(await backEnd().read()).version, 1);
  });

  test('concurrent updates from two processes lose nothing', async assert => {
    const both = [await open(), await open()];
    await Promise.all(both.flatMap(settings => Array.from({ length: 25 }, () => increment(settings))));
    assert.equal((await open()).for(GUILD).count, 50);
  });

  test('what the schema no longer has or accepts is kept', async assert => {
    await backEnd().write(JSON.stringify({ version: 1, note: 'mine', values: { gone: [1], wait: 999_999 } }));
    const settings = await open();
    assert.strictEqual(settings.for(GUILD).wait, undefined);
    assert.ok(await settings.log.line(/stored "wait".*does not fit/));
    await increment(settings);
    assert.deepEqual(JSON.parse(await backEnd().read()), {
      version: 1,
      note: 'mine',
      values: { gone: [1], wait: 999_999, count: 1 },
    });
  });

  test('a collection that no longer fits is not lost by adding to it, and can be reset', async assert => {
    const mods = [ROLE, GUILD, '100000000000000003'];
    await backEnd().write(JSON.stringify({ version: 1, values: { mods } }));
    const settings = await open();
    const add = () => settings.update(GUILD, current => ({ mods: [...current.mods, ROLE] }));
    await assert.rejects(add(), /"mods".*no longer fits/);
    assert.deepEqual(JSON.parse(await backEnd().read()).values, { mods });
    await settings.update(GUILD, () => ({ mods: undefined }));
    assert.deepEqual([...(await add()).mods], [ROLE]);
  });

  test.each(
    'damaged data is reported and never overwritten',
    ['{"version": 1, "val', '[]', '{"version":2,"values":{}}', '{"count":1}'],
    async (assert, text) => {
      const openedBefore = await open();
      await backEnd().write(text);
      const openedAfter = await open();
      assert.ok(await openedAfter.log.line(new RegExp(`${GUILD} could not be read[^]*left as it is`)));
      for (const settings of [openedBefore, openedAfter])
        await assert.rejects(increment(settings), /left as it is/);
      assert.deepEqual([openedAfter.for(GUILD).count, await backEnd().read()], [0, text]);
    },
  );

  test('a repair takes effect at the next change, as the log says', async assert => {
    await backEnd().write('{');
    const settings = await open();
    await settings.log.line(/reads it again when it restarts, or when someone changes/);
    assert.true(settings.isUnreadable(GUILD));
    await backEnd().write(JSON.stringify({ version: 1, values: { count: 4 } }));
    assert.deepEqual([(await increment(settings)).count, settings.isUnreadable(GUILD)], [5, false]);
  });

  test('a bad update changes nothing', async assert => {
    const settings = await open();
    await increment(settings);
    const bad = [
      { count: -1 },
      { count: '2' },
      { cuont: 1 },
      { mods: ['mods'] },
      { mods: ROLE },
      { links: { a: 'ftp://x' } },
      { name: 'x'.repeat(300_000) },
      async () => ({}),
    ];
    for (const changes of bad)
      await assert.rejects(
        settings.update(GUILD, changes as never),
        error => error.code === 'SERVER_SETTING_INVALID',
      );
    await assert.rejects(settings.update('../../x', {}), /is not a server's id/);
    assert.throws(() => (settings.for(GUILD).mods as Set<string>).add(ROLE), /read-only/);
    assert.deepEqual(JSON.parse(await backEnd().read()).values, { count: 1 });
  });
}

module('settings in files', hooks => {
  let folder;
  const path = () => join(folder, `${GUILD}.json`);
  hooks.beforeEach(() => void (folder = tempFolder()));
  declareStoreContract(() => ({
    open: log => new FileSettingsStore(folder, log),
    read: () => readFileSync(path(), 'utf8'),
    write: text => writeFileSync(path(), text),
  }));

  test('a file saved by a Windows editor reads like a clean one, and a code page is reported', assert => {
    const text = '{\r\n"version": 1,\r\n"values": { "name": "café" }\r\n}\r\n';
    for (const bytes of [Buffer.from(`\ufeff${text}`), Buffer.from(`\ufeff${text}`, 'utf16le')]) {
      writeFileSync(path(), bytes);
      assert.deepEqual(new FileSettingsStore(folder, recordingLogger()).read(GUILD), { name: 'café' });
    }
    const log = recordingLogger();
    writeFileSync(path(), Buffer.from(text, 'latin1'));
    assert.strictEqual(new FileSettingsStore(folder, log).read(GUILD), undefined);
    assert.true(log.lines[0].includes('Save it as UTF-8'));
  });

  test('bad JSON is reported with its line', assert => {
    const log = recordingLogger();
    writeFileSync(path(), '{\n  "version": 1,\n  "values": { "count": 1, }\n}');
    assert.strictEqual(new FileSettingsStore(folder, log).unreadable.size, 1);
    assert.true(log.lines[0].includes('is not valid JSON: the comma on line 3'), log.lines[0]);
  });

  onPosix("a write keeps the file's mode and owner, and a link to it", async assert => {
    const target = join(tempFolder({ real: '{"version":1,"values":{}}', 'real.draft': 'left' }), 'real');
    symlinkSync(target, path());
    if (process.getuid!() === 0) chownSync(target, NOBODY, NOBODY);
    const { uid, gid } = statSync(target);
    for (const mode of [0o600, 0o666, 0o440]) {
      chmodSync(target, mode);
      await new FileSettingsStore(folder, recordingLogger()).update(GUILD, () => ({ mode }));
      const after = statSync(target);
      assert.deepEqual([after.mode & 0o777, after.uid, after.gid], [mode, uid, gid]);
      assert.deepEqual(JSON.parse(readFileSync(target, 'utf8')).values, { mode });
    }
    assert.true(lstatSync(path()).isSymbolicLink());
  });

  onPosix('a read-only folder is refused without waiting for its lock', async assert => {
    // Waiting for the lock twenty times would take minutes, and the test would time out.
    const writer = `
      import { FileSettingsStore } from '${fileStoreUrl}';
      await new FileSettingsStore(process.argv[2], console).update('${GUILD}', () => ({}));
      if (process.getuid() === 0) process.setuid(${NOBODY});
      const store = new FileSettingsStore(process.argv[1], console);
      for (let round = 0; round < 20; round++)
        await store.update('${GUILD}', () => ({})).catch(error => console.log(error.code));`;
    chmodSync(folder, 0o555);
    const args = ['--input-type=module', '-e', writer, folder, tempFolder()];
    assert.strictEqual((await startProcess(process.execPath, args).ended).output, 'EACCES\n'.repeat(20));
    assert.deepEqual(readdirSync(folder), []);
  });

  test('every acknowledged write survives kill -9, and the next process carries on', async assert => {
    const writer = `
      import { writeSync } from 'node:fs';
      import { FileSettingsStore } from '${fileStoreUrl}';
      const store = new FileSettingsStore(process.argv[1], console);
      for (let round = 0; round < 100000; round++) {
        await store.update('${GUILD}', ({ count = 0 }) => ({ count: count + 1, padding: 'x'.repeat(100000) }));
        writeSync(1, store.read('${GUILD}').count + '\\n');
      }`;
    for (const writes of [3, 17]) {
      const child = startProcess(process.execPath, ['--input-type=module', '-e', writer, folder]);
      await child.waitFor(new RegExp(`(\\d+\\n){${writes}}`));
      const acknowledged = Number((await child.stop('SIGKILL')).output.trim().split('\n').at(-1));
      const stored = new FileSettingsStore(folder, recordingLogger()).read(GUILD)!.count as number;
      assert.true(stored === acknowledged || stored === acknowledged + 1, `${stored} of ${acknowledged}`);
    }
  });
});

moduleNeeding('redis-server', 'settings in Redis', hooks => {
  const KEY = 'test:discord:1:settings';
  const opened: SharedState[] = [];
  let redis;
  const open = async log => {
    opened.push(await SharedState.connect(redis.url, 'test', log));
    return opened.at(-1)!.openSettings();
  };
  const write = text => redis.use(client => client.hset(KEY, GUILD, text));
  hooks.beforeEach(async () => void (redis = await startRedis({ appendOnly: true })));
  hooks.afterEach(async () => {
    for (const shared of opened.splice(0)) shared.close();
    await redis.kill();
  });
  declareStoreContract(() => ({ open, write, read: () => redis.use(client => client.hget(KEY, GUILD)) }));

  test('another process sees a change, also one that it missed in an outage', async assert => {
    const [writer, reader] = [await open(recordingLogger()), await open(recordingLogger())];
    const heard: unknown[] = [];
    reader.onChange = guildId => heard.push(reader.read(guildId)?.count);
    await writer.update(GUILD, () => ({ count: 1 }));
    await eventually(() => reader.read(GUILD)?.count === 1);
    await write('{"version":1,"values":{"count":2}}');
    await redis.kill();
    assert.equal(reader.read(GUILD)?.count, 1);
    await redis.start();
    await eventually(() => reader.read(GUILD)?.count === 2);
    assert.deepEqual(heard, [1, 2]);
  });
});

test.each(
  'a schema that cannot work fails at load',
  [
    [{ a: 'text' }, /"a" is not an option/],
    [{ a: option.string('A', { required: true }) }, /Give it a default/],
    [{ a: option.attachment('A') }, /cannot be stored/],
    [{ 'a b': option.string('A') }, /cannot be typed/],
    [{ prefix: option.integer('A') }, /prefix of text commands/],
    [{ a: setOf(option.string('A', { default: 'x' })) }, /second argument/],
  ],
  (assert, [declared, expected]) =>
    assert.throws(() => fieldsOf(defineSettings(declared as never)), expected),
);
