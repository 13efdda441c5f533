import { once } from 'node:events';
import { Events, RESTEvents } from 'discord.js';
import QUnit from 'qunit';
import sinon from 'sinon';
import { refusalOf, runAny, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const MINUTE = 60_000;

module('rate limits', hooks => {
  const { start } = useSimulator(hooks);
  hooks.afterEach(() => sinon.restore());

  /** With the time stopped, no window can run out on a slow machine. */
  async function startStopped() {
    const context = await start();
    const { sim, mina, receive } = context;
    sim.configure({ rateLimits: true });
    const stoppedAt = Date.now();
    sinon.stub(Date, 'now').returns(stoppedAt);
    const call = async (method: string, path: string) => {
      const body = method === 'GET' ? undefined : '{"content":"a"}';
      const headers = { authorization: `Bot ${sim.token}` };
      const response = await fetch(`${sim.apiUrl}/v10${path}`, { method, body, headers });
      await response.arrayBuffer();
      return response;
    };
    const newWebhook = async () => {
      const { interaction } = await receive(() => runAny(mina));
      await interaction.reply('a');
      return `/webhooks/${sim.applicationId}/${interaction.token}`;
    };
    return { sim, call, newWebhook };
  }

  test("an interaction's edits and follow-ups share five requests in two seconds", async assert => {
    const { sim, call, newWebhook } = await startStopped();
    const webhook = await newWebhook();
    const remaining: unknown[] = [];
    for (let count = 0; count < 5; count++) {
      const { headers } = await call('PATCH', `${webhook}/messages/@original`);
      remaining.push(headers.get('x-ratelimit-remaining'));
    }
    const { status, headers } = await call('POST', webhook);
    assert.deepEqual([remaining.join(''), status, headers.get('retry-after')], ['43210', 429, '2']);
    assert.strictEqual((await call('POST', await newWebhook())).status, 200);
    sim.clock.advance(2000);
    assert.strictEqual((await call('POST', webhook)).status, 200);
    assert.propContains(sim.counts, { routeRateLimited: 1, globalRateLimited: 0 });
  });

  test('the 51st request in a second is refused, but interactions are exempt', async assert => {
    const { sim, call, newWebhook } = await startStopped();
    await call('POST', await newWebhook());
    const answers: Response[] = [];
    for (let count = 0; count < 51; count++) {
      answers.push(await call('POST', `/channels/${sim.guild.addChannel(`c${count}`).id}/messages`));
    }
    assert.strictEqual(
      answers.findIndex(({ status }) => status === 429),
      50,
    );
    assert.strictEqual(answers[50].headers.get('x-ratelimit-scope'), 'global');
    assert.strictEqual((await call('POST', await newWebhook())).status, 200);
    assert.propContains(sim.counts, { routeRateLimited: 0, globalRateLimited: 1 });
  });

  test('discord.js reads the headers, and waits instead of earning a 429', async assert => {
    const { sim, mina, receive } = await start({ rateLimits: true });
    const { interaction, exchange } = await receive(() => runAny(mina));
    await interaction.deferReply();
    for (let count = 1; count <= 7; count++) await interaction.editReply(String(count));
    assert.deepEqual([exchange.messages[0].content, sim.counts.routeRateLimited], ['7', 0]);
  });

  test('a 429 can ask for an hour', async assert => {
    const { sim, client } = await start({}, { rest: { rejectOnRateLimit: () => true } });
    sim.failNext('PUT /applications/*/commands', { status: 429, retryAfter: 60 * MINUTE });
    const error = await client.application.commands.set([]).catch(thrown => thrown);
    assert.strictEqual(Math.round(error.retryAfter / MINUTE), 60);
  });
});

module("Discord's clock", hooks => {
  const { start } = useSimulator(hooks);

  test.each('a skew moves ids and timestamps, but no deadline', [-16, 16], async (assert, minutes) => {
    const { sim, client, mina, receive } = await start({ clockSkew: minutes * MINUTE });
    const { interaction } = await receive(() => runAny(mina));
    await interaction.reply('a');
    const response = once(client.rest, RESTEvents.Response);
    const { editedTimestamp } = await interaction.editReply('b');
    const date = Date.parse((await response)[1].headers.get('date'));
    assert.deepEqual(
      [interaction.createdTimestamp, editedTimestamp, date].map(time =>
        Math.round((time - Date.now()) / MINUTE),
      ),
      [minutes, minutes, minutes],
    );

    sim.configure({ clockSkew: 60 * MINUTE });
    assert.strictEqual(await refusalOf(interaction.editReply('c')), 'accepted');
    sim.clock.advance(15 * MINUTE + 1);
    assert.strictEqual(await refusalOf(interaction.editReply('d')), 50027);
  });

  test('one token can be made to expire', async assert => {
    const { mina, receive } = await start();
    const run = () => receive(() => runAny(mina));
    const answered = await run();
    const unanswered = await run();
    await answered.interaction.deferReply();
    answered.exchange.expireToken();
    unanswered.exchange.expireToken();
    assert.strictEqual(await refusalOf(answered.interaction.editReply('a')), 50027);
    assert.strictEqual(await refusalOf(unanswered.interaction.reply('a')), 10062);
    assert.throws(() => mina.say('hello').expireToken(), /has no token/);
  });
});

module('the application and its logins', hooks => {
  const { start, login, newClient } = useSimulator(hooks);

  test('with an interactions endpoint, no interaction reaches the gateway', async assert => {
    const url = 'https://bot.invalid/interactions';
    const { sim, client, mina, receive } = await start({
      interactionsEndpointUrl: url,
      requireCodeGrant: true,
    });
    assert.propContains(await client.application.fetch(), {
      interactionsEndpointURL: url,
      botRequireCodeGrant: true,
    });
    const { interaction } = await receive(() => {
      mina.run('/lost', {}, { force: true });
      sim.configure({ interactionsEndpointUrl: null });
      mina.run('/heard', {}, { force: true });
    });
    assert.strictEqual(interaction.commandName, 'heard');
  });

  test('each identify spends a login, until the day is over', async assert => {
    const { sim, client } = await start({ loginsRemaining: 2, loginsResetAfter: 30 * MINUTE });
    const limit = async () => {
      const { remaining, reset_after } = (await client.rest.get('/gateway/bot')).session_start_limit;
      return [remaining, Math.round(reset_after / MINUTE)];
    };
    assert.deepEqual(await limit(), [1, 30]);
    await login(sim);
    await assert.rejects(newClient(sim).login(sim.token), /Not enough sessions remaining/);
    sim.clock.advance(30 * MINUTE);
    assert.deepEqual(await limit(), [1000, 24 * 60]);
  });

  test('the gateway closes with 4004 on demand, and at an identify past the limit', async assert => {
    for (const code of [4004, 4007]) {
      const { sim, client } = await start();
      sim.configure({ loginsRemaining: 0 });
      const disconnected = new Promise(resolve => client.once(Events.ShardDisconnect, resolve));
      sim.gateway.drop({ code });
      assert.propContains(await disconnected, { code: 4004 });
    }
  });
});
