import { on, once } from 'node:events';
import { constants, inflateSync } from 'node:zlib';
import QUnit from 'qunit';
import { WebSocket } from 'ws';
import { Simulator } from '@stonyx/simulator';

const { module, test } = QUnit;

module('the gateway’s versions and compression', hooks => {
  let discord: Simulator;
  hooks.before(async () => void (discord = await Simulator.start()));
  hooks.after(() => discord.close());

  const open = (query: string) =>
    new WebSocket(`${discord.apiUrl.replace(/^http(.*)api$/, 'ws$1')}?${query}`);

  /** The frames of HELLO, READY and GUILD_CREATE. */
  async function logIn(query: string, compress: boolean) {
    const socket = open(query);
    const frames: Buffer[] = [];
    for await (const [frame] of on(socket, 'message', { close: ['close'] })) {
      if (frames.push(frame) === 3) break;
      if (frames.length === 1)
        socket.send(JSON.stringify({ op: 2, d: { token: discord.token, intents: 1, compress } }));
    }
    socket.close(1000);
    return frames;
  }

  test('READY names the version that was asked for', async assert => {
    const [, ready] = await logIn('v=9&encoding=json', false);
    assert.propContains(JSON.parse(String(ready)).d, { v: 9, private_channels: [] });
  });

  test('zlib-stream is one stream with a flush after each frame, even if the identify asks for more', async assert => {
    const frames = await logIn('v=10&compress=zlib-stream', true);
    assert.true(frames.every(frame => frame.subarray(-4).toString('hex') === '0000ffff'));
    const text = inflateSync(Buffer.concat(frames), { finishFlush: constants.Z_SYNC_FLUSH }).toString();
    assert.true(/^{"op":10,.*"t":"READY".*"t":"GUILD_CREATE"/.test(text));
  });

  test('payload compression makes each event a document of its own', async assert => {
    const [, ...events] = await logIn('v=10', true);
    assert.deepEqual(
      events.map(frame => JSON.parse(inflateSync(frame).toString()).t),
      ['READY', 'GUILD_CREATE'],
    );
  });

  test('voice and member requests work, with ids written as numbers', async assert => {
    const { guild, bot } = discord;
    const lounge = guild.addChannel('lounge', { type: 2 });
    const socket = open('v=10');
    await once(socket, 'open');
    socket.send(JSON.stringify({ op: 2, d: { token: discord.token, intents: 129 } }));
    socket.send(
      `{"op":4,"d":{"guild_id":${guild.id},"channel_id":${lounge.id},"self_mute":false,"self_deaf":true}}`,
    );
    socket.send(`{"op":8,"d":{"guild_id":${guild.id},"user_ids":[${bot.id}]}}`);
    const events = new Map();
    for await (const [frame] of on(socket, 'message', { close: ['close'] })) {
      const { t, d } = JSON.parse(String(frame));
      if (events.set(t, d).has('GUILD_MEMBERS_CHUNK')) break;
    }
    socket.close(1000);
    assert.propContains(events.get('VOICE_STATE_UPDATE'), { channel_id: lounge.id, self_deaf: true });
    assert.equal(events.get('GUILD_MEMBERS_CHUNK').members[0].user.id, bot.id);
  });

  test('what the simulator cannot speak is refused with the reason', async assert => {
    const refusal = async (query: string) => (await once(open(query), 'close')).join(' ');
    assert.equal(await refusal('v=11'), '4012 Use v=10.');
    assert.equal(await refusal('encoding=etf'), '4002 The simulator has only encoding=json.');
    assert.equal(await refusal('compress=zstd-stream'), '4002 The simulator has only compress=zlib-stream.');
  });
});
