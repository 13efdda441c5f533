// What the owner does after the first pack, through the real command line.
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { startApp } from '@stonyx/simulator/testing';
import { eventually } from '../support/eventually.ts';
import { tempApp, tempFolder, writeFiles } from '../support/folders.ts';
import { addWorker, filesIn, lendingApp, linkPackages, startPacked, startServer, stonyx } from './support.ts';

const { module, test } = QUnit;

/** It fails for good in the first process that runs it, and works in every other. */
const flaky = (claim: string) => `
  import { existsSync, readFileSync, writeFileSync } from 'node:fs';
  const claim = ${JSON.stringify(claim)};
  export default class {
    client() {
      if (!existsSync(claim)) writeFileSync(claim, String(process.pid));
      if (readFileSync(claim, 'utf8') === String(process.pid)) throw new Error('broken');
      return 'fine';
    }
  }`;

function says(assert: Assert, output: string, ...patterns: RegExp[]) {
  for (const pattern of patterns) assert.true(pattern.test(output), `${pattern} in\n${output}`);
}

module('a loan that changes', hooks => {
  hooks.beforeEach(assert => assert.timeout(400_000));

  test('a new handler reaches the friend with the same token and the same flags', async assert => {
    const app = lendingApp({
      'socket-handlers/gif.js': flaky(join(tempFolder(), 'claim')),
      'config/environment.js': `export default { model: { size: 7 } };`,
      'fonts/a.txt': '',
      'sounds/b.txt': '',
    });
    const run = (command: string, ...more: string[]) => stonyx(app, [...command.split(' '), ...more]);
    const server = await startServer(app);
    await assert.rejects(run('worker:add bob --handlers gfi'), /Did you mean "gif"\?.*--force/);
    const token = await addWorker(app, ['bob', '--labels', 'gpu=yes']);
    const folder = join(tempFolder(), 'bob');
    await run(`worker:pack bob --address ${server.address} --include fonts --config model`, folder);
    linkPackages(folder);
    const env = { SOCKET_TOKEN: token, STONYX_REFUSAL_EXIT_CODE: '78' };
    const old = startPacked(folder, env);
    await old.waitFor(/Connected/);
    assert.false(old.output.includes('ignores'), "the pack's own name earns no notice");

    writeFiles(app, {
      'socket-handlers/video.js': `export default class { client(_data, job) { return job.exec('ffmpeg', []); } }`,
    });
    await assert.rejects(server.dispatch('video'), /NO_WORKER.*worker:grant bob --handlers.*worker:pack/);
    const next = join(tempFolder(), 'bob');
    says(
      assert,
      await run('worker:pack bob --include sounds', next),
      /Not granted.*worker:grant bob.*\n {2}video/,
    );
    await assert.rejects(run('worker:grant bob'), /needs --handlers or --labels.*--handlers gif/);
    await assert.rejects(run('worker:grant bob --handlers gif,vidoe'), /Did you mean "video"/);
    says(
      assert,
      await run('worker:grant bob --handlers gif,video'),
      /may now run: gif, video.*gpu=yes/,
      /lacks video/,
    );
    says(
      assert,
      await run('worker:list'),
      /bob +online +token +now +gif +gpu=yes +granted but not offered: video/,
    );

    const printed = await run('worker:pack bob', next);
    says(
      assert,
      printed,
      /Kept .*--address ws:.* --include fonts --include sounds --config model/,
      /programs.*\n {2}ffmpeg/,
    );
    says(assert, readFileSync(join(next, 'config/environment.mjs'), 'utf8'), /"model": \{"size":7\}/);
    assert.true(['fonts/a.txt', 'sounds/b.txt'].every(file => filesIn(next).includes(file)));
    linkPackages(next);
    const updated = startPacked(next, env);
    await updated.waitFor(/Connected/);
    const rests = `server => server.dispatch('gif').catch(() => {}).then(() => server.workers()).then(all => all.some(each => each.resting))`;
    await eventually(() => server.call(rests));
    const [row] = JSON.parse(/^\[$[^]*^\]$/m.exec(await run('worker:list --json'))![0]);
    assert.propContains(row, { online: 2, handlers: ['gif', 'video'], resting: ['gif'] });
    assert.deepEqual(row.notOffered, []);
    says(assert, await run('worker:list'), /bob .* resting from gif/);

    assert.false((await run('worker:pack bob --fresh', next)).includes('Kept'));
    assert.false(filesIn(next).includes('fonts/a.txt'));
    assert.false((await run('worker:pack bob', next)).includes('Kept'));

    // A folder in the question's place stops even root from writing it.
    rmSync(join(app, 'data/workers/question'));
    mkdirSync(join(app, 'data/workers/question'));
    const unasked = await run('worker:list');
    says(assert, unasked, /cannot be written/, /could not be asked/, /bob +unknown/);
    assert.false(unasked.includes('running'), unasked);

    await run('worker:revoke bob');
    const codes = [await old.ended, await updated.ended, await startPacked(folder, env).ended].map(
      end => end.code,
    );
    assert.deepEqual(codes, [78, 78, 78], 'while connected, and at the next start');
    await server.stop();
  });

  test('/workers shows a rest', async assert => {
    const cwd = tempApp({
      'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
      'socket-handlers/gif.js': flaky(join(tempFolder(), 'claim')),
      'discord-commands/gif.js': `
        import { defineCommand } from '@stonyx/discord';
        export default defineCommand({ description: 'Make a GIF', run: ctx => ctx.relay('gif', {}) });`,
    });
    const app = await startApp({ cwd, workers: 2, env: { DISCORD_WORKERS_COMMAND: 'on' } });
    try {
      const owner = app.member('developer');
      for (let count = 0; count < 12; count++) await owner.run('/gif');
      const { content } = await owner.run('/workers');
      assert.strictEqual(content.match(/resting from `gif`/g)?.length, 1, content);
    } finally {
      await app.stop();
    }
  });
});
