import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { tempFolder } from '../support/folders.ts';
import { moduleNeeding } from '../support/tools.ts';
import { startRecipe } from './recipes.ts';

const { test } = QUnit;

/** It calls the recipe's handler with a limit far below any of Discord's. */
const limited = `import { defineCommand, option } from '@stonyx/discord';
  import { SocketServer } from '@stonyx/sockets';
  export default defineCommand({
    description: 'Convert with a limit',
    options: { video: option.attachment('The video'), limit: option.integer('Bytes') },
    run: ctx =>
      new SocketServer().dispatch('gif', { url: ctx.options.video.url }, { maxFileBytes: ctx.options.limit })
        .then(({ files }) => String(files[0].data.length), error => error.problem)
        .then(text => ctx.reply(text)),
  });`;

function make(name: string, source: string, ...options: string[]) {
  const path = join(tempFolder(), name);
  execFileSync('ffmpeg', ['-v', 'error', '-f', 'lavfi', '-i', source, ...options, path]);
  return { name, data: readFileSync(path) };
}

moduleNeeding('ffmpeg', 'the recipe "Convert an upload with ffmpeg"', hooks => {
  let app: TestApp;
  hooks.before(async () => {
    const files = { 'discord-commands/limited.js': limited };
    app = await startRecipe('Convert an upload with ffmpeg', { files });
  });
  hooks.after(() => app.stop());

  test('a video becomes a GIF that fits the limit', async assert => {
    const [mina, video] = [app.member('mina'), make('clip.mp4', 'testsrc=duration=1')];
    const gif = Buffer.from((await mina.run('/gif', { video })).files[0]!.data);
    assert.deepEqual([gif.toString('latin1', 0, 6), gif.readUInt16LE(6)], ['GIF89a', 480]);
    const smaller = await mina.run('/limited', { video, limit: gif.length - 1 });
    assert.true(Number(smaller.content) < gif.length, smaller.content);
    const none = await mina.run('/limited', { video, limit: 1024 });
    assert.strictEqual(none.content, 'The GIF is too large to post here.');
  });

  test('text, sound and a picture are refused', async assert => {
    const text = { name: 'notes.mp4', data: 'Only words' };
    for (const video of [text, make('tone.m4a', 'sine=duration=1'), make('a.png', 'testsrc=d=1:r=1')]) {
      const { content } = await app.member('mina').run('/limited', { video, limit: 1e6 });
      assert.true(content.startsWith('That is not a video'), `${video.name}: ${content}`);
    }
  });

  test('MPEG-TS is converted, and a file that is cut short is refused', async assert => {
    const convert = async video => (await app.member('mina').run('/limited', { video, limit: 1e7 })).content;
    const source = 'testsrc=duration=1';
    assert.true(Number(await convert(make('clip.ts', source))) > 0);
    for (const { name, data } of [
      make('a.mp4', source, '-movflags', 'faststart'),
      make('b.mp4', source),
      make('c.mkv', source),
    ]) {
      const content = await convert({ name, data: data.subarray(0, Math.floor(data.length * 0.7)) });
      assert.true(content.endsWith('cut short.'), `${name}: ${content}`);
    }
  });
});
