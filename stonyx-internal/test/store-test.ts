import { chmodSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot, tempFolder } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';
import { recordingLogger } from '../../test/support/recording-logger.ts';
import { openStore } from '../src/store/index.ts';

const { module, test } = QUnit;
const SECRET = 'a key for tests only';

async function open(folder: string, secrets = [SECRET]) {
  const log = recordingLogger();
  return { store: (await openStore({ folder, secrets, log }))!, log };
}

async function filledFolder(count = 300) {
  const folder = join(tempFolder(), 'data', 'relay');
  const { store } = await open(folder);
  for (let index = 0; index < count; index++) {
    const written = store.section('notes').put(`n${index}`, Buffer.from('private words '.repeat(20)));
    if (index % 10 === 0) await written;
  }
  await store.close();
  return folder;
}

async function countIn(folder: string, secrets?: string[]) {
  const { store } = await open(folder, secrets);
  const { length } = await store.section('notes').entries();
  await store.close();
  return length;
}

/** LevelDB's own diary, LOG, holds no data. */
function filesOf(folder: string) {
  const names = readdirSync(folder).filter(name => !name.startsWith('LOG'));
  return Object.fromEntries(names.map(name => [name, readFileSync(join(folder, name), 'latin1')]));
}

function pathOf(folder: string, pattern: RegExp) {
  return join(
    folder,
    readdirSync(folder).find(name => pattern.test(name))!,
  );
}

function spoil(path: string) {
  const bytes = readFileSync(path);
  writeFileSync(path, bytes.fill(0x55, bytes.length >> 1, (bytes.length >> 1) + 20));
}

/** Runs a script in another process, with `store` and `notes` open. */
function startScript(folder: string, script: string, { shell = '', before = '' } = {}) {
  const source = `${before}
    const { openStore } = await import('@stonyx/internal/store');
    const log = { warn: text => console.log('warn: ' + text), info() {} };
    const store = await openStore({ folder: ${JSON.stringify(folder)}, secrets: ['${SECRET}'], log });
    const notes = store?.section('notes');
    ${script}`;
  const node = [process.execPath, '--input-type=module', '-e', source];
  return startProcess('sh', ['-c', `${shell} exec "$@"`, 'sh', ...node], { cwd: repoRoot });
}

module('the embedded store', () => {
  test('sections keep their own records, sealed, across a reopening', async assert => {
    const folder = await filledFolder(3);
    const { store, log } = await open(folder);
    const [notes, other] = [store.section('notes'), store.section('notes-2')];
    void other.put('n0', Buffer.from([0, 255]));
    void notes.delete('n1');
    assert.deepEqual(
      (await notes.entries()).map(([key]) => key),
      ['n0', 'n2'],
    );
    assert.deepEqual([...(await other.get('n0'))!], [0, 255]);
    assert.strictEqual(await notes.get('n1'), undefined);
    store.beforeClose(() => void notes.put('last', Buffer.alloc(0)));
    await store.close();
    await notes.put('too late', Buffer.alloc(0));

    assert.false(store.isWorking);
    assert.equal(await countIn(folder), 3);
    assert.false(Object.values(filesOf(folder)).join().includes('private words'));
    assert.deepEqual(log.lines, []);
  });

  test('a second process is kept out, and what was flushed survives kill -9', async assert => {
    const folder = await filledFolder(0);
    const script = `for (let n = 0; n < 100000; n++) { await notes.put('n' + n, Buffer.alloc(9000)); console.log('wrote', n + 1); }`;
    const writer = startScript(folder, script);
    await writer.waitFor(/wrote 20\n/);
    const { store, log } = await open(folder);
    assert.strictEqual(store, undefined);
    assert.true(/^warn: The store in .* is in use by another process/.test(log.lines.join()), log.lines[0]);

    const { output } = await writer.stop('SIGKILL');
    assert.true((await countIn(folder)) >= Number([...output.matchAll(/wrote (\d+)\n/g)].at(-1)![1]));
  });

  test('a second opening in one process is refused, and the lock still holds', async assert => {
    const folder = await filledFolder(0);
    const first = await open(folder);
    assert.strictEqual((await open(folder)).store, undefined);
    assert.true((await startScript(folder, '').ended).output.includes('in use by another process'));
    await first.store.close();
  });

  test.each(
    'a folder that cannot be trusted gets one warning, and is left as it is',
    {
      'a spoilt log': [folder => spoil(pathOf(folder, /\d\.log$/)), /is damaged .*checksum/],
      'a spoilt manifest': [folder => spoil(pathOf(folder, /^MANIFEST/)), /is damaged/],
      'no CURRENT file': [folder => rmSync(join(folder, 'CURRENT')), /is damaged .*CURRENT/],
      'a garbled CURRENT file': [
        folder => writeFileSync(join(folder, 'CURRENT'), 'x\n'),
        /is damaged .*CURRENT/,
      ],
      'an empty format file': [folder => truncateSync(join(folder, 'store.json')), /is damaged .*store.json/],
      'a later format': [
        folder => writeFileSync(join(folder, 'store.json'), '{"format":2}'),
        /later release/,
      ],
      'another key': [() => {}, /another key/, ['another key']],
    } as Record<string, [(folder: string) => void, RegExp, string[]?]>,
    async (assert, [harm, expected, secrets]) => {
      const folder = await filledFolder();
      harm(folder);
      const before = filesOf(folder);
      const { store, log } = await open(folder, secrets);
      assert.deepEqual([store, log.lines.length], [undefined, 1]);
      assert.true(expected.test(log.lines[0]), log.lines[0]);
      assert.deepEqual(filesOf(folder), before);
    },
  );

  test('a spoilt table is noticed, and kept', async assert => {
    const folder = await filledFolder();
    await countIn(folder);
    const table = pathOf(folder, /\.ldb$/);
    spoil(table);
    const before = readFileSync(table);
    const { store, log } = await open(folder);
    assert.strictEqual(store, undefined);
    assert.true(/is damaged/.test(log.lines[0]), log.lines[0]);
    assert.true(readFileSync(table).equals(before));
  });

  test.each('a write that a power cut tore is no damage', ['cut short', 'zeros'], async (assert, kind) => {
    const folder = await filledFolder(12);
    const path = pathOf(folder, /\d\.log$/);
    const bytes = readFileSync(path);
    writeFileSync(path, kind === 'zeros' ? bytes.fill(0, bytes.length - 50) : bytes.subarray(0, -50));
    assert.equal(await countIn(folder), 11);
  });

  test('a change of key carries the records over', async assert => {
    const folder = await filledFolder(5);
    assert.equal(await countIn(folder, ['new', SECRET]), 5);
    assert.equal(await countIn(folder, ['new']), 5);
  });

  test.each(
    'a file in the place of the folder, or above it, gets a warning',
    ['data', 'data/relay'],
    async (assert, path) => {
      const { store, log } = await open(join(tempFolder({ data: 'a file' }), path));
      assert.strictEqual(store, undefined);
      assert.true(/a file is in the way.*Move that file/.test(log.lines[0]), log.lines[0]);
    },
  );

  test('a read-only folder gets a warning, and is left as it is', async assert => {
    const folder = await filledFolder(2);
    const before = filesOf(folder);
    for (const path of [join(folder, '..', '..'), join(folder, '..')]) chmodSync(path, 0o755);
    chmodSync(folder, 0o555);
    // Root may write anywhere, so the script loads what it needs and then becomes another user.
    const unprivileged = `await import('@stonyx/internal/store'); await import('classic-level'); if (process.getuid() === 0) process.setuid(65534);`;
    const { code, output } = await startScript(folder, '', { before: unprivileged }).ended;
    chmodSync(folder, 0o755);
    assert.equal(code, 0);
    assert.true(/^warn: [^\n]*may write there[^\n]*\n$/.test(output), output);
    assert.deepEqual(filesOf(folder), before);
  });

  test('a full disk gets one warning, and the outdated records are never used', async assert => {
    const folder = await filledFolder(2);
    const script = `for (const key of 'abc') await notes.put(key, Buffer.alloc(2e6)); console.log('working:', store.isWorking);`;
    const { code, output } = await startScript(folder, script, { shell: 'ulimit -f 1000;' }).ended;
    assert.equal(code, 0);
    assert.true(/^warn: [^\n]*the disk has room[^\n]*\nworking: false\n$/.test(output), output);
    assert.equal(await countIn(folder), 0);
    assert.true('store.json' in filesOf(folder));
  });

  test('a native module that will not load gets a warning', async assert => {
    const before = `process.dlopen = () => { throw new Error('wrong architecture'); };`;
    const { code, output } = await startScript(tempFolder(), '', { before }).ended;
    assert.equal(code, 0);
    assert.true(/classic-level, which did not load \(wrong architecture/.test(output), output);
  });
});
