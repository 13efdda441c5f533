import { setTimeout as delay } from 'node:timers/promises';
import { defineCommand, option } from '@stonyx/discord';
import { DefaultRestOptions, REST } from '@stonyx/discord/base';
import QUnit from 'qunit';
import sinon from 'sinon';
import { GlobalBudget } from '../../src/runtime/connection/global-budget.ts';
import { Transport } from '../../src/runtime/connection/transport.ts';
import { buttons, finished, startBot, startSimulator } from '../support/bot.ts';
import { contents, startPlay } from '../support/relay.ts';

const { module, test } = QUnit;
const restFor = (discord, transport, more = {}) =>
  new REST({ ...transport.restOptions, api: discord.apiUrl, ...more }).setToken(discord.token);

module("Discord's global limit", () => {
  test('every REST client of a bot shares one budget, so Discord never refuses', async assert => {
    const discord = await startSimulator({ rateLimits: true });
    const transport = new Transport();
    const clients = [restFor(discord, transport), restFor(discord, transport)];
    const channels = Array.from({ length: 120 }, (_, index) => discord.guild.addChannel(`room-${index}`));
    await Promise.all(
      channels.map(({ id }, index) =>
        clients[index % 2].post(`/channels/${id}/messages`, { body: { content: 'a' } }),
      ),
    );
    assert.propContains(discord.counts, { requests: 120, globalRateLimited: 0 });
  });

  test("a global 429 holds back the bot's own requests, and no reply to an interaction", async assert => {
    const { bot, discord, mina, play } = await startPlay({ withWorker: false });
    discord.failNext('POST /channels/*/messages', { status: 429, global: true, retryAfter: 3000 });
    const sent = bot.sendMessage('Held', discord.channel.id);
    const refused = await discord.waitForRequest(({ status }) => status === 429);
    await play(mina, 'slash', ctx => ctx.defer().then(() => ctx.edit('Free'))).done;
    await sent;
    assert.deepEqual(contents(discord.channel), ['Free', 'Held']);
    assert.true(discord.requestsTo('POST /channels/*/messages')[1].time - refused.time >= 2990);
  });

  test("a route's own 429 is waited out", async assert => {
    const { discord, mina, play } = await startPlay({ withWorker: false });
    const EDIT = 'PATCH /webhooks/*/*/messages/*';
    discord.failNext(EDIT, { status: 429, retryAfter: 1000 });
    const { exchange, done } = play(mina, 'slash', ctx => ctx.defer().then(() => ctx.edit('Done')));
    await done;
    const [refused, taken] = discord.requestsTo(EDIT);
    assert.deepEqual([contents(exchange), taken.time - refused.time >= 990], [['Done'], true]);
  });

  test('a slot is free a second after its response, and the queue has a limit', async assert => {
    const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    try {
      const budget = new GlobalBudget();
      const startedAt: number[] = [];
      const request = async () => {
        await budget.take();
        startedAt.push(performance.now());
        budget.releaseAfter(new Promise(resolve => setTimeout(resolve, 300)));
      };
      for (let count = 0; count < 10_050; count++) void request();
      assert.throws(() => budget.take(), /10000 requests are already waiting/);
      await clock.tickAsync(2700);
      assert.deepEqual([startedAt.length, [...new Set(startedAt)]], [150, [0, 1300, 2600]]);
    } finally {
      clock.restore();
    }
  });
});

module('a slow link', () => {
  test('an upload is allowed time by its size, and is sent once', async assert => {
    const discord = await startSimulator({ uploadSpeed: 500_000 });
    // discord.js's own limit is scaled down with the file.
    const rest = restFor(discord, new Transport(), { timeout: 200 });
    const files = [{ name: 'a.bin', data: Buffer.alloc(400_000) }];
    await rest.post(`/channels/${discord.channel.id}/messages`, { body: {}, files });
    assert.propContains(discord.counts, { requests: 1, aborted: 0 });

    const timeout = sinon.spy(AbortSignal, 'timeout');
    discord.configure({ uploadSpeed: Infinity });
    await rest.post(`/channels/${discord.channel.id}/messages`, {
      body: {},
      files: [{ name: 'b', data: Buffer.alloc(9 * 2 ** 20) }],
    });
    timeout.restore();
    const atHalfAMegabit = (9 * 2 ** 20) / 62.5;
    assert.true(timeout.lastCall.args[0] > DefaultRestOptions.timeout + atHalfAMegabit);
  });

  test("a quiet bot keeps its connection past Node's four seconds", async assert => {
    const discord = await startSimulator();
    const rest = restFor(discord, new Transport());
    await rest.get('/users/@me');
    // Nothing happens in this time, which is what the test is about.
    await delay(5500);
    await rest.get('/users/@me');
    assert.strictEqual(discord.counts.connections, 1);
  });
});

module('a clock that is wrong', () => {
  test.each(
    'deadlines and ages do not depend on it',
    [-16 * 60_000, -2000, 16 * 60_000],
    async (assert, clockSkew) => {
      const discord = await startSimulator({ clockSkew });
      const it = defineCommand({
        description: 'Test',
        options: { word: option.string('Word', { autocomplete: () => delay(1200, ['slow']) }) },
        components: { press: { expiresAfter: 60_000, run: ctx => ctx.reply('Pressed') } },
        run: ctx => ctx.defer().then(() => ctx.edit({ content: 'Done', components: buttons('press') })),
      });
      const { mina } = await startBot({ discord, commands: { it } });
      const exchange = mina.run('/it');
      await finished(exchange);
      assert.deepEqual(contents(discord.channel), ['Done']);
      assert.deepEqual(
        (await mina.autocomplete('/it word:s')).map(choice => choice.value),
        ['slow'],
      );
      assert.strictEqual((await mina.click(exchange.messages[0], 'press')).content, 'Pressed');
      discord.clock.advance(61_000);
      assert.true((await mina.click(exchange.messages[0], 'press')).content.includes('no longer active'));
    },
  );
});
