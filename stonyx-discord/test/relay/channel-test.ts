import { SocketServer } from '@stonyx/sockets';
import QUnit from 'qunit';
import { gate } from '../support/bot.ts';
import { contents, relay, startPlay } from '../support/relay.ts';

const { module, test } = QUnit;

async function start(options?: Parameters<typeof startPlay>[0]) {
  const app = await startPlay(options);
  const relayTo = (target, work: (job) => unknown, relayOptions = {}) =>
    relay({ relay: app.bot.relay.bind(app.bot, target) }, work, relayOptions);
  return { ...app, relayTo };
}

module('a relay with no command', () => {
  test('it posts in a channel, a thread or a DM, and pings nobody', async assert => {
    const { bot, discord, mina, relayTo, problems } = await start();
    const thread = discord.channel.addThread('logs');
    const text = `<@${mina.id}> done`;
    const dm = await bot.client.users.createDM(mina.id);
    for (const target of [discord.channel.id, await bot.client.channels.fetch(thread.id), dm])
      assert.deepEqual(await relayTo(target, () => text), { ok: true });
    for (const channel of [discord.channel, thread, mina.dm.channel]) {
      assert.deepEqual(contents(channel), [text]);
      assert.deepEqual([channel.messages[0].pinged.users, channel.messages[0].components], [[], []]);
    }
    assert.deepEqual(problems(), []);
  });

  test('a moderator, an owner or the reader of a DM can cancel it, and nobody else', async assert => {
    const { discord, mina, relayTo } = await start();
    const omar = discord.member('omar', { permissions: ['ManageMessages'] });
    const held = gate();
    const [first, second] = [discord.guild.addChannel('first'), discord.guild.addChannel('second')];
    second.overwrite(discord.guild.everyone, { deny: ['ManageMessages'] });
    for (const [channel, person] of [
      [first, omar],
      [second, discord.member('owner')],
      [mina.dm.channel, mina],
    ]) {
      const outcome = relayTo(channel.id, () => held.opened);
      const status = await channel.waitForMessage();
      if (person !== mina)
        assert.true((await mina.click(status, 'Cancel').reply(/manage messages/)).ephemeral);
      person.click(status, 'Cancel');
      assert.deepEqual(await outcome, { ok: false, code: 'CANCELLED' });
    }
    held.open();
  });

  test('no job starts for a channel that is missing or closed, and the log says why', async assert => {
    const { discord, relayTo, problems } = await start();
    discord.channel.overwrite(discord.bot, { deny: ['SendMessages'] });
    const category = discord.guild.addChannel('all', { type: 4 });
    await discord.gateway.flush();
    const causes = {
      '123456789012345678': /Unknown Channel/,
      [discord.channel.id]: /Send Messages/,
      [category.id]: /non-text/,
    };
    for (const [id, cause] of Object.entries(causes)) {
      assert.deepEqual(await relayTo(id, () => assert.step('ran')), { ok: false, code: 'UNDELIVERABLE' });
      const line = problems().at(-1);
      assert.true(line.includes(id) && cause.test(line) && !line.includes('direct'), line);
    }
    assert.verifySteps([]);
  });

  test('a channel that goes during the job has no direct message to fall back on', async assert => {
    const { discord, relayTo, problems } = await start();
    const channel = discord.guild.addChannel('brief');
    assert.deepEqual(await relayTo(channel.id, () => channel.delete()), { ok: false, code: 'UNDELIVERABLE' });
    assert.true(problems().at(-1).includes(`undeliverable to channel ${channel.id}`));
    assert.false(discord.requests.some(({ path }) => path.includes('@me/channels')));
  });

  test("each channel has one user's share of the queue", async assert => {
    const { discord, relayTo } = await start();
    const held = gate();
    const work = globalThis.worksByTests.push(() => held.opened) - 1;
    const owner = `channel:${discord.channel.id}`;
    const jobs = Array.from({ length: 1000 }, () =>
      SocketServer.instance.dispatch('work', { work }, { owner }),
    );
    assert.deepEqual(await relayTo(discord.channel.id, () => ''), { ok: false, code: 'TOO_MANY_JOBS' });
    held.open();
    await Promise.all(jobs);
  });

  test('what is not a channel is refused, and so is ephemeral', async assert => {
    const { bot, discord, relayTo } = await start({ withWorker: false });
    for (const target of [undefined, null, '', '#general', '../users/@me', 12, {}, bot.client.user])
      await assert.rejects(
        relayTo(target, () => ''),
        error => error.code === 'BAD_TARGET',
      );
    await assert.rejects(
      relayTo('general', () => ''),
      /"general" is not a channel's id.*:channels/s,
    );
    await assert.rejects(
      relayTo(discord.channel.id, () => '', { ephemeral: true }),
      /cannot be ephemeral/,
    );
  });
});
