import { once } from 'node:events';
import QUnit from 'qunit';
import { refusalOf, refusalsOf } from './support/bot.ts';
import { useModerator } from './support/moderation.ts';

const { module, test } = QUnit;

module('managing channels', hooks => {
  const { startWith, login } = useModerator(hooks);

  test('a ticket is opened for one person, moved, closed and deleted', async assert => {
    const { sim, guild, mina, heard } = await startWith(['ManageChannels', 'ManageRoles']);
    const omar = sim.member('omar');
    const changes: string[] = [];
    sim.on('channel', ({ name }, change) => changes.push(`${change} ${name}`));
    const opened = sim.guild.waitForChannel(/^ticket-/);
    const ticket = await guild.channels.create({
      name: 'Ticket: Mina #1',
      topic: 'Help',
      permissionOverwrites: [
        { id: guild.id, type: 0, deny: ['ViewChannel'] },
        ...[mina, sim.bot].map(({ id }) => ({ id, type: 1, allow: ['ViewChannel'] })),
      ],
    });
    const room = await opened;
    assert.deepEqual([room.id, room.name, room.topic], [ticket.id, 'ticket-mina-1', 'Help']);
    assert.deepEqual(
      [mina, omar].map(person => person.in(room).can('SendMessages')),
      [true, false],
    );
    assert.throws(() => omar.in(room).say('a'), /omar cannot see #ticket-mina-1/);
    const panel = await ticket.send({
      components: [{ type: 1, components: [{ type: 2, style: 1, label: 'Close', custom_id: 'c' }] }],
    });
    assert.throws(() => omar.click(panel, 'Close'), /cannot see/);

    const close = () => ticket.permissionOverwrites.edit(mina.id, { SendMessages: false }, { type: 1 });
    assert.deepEqual(await heard(close), ['CHANNEL_UPDATE']);
    assert.throws(() => mina.in(room).say('a'), /Missing Permissions \(SendMessages\)/);
    assert.deepEqual(await heard(() => void mina.in(room).say('a', { force: true })), ['MESSAGE_CREATE']);
    await ticket.edit({ name: 'Closed 1', topic: null });
    assert.deepEqual([room.name, room.topic, ticket.topic], ['closed-1', undefined, null]);
    assert.deepEqual(await heard(() => ticket.delete()), ['CHANNEL_DELETE']);
    assert.deepEqual(changes, [
      'created ticket-mina-1',
      'edited ticket-mina-1',
      'edited closed-1',
      'deleted closed-1',
    ]);

    const hidden = await guild.channels.create({
      name: 'a',
      permissionOverwrites: [{ id: guild.id, deny: ['ViewChannel'] }],
    });
    assert.deepEqual(await refusalsOf([() => hidden.send('a'), () => hidden.delete()]), [50001, 50001]);
  });

  test('nobody grants what they lack, and people are held to the same rules', async assert => {
    const { sim, guild, channel, mina, owner } = await startWith(['ManageChannels', 'ManageRoles']);
    const create = allow => () =>
      guild.channels.create({ name: 'a', permissionOverwrites: [{ id: guild.id, allow }] });
    const set = options => () => channel.permissionOverwrites.create(guild.id, options);
    const attempts = [
      create(['BanMembers']),
      create(['ManageRoles']),
      set({ ManageMessages: false }),
      set({ SendMessages: true }),
      () => channel.permissionOverwrites.create('123456789012345678', {}, { type: 0 }),
    ];
    assert.deepEqual(await refusalsOf(attempts), [50013, 50013, 50013, 'accepted', 10009]);
    sim.channel.overwrite(sim.bot, { allow: ['ManageRoles'] });
    assert.strictEqual(await refusalOf(attempts[2]()), 'accepted');
    sim.channel.overwrite(sim.bot, { deny: ['ManageRoles'] });
    assert.deepEqual(
      await refusalsOf([
        attempts[3],
        () => channel.permissionOverwrites.set([]),
        () => channel.setTopic('a'),
      ]),
      [50013, 50013, 'accepted'],
    );

    const rename = person => person.request(`PATCH /channels/${channel.id}`, { body: { name: 'lobby' } });
    assert.throws(() => rename(mina), /Missing Permissions \(ManageChannels\)/);
    assert.propContains(rename(owner), { name: 'lobby' });
    assert.throws(() => owner.request('GET /gateway/bot'), /cannot request "GET \/gateway\/bot"/);
  });

  test('categories hold fifty channels, which follow them while they are synced', async assert => {
    const { sim, guild, channel, mina, owner } = await startWith(['ManageChannels', 'ManageRoles']);
    const category = await guild.channels.create({
      name: 'Staff Only',
      type: 4,
      permissionOverwrites: [{ id: guild.id, deny: ['AttachFiles'] }],
    });
    const synced = await guild.channels.create({ name: 'synced', parent: category });
    await channel.setParent(category, { lockPermissions: false });
    await category.permissionOverwrites.edit(guild.id, { SendMessages: false });
    const canWrite = async name => mina.in(await sim.guild.waitForChannel(name)).can('SendMessages');
    assert.deepEqual([await canWrite('synced'), await canWrite('general')], [false, true]);
    await synced.setPosition(0);
    await sim.gateway.flush();
    assert.deepEqual([category.name, synced.position, channel.position], ['Staff Only', 0, 1]);

    const create = options => () => guild.channels.create({ name: 'a', ...options });
    const bad = [
      { parent: channel },
      { parent: category, type: 4 },
      { name: '?' },
      { topic: 'a'.repeat(1025) },
      { type: 2, userLimit: 100 },
    ];
    assert.deepEqual(await refusalsOf([...bad.map(create), () => channel.setType(2)]), Array(6).fill(50035));
    const leave = [channel, synced].map(({ id }) => ({ channel: id, parent: null }));
    assert.strictEqual(await refusalOf(guild.channels.setPositions(leave)), 40009);
    await guild.channels.setPositions(leave.slice(0, 1));
    assert.strictEqual(sim.channel.parent, undefined);

    const add = body => owner.request(`POST /guilds/${guild.id}/channels`, { body: { name: 'a', ...body } });
    for (let count = 1; count < 50; count++) add({ parent_id: category.id });
    assert.throws(() => add({ parent_id: category.id }), /channels in category/);
    while (sim.guild.channels.length < 500) add({});
    assert.strictEqual(await refusalOf(create({})()), 30013);
  });

  test('slow mode holds back people, but not moderators or the bot', async assert => {
    const { sim, channel, mina, owner } = await startWith(['ManageChannels']);
    await channel.setRateLimitPerUser(3600);
    for (const person of [mina, owner, owner]) void person.say('a');
    assert.throws(() => mina.say('b'), /slowmode/);
    assert.deepEqual(await refusalsOf([() => channel.send('a'), () => channel.send('b')]), [
      'accepted',
      'accepted',
    ]);
    sim.clock.advance(3_600_000);
    void mina.say('c');
    assert.strictEqual(sim.channel.messages.at(-1)?.content, 'c');
  });

  test('a private thread is for its members, who are added or mentioned', async assert => {
    const { sim, channel, mina, heard } = await startWith([]);
    const [omar, sam] = [
      sim.member('omar', { roles: [sim.guild.addRole('help', { mentionable: true })] }),
      sim.member('sam'),
    ];
    const plain = await login(sim);
    const overheard: string[] = [];
    plain.on(
      'raw',
      ({ t, d }) => t === 'THREAD_MEMBERS_UPDATE' && overheard.push(d.added_members?.[0].user_id),
    );
    const started = await channel.threads.create({ name: 'case', type: 12, invitable: false });
    const thread = await sim.channel.waitForThread('case');
    const names = () => thread.members.map(({ name }) => name);
    assert.throws(() => mina.in(thread).say('a'), /cannot see/);
    assert.deepEqual(await heard(() => started.members.add(mina.id)), ['THREAD_MEMBERS_UPDATE']);
    void mina.in(thread).say(`<@${sam.id}>`);
    assert.throws(() => mina.request(`PUT /channels/${thread.id}/thread-members/${sam.id}`), /ManageThreads/);
    await started.send(`<@&${sim.guild.roles.at(-1)?.id}>`);
    assert.deepEqual(names(), ['Stonyx', 'mina', 'omar']);
    sim.channel.overwrite(sam, { deny: ['ViewChannel'] });
    assert.strictEqual(await refusalOf(started.members.add(sam.id)), 50001);
    await started.members.remove(mina.id);
    omar.leave();
    assert.deepEqual(names(), ['Stonyx']);
    await sim.gateway.flush();
    assert.deepEqual(overheard, [sim.bot.id], 'without GuildMembers, a bot hears only of itself');

    assert.deepEqual(await heard(() => mina.startThread('ours', { private: true, content: 'a' })), []);
    const open = mina.startThread('open', { from: mina.say('a') });
    await sim.gateway.flush();
    const theirs = channel.threads.cache.get(open.id);
    assert.strictEqual(theirs.ownerId, mina.id);
    const edits = [
      () => theirs.setName('b'),
      () => theirs.setArchived(),
      () => theirs.setLocked(),
      () => theirs.delete(),
    ];
    assert.deepEqual(await refusalsOf([...edits, () => started.setName('b')]), [
      50013,
      50013,
      50013,
      50013,
      'accepted',
    ]);
    mina.request(`PATCH /channels/${open.id}`, { body: { archived: true } });
    assert.deepEqual([...(await channel.threads.fetchArchived()).threads.keys()], [open.id]);
    assert.deepEqual([...(await channel.threads.fetchActive()).threads.keys()], [started.id]);
  });

  test("a forum's post starts with a message, and may need a tag", async assert => {
    const { sim, guild, mina, heard } = await startWith(['ManageChannels']);
    const forum = await guild.channels.create({
      name: 'help',
      type: 15,
      availableTags: [{ name: 'bug' }, { name: 'done', moderated: true }],
    });
    const place = await sim.guild.waitForChannel('help');
    assert.deepEqual(await heard(() => mina.in(place).startThread('Why?', { content: 'Tell me' })), [
      'THREAD_CREATE',
      'THREAD_MEMBERS_UPDATE',
      'MESSAGE_CREATE',
    ]);
    assert.strictEqual((await forum.threads.cache.first().fetchStarterMessage()).content, 'Tell me');
    assert.throws(() => mina.in(place).say('a'), /non-text channel/);

    await forum.edit({ flags: 16 });
    const [bug, done] = forum.availableTags.map(({ id }) => id);
    const post =
      (appliedTags, content = 'a') =>
      () =>
        forum.threads.create({ name: 'a', message: { content }, appliedTags });
    assert.deepEqual(
      await refusalsOf([post([]), post([done]), post([guild.id]), post([bug], ''), post([bug])]),
      [40067, 50013, 10087, 50006, 'accepted'],
    );
    assert.strictEqual(sim.guild.channels.filter(({ parent }) => parent === place).length, 2);
  });

  test('people and the bot join, move in and leave voice channels', async assert => {
    const { sim, client, guild, mina, heard } = await startWith([
      'ManageChannels',
      'MoveMembers',
      'MuteMembers',
    ]);
    const lobby = sim.guild.addChannel('Lobby', { type: 2 });
    await guild.channels.create({ name: 'Duo', type: 2, userLimit: 1 });
    const duo = await sim.guild.waitForChannel('Duo');
    const edit = changes => () => guild.members.edit(mina.id, changes);
    assert.deepEqual(await refusalsOf([edit({ mute: true }), edit({ channel: duo.id })]), [40032, 40032]);
    const moves: unknown[] = [];
    client.on('voiceStateUpdate', (_, { member, channel, mute }) =>
      moves.push([member.user.username, channel?.name, mute]),
    );

    mina.joinVoice(lobby);
    assert.strictEqual(
      (await login(sim, { intents: ['Guilds', 'GuildVoiceStates'] })).channels.cache
        .get(lobby.id)
        .members.first().id,
      mina.id,
    );
    await edit({ channel: duo.id, mute: true })();
    assert.deepEqual([mina.voice?.channel.name, mina.voice?.muted, lobby.members], ['Duo', true, []]);
    assert.strictEqual(await refusalOf(edit({ deaf: true })()), 50013);
    assert.throws(() => sim.member('omar').joinVoice(duo), /full/);
    assert.throws(() => mina.joinVoice(sim.channel), /not a voice channel/);
    lobby.overwrite(mina, { deny: ['Connect'] });
    assert.throws(() => mina.joinVoice(lobby), /Connect/);
    await edit({ channel: null })();
    mina.joinVoice(duo);
    duo.delete();
    await sim.gateway.flush();
    assert.deepEqual(moves, [
      ['mina', 'Lobby', false],
      ['mina', 'Duo', true],
      ['mina', undefined, true],
      ['mina', 'Duo', true],
      ['mina', undefined, true],
    ]);

    async function connect(channelId: string | null) {
      const answered = once(client, 'voiceStateUpdate');
      guild.shard.send({
        op: 4,
        d: { guild_id: guild.id, channel_id: channelId, self_mute: false, self_deaf: true },
      });
      await answered;
    }
    assert.deepEqual(await heard(() => connect(lobby.id)), ['VOICE_STATE_UPDATE', 'VOICE_SERVER_UPDATE']);
    assert.deepEqual(
      [lobby.members.map(({ id }) => id), guild.members.me?.voice.selfDeaf],
      [[sim.bot.id], true],
    );
    await connect(null);
    assert.deepEqual(lobby.members, []);
  });
});
