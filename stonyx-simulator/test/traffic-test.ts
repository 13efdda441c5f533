import { Simulator } from '@stonyx/simulator';
import QUnit from 'qunit';
import { refusalOf, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const SEND = 'POST /channels/*/messages';

module('REST traffic', hooks => {
  const { start, simulator } = useSimulator(hooks);
  const post = (sim, body: string) =>
    fetch(`${sim.apiUrl}/v10/channels/${sim.channel.id}/messages`, {
      method: 'POST',
      body,
      headers: { authorization: `Bot ${sim.token}` },
    });

  test('requests are recorded, and can be awaited before or after they happen', async assert => {
    const { sim, channel } = await start();
    const coming = sim.waitForRequest(SEND);
    await channel.send({ content: 'a', files: [{ name: 'f.txt', attachment: Buffer.from('abc') }] });
    const request = await coming;
    assert.propContains(request, {
      route: '/channels/{channel_id}/messages',
      status: 200,
      body: { content: 'a' },
    });
    assert.deepEqual(request.files, [{ name: 'f.txt', size: 3 }]);
    assert.strictEqual(await sim.waitForRequest(/messages$/), request);
    assert.deepEqual(
      [sim.requestsTo('/gateway/bot').length, sim.requestsTo('GET /channels/*/messages').length],
      [1, 0],
    );
  });

  test('a hold keeps back the answer, and with "before" the effect too', async assert => {
    const { sim, channel } = await start();
    for (const [before, expected] of [
      [false, 1],
      [true, 1],
    ] as const) {
      const held = sim.holdNext(SEND, { before });
      const sending = channel.send('a');
      assert.deepEqual([(await held.arrived).status, sim.channel.messages.length], [undefined, expected]);
      held.release();
      await sending;
    }
    assert.strictEqual(sim.channel.messages.length, 2);
  });

  test('injected failures have no effect, and discord.js treats them as real', async assert => {
    const { sim, channel } = await start();
    sim.failNext(SEND, { code: 50013 });
    assert.strictEqual(await refusalOf(channel.send('a')), 50013);
    sim.failNext(SEND, { status: 502 }, 2);
    sim.failNext(SEND, { status: 429, retryAfter: 20 });
    await channel.send('b');
    assert.deepEqual(
      sim.requestsTo(SEND).map(request => request.status),
      [403, 502, 502, 429, 200],
    );
    assert.deepEqual(
      sim.channel.messages.map(message => message.content),
      ['b'],
    );
  });

  test('with rate limits on, the sixth message in five seconds gets a 429', async assert => {
    const sim = await simulator({ rateLimits: true });
    const answers = await Promise.all(Array.from({ length: 6 }, () => post(sim, '{"content":"a"}')));
    const refused = answers.filter(answer => answer.status === 429);
    assert.strictEqual(refused.length, 1);
    assert.true(
      Number(refused[0].headers.get('retry-after')) > 0 &&
        refused[0].headers.get('x-ratelimit-remaining') === '0',
    );
    sim.clock.advance(5000);
    assert.strictEqual((await post(sim, '{"content":"a"}')).status, 200);
  });

  test('an unsupported route fails with its name', async assert => {
    const { sim, channel } = await start();
    await assert.rejects(
      channel.client.rest.post(`/channels/${channel.id}/followers`),
      /The simulator does not support POST \/channels\/\d+\/followers/,
    );
    assert.deepEqual(sim.unsupported, [`POST /channels/${channel.id}/followers`]);
  });

  test('a body that is not JSON, or not an object, is refused', async assert => {
    const sim = await simulator();
    const codeFor = async (body: string) => (await (await post(sim, body)).json()).code;
    assert.deepEqual([await codeFor('{'), await codeFor('[]'), await codeFor('')], [50109, 50035, 50006]);
  });

  test('only the newest messages and files are kept', async assert => {
    const sim = await simulator();
    const mina = sim.member('mina', { attachmentSizeLimit: Infinity });
    const data = Buffer.alloc(100 * 2 ** 20);
    for (let count = 0; count < 3; count++) mina.say('', { files: [{ name: 'big.bin', data }] });
    const [oldest, , newest] = sim.channel.messages;
    assert.throws(() => oldest.files[0].data, /dropped to make room/);
    assert.strictEqual(newest.files[0].data.length, data.length);

    const last = sim.channel.seed(60_000).at(-1);
    const kept = sim.channel.messages;
    assert.true(kept.length <= 50_000 && kept.at(-1) === last);
  });

  test('closing ends pending waits, and a port in use is named', async assert => {
    const sim = await simulator();
    await assert.rejects(
      Simulator.start({ port: Number(new URL(sim.apiUrl).port) }),
      /Port \d+ cannot be used/,
    );
    await Promise.all([assert.rejects(sim.waitForRequest(SEND), /closed during a wait/), sim.close()]);
  });
});
