import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { Events, Routes } from 'discord.js';
import QUnit from 'qunit';
import { refusalOf, runAny, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const SEND = 'POST /channels/*/messages';
const CALLBACK = 'POST /interactions/*/*/callback';
const file = (size: number) => ({ files: [{ name: 'f.bin', attachment: Buffer.alloc(size) }] });
const contents = messages => messages.map(message => message.content);

/** A busy machine only makes things slower, so these tests assert lower bounds. Timers may be 1 ms early. */
async function takesAtLeast(milliseconds: number, act: () => Promise<unknown>) {
  const start = performance.now();
  await act();
  return performance.now() - start >= milliseconds - 10;
}

module('a slow network', hooks => {
  const { start, simulator } = useSimulator(hooks);

  test('a request takes a round trip, and three on a new connection', async assert => {
    const { sim, channel } = await start();
    await channel.send('warm');
    sim.configure({ latency: 100 });
    assert.true(await takesAtLeast(100, () => channel.send('a')));

    const before = sim.counts.connections;
    const get = () => once(httpRequest(`${sim.apiUrl}/v10/gateway`, { agent: false }).end(), 'response');
    assert.true(await takesAtLeast(300, get));
    assert.strictEqual(sim.counts.connections, before + 1);
  });

  test('connections are reused, and no hint tells the client to close them', async assert => {
    const { sim, channel } = await start();
    for (let count = 0; count < 10; count++) await channel.send('a');
    assert.true(sim.counts.connections < 5 && sim.counts.requests > 10, JSON.stringify(sim.counts));
    assert.strictEqual((await fetch(`${sim.apiUrl}/v10/gateway`)).headers.get('keep-alive'), null);
  });

  test('gateway events are delayed, and keep their order when the latency drops', async assert => {
    const { sim, client, mina } = await start({ latency: 20 });
    const heard: string[] = [];
    client.on(Events.MessageCreate, message => heard.push(message.content));
    sim.configure({ latency: 200 });
    assert.true(await takesAtLeast(200, () => sim.gateway.flush()));
    mina.say('slow');
    sim.configure({ latency: 0 });
    mina.say('quick');
    while (heard.length < 2) await once(client, Events.MessageCreate);
    assert.deepEqual(heard, ['slow', 'quick']);
  });

  test('latency counts against the deadline of an interaction', async assert => {
    const { sim, mina, receive } = await start({ responseDeadline: 150 });
    sim.configure({ latency: 200 });
    const { interaction } = await receive(() => runAny(mina));
    assert.strictEqual(await refusalOf(interaction.deferReply()), 10062);
  });

  test('uploads share the uplink', async assert => {
    const { sim, client, channel } = await start({ uploadSpeed: 500_000 });
    const { id } = sim.guild.addChannel('other');
    const other = await client.channels.fetch(id);
    assert.true(
      await takesAtLeast(400, () => Promise.all([channel, other].map(each => each.send(file(100_000))))),
    );
    assert.strictEqual(sim.channel.messages[0].files[0].size, 100_000);
  });

  test('a small request overtakes an upload, and an aborted upload has no effect', async assert => {
    const { sim, client, channel } = await start({ uploadSpeed: 10_000 });
    const { id } = sim.guild.addChannel('other');
    const abort = new AbortController();
    const files = [{ name: 'f.bin', data: Buffer.alloc(1_000_000) }];
    const upload = client.rest.post(Routes.channelMessages(id), { files, signal: abort.signal });
    for (let count = 0; count < 3; count++) await channel.send('small');
    abort.abort();
    await assert.rejects(upload);
    for (let tries = 0; sim.counts.aborted === 0 && tries < 500; tries++) await channel.sendTyping();
    assert.deepEqual([sim.counts.aborted, sim.requestsTo(`POST /channels/${id}/messages`)], [1, []]);
  });

  test('a request whose body is cut short has no effect', async assert => {
    const sim = await simulator();
    const headers = { authorization: `Bot ${sim.token}`, 'content-length': 100, expect: '100-continue' };
    const request = httpRequest(`${sim.apiUrl}/v10/channels/${sim.channel.id}/messages`, {
      method: 'POST',
      headers,
    });
    await once(request, 'continue');
    request.write('{"content":"a"}', () => request.destroy());
    await once(request, 'error');
    for (let tries = 0; sim.counts.aborted === 0 && tries < 500; tries++)
      await fetch(`${sim.apiUrl}/v10/gateway`);
    assert.deepEqual([sim.counts.aborted, sim.channel.messages], [1, []]);
  });

  test('a wrong condition is named, and changes nothing', async assert => {
    const { sim, client } = await start();
    assert.throws(() => sim.configure({ requireCodeGrant: true, latency: -1 }), /latency: Too small/);
    assert.throws(() => sim.configure({ lag: 5 }), /"lag".*latency, uploadSpeed/s);
    await assert.rejects(simulator({ uploadSpeed: 0 }), /uploadSpeed/);
    assert.false((await client.application.fetch()).botRequireCodeGrant);
  });
});

module('lost responses', hooks => {
  const { start } = useSimulator(hooks);

  test.each(
    'a retry posts twice, unless the message has an enforced nonce',
    { 'a 502': [{}, 502], 'a reset': [{ reset: true }, 0] },
    async (assert, [failure, status]) => {
      const { sim, channel } = await start();
      sim.failNext(SEND, { ...failure, afterEffect: true });
      await channel.send('plain');
      sim.failNext(SEND, { ...failure, afterEffect: true });
      await channel.send({ content: 'guarded', nonce: 'n', enforceNonce: true });
      assert.deepEqual(contents(sim.channel.messages), ['plain', 'plain', 'guarded']);
      assert.propContains(sim.requestsTo(SEND)[0], { status, lostStatus: 200 });
    },
  );

  test('a reset before the effect posts once', async assert => {
    const { sim, channel } = await start();
    sim.failNext(SEND, { reset: true }, 2);
    await channel.send('a');
    assert.deepEqual([contents(sim.channel.messages), sim.requestsTo(SEND).length], [['a'], 3]);
  });

  test('a retried callback gets 40060, and a webhook has no nonce', async assert => {
    const { sim, client, channel, mina, receive } = await start();
    const { interaction, exchange } = await receive(() => runAny(mina));
    sim.failNext(CALLBACK, { afterEffect: true });
    assert.strictEqual(await refusalOf(interaction.reply('first')), 40060);

    sim.failNext('POST /webhooks/*/*', { afterEffect: true });
    const body = { content: 'again', nonce: 'n', enforce_nonce: true };
    await client.rest.post(Routes.webhook(sim.applicationId, exchange.token), { body, auth: false });
    await channel.send({ content: 'channel', nonce: 'n', enforceNonce: true });
    assert.deepEqual(contents(sim.channel.messages), ['first', 'again', 'again', 'channel']);
  });

  test('a function decides for each request, until it is stopped', async assert => {
    const { sim, channel, mina, receive } = await start();
    const { interaction } = await receive(() => runAny(mina));
    const seen: string[] = [];
    const stop = sim.failWhen(({ method, route, hasBotToken, body }) => {
      seen.push(`${method} ${route} ${hasBotToken}`);
      return body.content === 'bad' ? { status: 403, code: 20016 } : undefined;
    });
    await interaction.reply('good');
    assert.strictEqual(await refusalOf(channel.send('bad')), 20016);
    stop();
    await channel.send('bad');
    assert.deepEqual(seen, [
      'POST /interactions/{interaction_id}/{interaction_token}/callback false',
      'POST /channels/{channel_id}/messages true',
    ]);
    assert.deepEqual([contents(sim.channel.messages), sim.counts.denied], [['good', 'bad'], 1]);
  });
});
