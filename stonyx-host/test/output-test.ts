import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { eventually } from '../../test/support/eventually.ts';
import { writeFiles } from '../../test/support/folders.ts';
import { startProcess, startStonyx, stonyxBin } from '../../test/support/processes.ts';
import { appWith, assertIncludes } from './support/apps.ts';

const { module, test } = QUnit;
const onFullDisk = existsSync('/dev/full') ? test : test.skip;

/** Once the file "go" exists, it logs in every way for a while, and then makes the file "done". */
const chattyApp = () =>
  appWith(
    {},
    {
      'app.js': `
        import { existsSync, writeFileSync } from 'node:fs';
        import { setTimeout } from 'node:timers/promises';
        import log from 'stonyx/log';
        setInterval(() => {}, 1000);
        async function chat() {
          console.log('up');
          while (!existsSync('go')) await setTimeout(10);
          for (let round = 0; round < 20; round++) {
            await log.info('a line', true);
            console.error('an error');
            process.stdout.write('raw');
            Promise.reject(new Error('stray'));
            await setTimeout(1);
          }
          writeFileSync('done', '');
        }
        chat();
        export default { shutdown: () => writeFileSync('stopped', 'cleanly') };`,
    },
  );

async function assertCarriesOn(assert: Assert, cwd: string, app: ReturnType<typeof startStonyx>) {
  writeFiles(cwd, { go: '' });
  await eventually(() => existsSync(join(cwd, 'done')));
  assert.false(existsSync(join(cwd, 'stopped')));
  const { code, output } = await app.stop();
  assert.deepEqual([code, readFileSync(join(cwd, 'stopped'), 'utf8')], [0, 'cleanly']);
  return output;
}

function redirected(command: string, cwd: string) {
  return startProcess('sh', ['-c', `exec "$0" "$1" ${command}`, process.execPath, stonyxBin], { cwd });
}

module('output that cannot be written', () => {
  for (const closed of [['stdout'], ['stderr'], ['stdout', 'stderr']]) {
    test(`the app carries on when the reader of ${closed.join(' and ')} leaves`, async assert => {
      const cwd = chattyApp();
      const app = startStonyx(['serve'], { cwd });
      await app.waitFor(/up/);
      for (const name of closed) app.child[name].destroy();
      await assertCarriesOn(assert, cwd, app);
    });
  }

  onFullDisk('the app carries on when its disk is full, and says so once on stderr', async assert => {
    const cwd = chattyApp();
    const output = await assertCarriesOn(assert, cwd, redirected('serve >/dev/full', cwd));
    assert.strictEqual(output.match(/stdout cannot be written \(ENOSPC/g)?.length, 1, output);
  });

  onFullDisk('a command whose output is its result fails', async assert => {
    assert.strictEqual((await redirected('help >/dev/full', appWith({})).ended).code, 1);
  });

  test('the app carries on when a log file cannot be made, and says so once', async assert => {
    const cwd = chattyApp();
    writeFiles(cwd, { logs: 'a file where the folder should be' });
    const output = await assertCarriesOn(assert, cwd, startStonyx(['serve'], { cwd }));
    assert.strictEqual(output.match(/info\.log cannot be written/g)?.length, 1);
  });

  test('a reader or a disk that falls behind costs lines, not memory', async assert => {
    const cwd = appWith(
      {},
      {
        'app.js': `
          import { once } from 'node:events';
          import { writeFileSync } from 'node:fs';
          import log from 'stonyx/log';
          for (let line = 0; line < 400; line++) log.info('x '.repeat(50_000), true);
          writeFileSync('waiting', String(process.stdout.writableLength));
          await once(process.stdout, 'drain');
          log.info('read again');`,
      },
    );
    const app = startStonyx(['serve'], { cwd });
    app.child.stdout.pause();
    const read = () => existsSync(join(cwd, 'waiting')) && Number(readFileSync(join(cwd, 'waiting'), 'utf8'));
    assert.true(Number(await eventually(read)) < 17 * 1024 * 1024);
    app.child.stdout.resume();
    const { output } = await app.ended;
    assertIncludes(
      assert,
      output.slice(-200),
      'lines were dropped, because nothing read the log.\nread again',
    );
    assert.true(readFileSync(join(cwd, 'logs/info.log')).length < 17 * 1024 * 1024);
  });
});
