import { once } from 'node:events';
import { Events, Partials, Routes } from 'discord.js';
import QUnit from 'qunit';
import { personIn } from '../src/dev/people.ts';
import { refusalOf, refusalsOf, runAny, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;

module('threads', hooks => {
  const { start, login } = useSimulator(hooks);

  async function startInThread(options?) {
    const context = await start(options);
    const thread = context.sim.channel.addThread('help');
    const [cached] = await once(context.client, Events.ThreadCreate);
    const { interaction } = await context.receive(() => runAny(context.mina.in(thread)));
    await interaction.reply('reply');
    return { ...context, thread, cached, interaction, sent: await cached.send('sent') };
  }

  test('the bot starts a thread from a message, and a person finds it and speaks there', async assert => {
    const { sim, client, channel, mina } = await start();
    const question = mina.say('Why?');
    const [message] = await once(client, Events.MessageCreate);
    const found = sim.channel.waitForThread(question);
    const announced = once(client, Events.ThreadCreate);
    const started = await message.startThread({ name: 'Why', autoArchiveDuration: 60 });
    assert.deepEqual(
      [started.id, started.type, started.ownerId, started.joined, started.autoArchiveDuration],
      [message.id, 11, sim.bot.id, true, 60],
    );
    assert.strictEqual((await announced)[0].id, started.id);
    await sim.gateway.flush();
    assert.true(message.hasThread);
    await started.send('Because.');
    assert.strictEqual((await question).content, 'Because.');

    await sim.gateway.flush();
    mina.in(await found).say('And then?');
    assert.strictEqual((await once(client, Events.MessageCreate))[0].channelId, started.id);
    assert.strictEqual(
      await refusalOf(channel.threads.create({ name: 'Again', startMessage: message })),
      160004,
    );
    assert.true((await started.setArchived(true)).archived, 'its owner needs no Manage Threads');
  });

  test('starting a thread needs the permission for its kind, a fit channel and a name', async assert => {
    const { sim, client, channel, mina } = await start();
    const post = (id: string, body: object, messageId?: string) => () =>
      client.rest.post(Routes.threads(id, messageId), { body });
    const sent = await channel.send('a');
    const secret = await channel.threads.create({ name: 'secret', type: 12 });
    assert.strictEqual((await sim.channel.waitForThread('secret')).id, (await secret.send('a')).channelId);
    const news = sim.guild.addChannel('news', { type: 5 });
    assert.strictEqual((await post(news.id, { name: 'a' }, mina.in(news).say('a').id)()).type, 10);
    assert.deepEqual(
      await refusalsOf([
        post(channel.id, { name: '' }),
        post(channel.id, { name: 'a'.repeat(101) }, sent.id),
        post(channel.id, { name: 'a', auto_archive_duration: 5 }),
        post(news.id, { name: 'a', type: 12 }),
        post(secret.id, { name: 'a' }),
        post(mina.dm.channel.id, { name: 'a' }),
        post(channel.id, { name: 'a' }, '123'),
      ]),
      [50035, 50035, 50035, 50035, 50024, 50024, 10008],
    );
    sim.channel.overwrite(sim.bot, { deny: ['CreatePublicThreads'] });
    await post(channel.id, { name: 'still private' })();
    const open = [post(channel.id, { name: 'a', type: 11 }), post(channel.id, { name: 'a' }, sent.id)];
    assert.deepEqual(await refusalsOf(open), [50013, 50013]);
    sim.channel.overwrite(sim.bot, { deny: ['CreatePrivateThreads'] });
    assert.deepEqual(await refusalsOf([post(channel.id, { name: 'a' })]), [50013]);
  });

  test('threads with one name are separate places in "stonyx dev"', async assert => {
    const { sim, channel } = await start();
    const ids = [];
    for (const name of ['My Chat', 'My Chat', 'dm']) ids.push((await channel.threads.create({ name })).id);
    const places = ['My Chat', '#my chat (2)', 'dm (2)', 'dm'];
    assert.deepEqual(
      places.map(place => personIn(sim, 'mina', place).channel.id),
      [...ids, sim.member('mina').dm.channel.id],
    );
  });

  test('an archived thread refuses every change, until a message reopens it', async assert => {
    const { client, thread, cached, interaction, sent } = await startInThread();
    const changes = [
      () => sent.edit('a'),
      () => sent.react('👍'),
      () => sent.pin(),
      () => interaction.editReply('a'),
      () => interaction.deleteReply(),
      () => sent.delete(),
    ];
    thread.archive();
    await once(client, Events.ThreadUpdate);
    assert.true(cached.archived);
    assert.deepEqual(await refusalsOf(changes), Array(6).fill(50083));

    for (const reopen of [
      () => cached.send('a'),
      () => interaction.followUp('a'),
      () => cached.setArchived(false),
    ]) {
      thread.archive();
      await reopen();
      assert.false(thread.archived);
    }
    assert.deepEqual(await refusalsOf(changes), Array(6).fill('accepted'));
  });

  test('a refused message does not reopen a thread', async assert => {
    const { thread, cached } = await startInThread();
    thread.archive();
    assert.deepEqual([await refusalOf(cached.send('a'.repeat(2001))), thread.archived], [50035, true]);
  });

  test('a locked thread takes messages only from those who manage threads', async assert => {
    const { sim, mina, thread, cached, interaction, sent } = await startInThread();
    const writes = [() => cached.send('a'), () => interaction.followUp('a'), () => sent.edit('a')];
    thread.lock();
    assert.deepEqual(await refusalsOf(writes), [160005, 160005, 160005]);
    assert.throws(() => mina.in(thread).say('a'), /Thread is locked/);
    thread.archive();
    assert.deepEqual(
      await refusalsOf([...writes, () => cached.setArchived(false)]),
      [50083, 50083, 50083, 50013],
    );
    sim.channel.overwrite(sim.bot, { allow: ['ManageThreads'] });
    assert.deepEqual(await refusalsOf(writes), Array(3).fill('accepted'));
    thread.reopen();
    assert.deepEqual([thread.archived, thread.locked], [false, false]);
  });

  test('writing in a thread needs SendMessagesInThreads, and not SendMessages', async assert => {
    const { sim, cached } = await startInThread();
    sim.channel.overwrite(sim.bot, { deny: ['SendMessages'] });
    assert.strictEqual(await refusalOf(cached.send('a')), 'accepted');
    sim.channel.overwrite(sim.bot, { deny: ['SendMessagesInThreads'] });
    assert.strictEqual(await refusalOf(cached.send('a')), 50013);
  });

  test('a login lists only the active threads that the bot can see', async assert => {
    const { sim } = await start();
    sim.channel.addThread('open');
    sim.channel.addThread('old').archive();
    sim.channel.addThread('secret', { private: true });
    sim.channel.addThread('joined', { private: true }).addBot();
    const { threads } = (await login(sim)).channels.cache.get(sim.channel.id);
    assert.deepEqual(
      threads.cache.map(({ name, joined }) => [name, joined]),
      [
        ['open', false],
        ['joined', true],
      ],
    );
  });

  test('an interaction arrives from a private thread that the bot cannot reach', async assert => {
    const { sim, client, mina, receive } = await start();
    const partial = await login(sim, { partials: [Partials.Channel] });
    const thread = sim.channel.addThread('secret', { private: true });
    const heard: string[] = [];
    client.on(Events.MessageCreate, message => heard.push(message.content));
    mina.in(thread).say('unheard');
    const withPartial = once(partial, Events.InteractionCreate);
    const { interaction } = await receive(() => runAny(mina.in(thread)));
    assert.strictEqual(interaction.channel, null);
    assert.propContains((await withPartial)[0].channel, { parentId: sim.channel.id, archived: false });

    const send = () => client.rest.post(Routes.channelMessages(thread.id), { body: { content: 'a' } });
    assert.deepEqual(await refusalsOf([() => interaction.reply('a'), send]), ['accepted', 50001]);
    mina.in(thread).say(`<@${sim.bot.id}>`);
    const [message] = await once(client, Events.MessageCreate);
    assert.deepEqual([heard, message.channel.joined], [[`<@${sim.bot.id}>`], true]);
    assert.strictEqual(await refusalOf(send()), 'accepted');
  });

  test('the bot is told of threads when it gains access to their channel', async assert => {
    const { sim, client } = await start();
    sim.channel.overwrite(sim.bot, { deny: ['ViewChannel'] });
    const thread = sim.channel.addThread('help');
    await once(client, Events.ChannelUpdate);
    await sim.gateway.flush();
    assert.false(client.channels.cache.has(thread.id));
    sim.channel.overwrite(sim.bot, {});
    assert.deepEqual([...(await once(client, Events.ThreadListSync))[0].keys()], [thread.id]);
  });

  test('misuse is named', async assert => {
    const { sim, mina, thread } = await startInThread();
    assert.throws(() => sim.channel.archive(), /#general is not a thread/);
    assert.throws(() => thread.addThread('a'), /cannot hold threads/);
    assert.throws(() => mina.dm.channel.delete(), /cannot be deleted/);
  });
});

module('places that go away', hooks => {
  const { start, login } = useSimulator(hooks);

  test.each(
    'a deleted place answers 10003',
    {
      'a thread': [Events.ThreadDelete, thread => thread],
      "a thread's channel": [Events.ChannelDelete, thread => thread.parent],
    },
    async (assert, [event, doomed]) => {
      const { sim, client, mina, receive } = await start();
      const thread = sim.channel.addThread('help');
      const { interaction, exchange } = await receive(() => runAny(mina.in(thread)));
      const unanswered = (await receive(() => runAny(mina.in(thread)))).interaction;
      await interaction.reply('a');
      const { channel } = interaction;
      doomed(thread).delete();
      await once(client, event);
      const attempts = [
        () => channel.send('a'),
        () => interaction.editReply('a'),
        () => interaction.followUp('a'),
        () => unanswered.reply('a'),
      ];
      assert.deepEqual(await refusalsOf(attempts), Array(4).fill(10003));
      assert.deepEqual([exchange.messages, client.channels.cache.has(thread.id)], [[], false]);
      assert.throws(() => mina.in(thread).say('a'), /has been deleted/);
    },
  );

  test('the channels of a deleted category lose their parent', async assert => {
    const { sim, client } = await start();
    const category = sim.guild.addChannel('category', { type: 4 });
    sim.guild.addChannel('child', { parent: category });
    category.delete();
    assert.propContains((await once(client, Events.ChannelUpdate))[1], { name: 'child', parentId: null });
  });

  test('a reply that a moderator deleted answers 10008, and a follow-up still works', async assert => {
    const { sim, client, mina, receive } = await start();
    const { interaction, exchange } = await receive(() => runAny(mina));
    await interaction.reply('a');
    sim.member('owner').delete(await exchange);
    await once(client, Events.MessageDelete);
    assert.deepEqual(await refusalsOf([() => interaction.editReply('b'), () => interaction.followUp('c')]), [
      10008,
      'accepted',
    ]);
  });

  test("a kicked bot loses the guild and its members' DMs, but keeps its tokens", async assert => {
    const { sim, client, channel, mina, receive } = await start();
    const { interaction } = await receive(() => runAny(mina));
    await interaction.deferReply();
    sim.guild.removeBot();
    await once(client, Events.GuildDelete);
    const attempts = [
      () => channel.send('a'),
      () => client.guilds.fetch(sim.guild.id),
      () => client.users.send(mina.id, 'a'),
      () => interaction.editReply('a'),
    ];
    assert.deepEqual(await refusalsOf(attempts), [50001, 10004, 50278, 'accepted']);
    assert.deepEqual([client.guilds.cache.size, (await login(sim)).guilds.cache.size], [0, 0]);
  });

  test('a person can close their DMs at any time', async assert => {
    const { sim, client, mina } = await start();
    const sent = await client.users.send(mina.id, 'a');
    sim.member('mina', { acceptsDms: false });
    assert.strictEqual(await refusalOf(sent.channel.send('b')), 50007);
  });
});
