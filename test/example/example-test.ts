import { crc32, inflateSync } from 'node:zlib';
import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { repoRoot, tempFolder } from '../support/folders.ts';

const { module, test } = QUnit;

/** Decodes an unfiltered RGB PNG, and throws if it is damaged. */
function readPng(bytes: Uint8Array) {
  const png = Buffer.from(bytes);
  const chunks: Record<string, Buffer> = {};
  for (let at = 8; at < png.length; at += png.readUInt32BE(at) + 12) {
    const body = png.subarray(at + 4, at + 8 + png.readUInt32BE(at));
    if (crc32(body) !== png.readUInt32BE(at + 4 + body.length)) throw new Error('A checksum is wrong.');
    chunks[body.toString('latin1', 0, 4)] = body.subarray(4);
  }
  const [width, height] = [chunks.IHDR.readUInt32BE(0), chunks.IHDR.readUInt32BE(4)];
  const pixels = inflateSync(chunks.IDAT);
  if (png.toString('latin1', 1, 4) !== 'PNG' || pixels.length !== height * (1 + width * 3))
    throw new Error('Not a whole PNG.');
  return { width, height, shades: new Set(pixels).size };
}

module('the example app', hooks => {
  let app: Awaited<ReturnType<typeof startApp>>;

  hooks.before(async () => {
    app = await startApp({ cwd: repoRoot, workers: 2, env: { DISCORD_SETTINGS_DIR: tempFolder() } });
  });
  hooks.after(() => app?.stop());

  test('/ping answers by slash and by text', async assert => {
    assert.strictEqual((await app.member('mina').run('/ping')).content, 'Pong!');
    assert.strictEqual((await app.member('mina').say('!PING')).content, 'Pong!');
  });

  test("/status gives every worker's name, load, memory and uptime", async assert => {
    const { fields } = (await app.member('mina').run('/status')).embeds[0];
    assert.deepEqual(
      fields.map(field => field.name),
      ['worker-1', 'worker-2'],
    );
    for (const { value } of fields) {
      assert.true(
        /^Load: [\d.]+ on \d+ CPUs\nMemory: [\d.]+ of [\d.]+ GiB\nUptime: \d+ \w+$/.test(value),
        value,
      );
    }
  });

  test('/fractal gives a PNG of the size asked for', async assert => {
    const ada = app.member('ada');
    const reply = await ada.run('/fractal size:90 place:lightning');
    const { shades, ...size } = readPng(reply.files[0].data);
    assert.deepEqual([reply.embeds[0].title, size], ['Lightning', { width: 90, height: 60 }]);
    assert.true(shades > 100, 'it is a picture, not a flat colour');
  });

  test('/fractal completes places, and refuses one that it does not know', async assert => {
    const ben = app.member('ben');
    const choices = await ben.autocomplete('/fractal', { place: 'spi' });
    assert.deepEqual(
      choices.map(choice => choice.value),
      ['Double Spiral', 'Triple Spiral'],
    );
    assert.true((await ben.run('/fractal place:atlantis')).content.includes('no such place'));
  });

  test('a large fractal shows a preview, and Cancel stops it', async assert => {
    const cho = app.member('cho');
    const drawing = cho.run('/fractal size:2048');
    const status = await drawing.reply(message => message.files.length > 0);
    assert.deepEqual([readPng(status.files[0].data).width, status.content.includes('%')], [400, true]);
    assert.false('preview' in (await app.waitForJob({ name: 'fractal' })).progress);
    await cho.click(status, 'Cancel').acknowledged();
    const reply = await drawing;
    assert.true(/cancel/i.test(reply.content), reply.content);
    assert.deepEqual([reply.files, reply.components], [[], []]);
  });

  test('/mersenne streams what it finds, and asks before the slow ones', async assert => {
    const dot = app.member('dot');
    const hunt = dot.run('/mersenne');
    await dot.click(await hunt.reply('Keep going?'), 'That will do').acknowledged();
    await hunt;
    const text = hunt.messages.map(message => message.content).join('\n');
    assert.deepEqual(
      [...text.matchAll(/2\^(\d+)/g)].map(([, power]) => Number(power)),
      [3, 5, 7, 13, 17, 19, 31, 61, 89, 107, 127, 521, 607, 1279],
    );
    assert.true(text.endsWith('Found 14.'), text);
  });

  test("/settings changes a server's prefix and default palette", async assert => {
    const guild = app.discord.addGuild('Studio');
    const member = (name: string) => app.member(name, { guild, permissions: ['ManageGuild'] });
    await guild.channels[0].waitForMessage('Thanks for having me');
    await member('dev').run('/settings set key:palette value:fire');
    await member('dev').run('/settings set key:prefix value:?');
    const byDefault = await member('dev').say('?f 64');
    const [fire, ice] = [await member('eli').say('?f 64 fire'), await member('fay').say('?f 64 ice')];
    assert.true(Buffer.from(byDefault.files[0].data).equals(fire.files[0].data));
    assert.false(Buffer.from(byDefault.files[0].data).equals(ice.files[0].data));
  });

  test('/explore draws from its menu, and from the form behind its button', async assert => {
    const gus = app.member('gus');
    const tour = await gus.run('/explore');
    assert.strictEqual((await gus.select(tour, 'explore/place', ['Lightning'])).embeds[0].title, 'Lightning');

    const submit = async (values: Record<string, string>) =>
      gus.submit(await gus.click(tour, 'Enter coordinates').modal(), values);
    assert.strictEqual((await submit({ x: '1', y: '1', zoom: '2' })).embeds[0].title, 'x 1, y 1, zoom 2');
    assert.true((await submit({ x: 'left', y: '1', zoom: '2' })).content.startsWith('Give numbers'));
  });

  test('/clear deletes messages for a moderator alone', async assert => {
    const channel = app.discord.guild.addChannel('noisy');
    channel.seed(5);
    await app.member('hal').in(channel).run('/clear count:3');
    assert.strictEqual(channel.messages.length, 5);
    await app
      .member('ivy', { permissions: ['ManageMessages'] })
      .in(channel)
      .run('/clear count:3');
    assert.strictEqual(channel.messages.length, 2);
  });

  test('/status says so when no worker is online', async assert => {
    await Promise.all([app.stopWorker('worker-1'), app.stopWorker('worker-2')]);
    assert.true((await app.member('mina').run('/status')).content.startsWith('No worker is online'));
  });
});
