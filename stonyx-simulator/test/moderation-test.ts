import { AuditLogEvent, WebhookClient } from 'discord.js';
import QUnit from 'qunit';
import { refusalOf, refusalsOf } from './support/bot.ts';
import { useModerator } from './support/moderation.ts';

const { module, test } = QUnit;

module('moderation', hooks => {
  const { startWith } = useModerator(hooks);

  test("roles are made, given, moved and deleted, only below the bot's own", async assert => {
    const { sim, guild, mina, heard } = await startWith(['ManageRoles', 'KickMembers']);
    const high = sim.guild.addRole('high', { position: 2000 });
    const [first, second] = [
      await guild.roles.create({ name: 'first', permissions: ['KickMembers'] }),
      await guild.roles.create({ name: 'second' }),
    ];
    const give = (role: string) => () => guild.members.addRole({ user: mina.id, role });
    assert.deepEqual(await heard(give(first.id)), ['GUILD_MEMBER_UPDATE']);
    assert.deepEqual(await heard(give(first.id)), []);
    assert.deepEqual([mina.roles, mina.can('KickMembers')], [['first'], true]);
    const own = guild.members.me!.roles.botRole!;
    assert.deepEqual(
      await refusalsOf([
        () => guild.roles.create({ permissions: ['Administrator'] }),
        () => first.setPermissions(['BanMembers']),
        () => guild.roles.edit(high.id, { name: 'a' }),
        () => own.setName('a'),
        give(own.id),
        () => first.setPosition(own.position),
        () => guild.roles.everyone.delete(),
        () => second.setPosition(first.position),
      ]),
      [50013, 50013, 50013, 50013, 50013, 50013, 50028, 'accepted'],
    );
    await sim.gateway.flush();
    assert.deepEqual([first.position, second.position, own.position], [1, 2, 3]);
    assert.strictEqual(await refusalOf(give(sim.guild.addRole('later').id)()), 'accepted');

    sim.channel.overwrite(first, { deny: ['SendMessages'] });
    assert.false(mina.can('SendMessages'));
    assert.deepEqual(await heard(() => first.delete()), ['CHANNEL_UPDATE', 'GUILD_ROLE_DELETE']);
    assert.deepEqual([mina.roles, mina.can('SendMessages')], [['later'], true]);
    while (sim.guild.roles.length < 250) sim.guild.addRole('filler');
    assert.strictEqual(await refusalOf(guild.roles.create()), 30005);
  });

  test('a timeout silences a member until it ends, and spares administrators', async assert => {
    const { sim, guild, channel, mina, owner } = await startWith(['ModerateMembers']);
    const admin = sim.member('ada', { permissions: ['Administrator'] });
    const timeOut =
      ({ id }, days: number, more = {}) =>
      () =>
        guild.members.edit(id, { communicationDisabledUntil: Date.now() + days * 86_400_000, ...more });
    const refused = [
      timeOut(admin, 1),
      timeOut(owner, 1),
      timeOut(mina, 29),
      timeOut(mina, 1, { nick: 'M' }),
    ];
    assert.deepEqual([await refusalsOf(refused), mina.status], [[50013, 50013, 50035, 50013], 'member']);

    const sent = await channel.send('a');
    await sent.react('👍');
    mina.joinVoice(sim.guild.addChannel('Lobby', { type: 2 }));
    await timeOut(mina, 1)();
    assert.deepEqual(
      [mina.status, mina.voice, mina.can('ReadMessageHistory')],
      ['timedOut', undefined, true],
    );
    assert.throws(() => mina.say('a'), /SendMessages/);
    assert.throws(() => mina.react(sent, '👍'), /timed out/);
    sim.clock.advance(2 * 86_400_000);
    assert.deepEqual([mina.status, mina.can('SendMessages')], ['member', true]);

    sim.channel.overwrite(mina, { deny: ['AddReactions'] });
    mina.react(sent, '👍');
    assert.throws(() => mina.react(sent, '🍵'), /AddReactions/);
  });

  test('bans and kicks follow the order of roles, and reach the audit log', async assert => {
    const { sim, guild, mina, owner, heard } = await startWith(['BanMembers', 'ViewAuditLog']);
    const [omar, peer] = ['omar', 'peer'].map(name => sim.member(name, { permissions: ['KickMembers'] }));
    sim.channel.seed(1, { author: mina, age: 7_200_000 });
    void mina.say('spam');
    assert.deepEqual(
      await heard(() => guild.bans.create(mina.id, { reason: 'Spam ü', deleteMessageSeconds: 3600 })),
      ['GUILD_BAN_ADD', 'GUILD_MEMBER_REMOVE', 'GUILD_AUDIT_LOG_ENTRY_CREATE', 'MESSAGE_DELETE_BULK'],
    );
    assert.deepEqual(
      [mina.status, sim.channel.messages.length, (await guild.bans.fetch()).first()?.reason],
      ['banned', 1, 'Spam ü'],
    );
    const unban = () => guild.bans.remove(mina.id);
    assert.deepEqual(
      await refusalsOf([() => guild.bans.create(owner.id), () => guild.members.kick(omar.id), unban, unban]),
      [50013, 50013, 'accepted', 10026],
    );

    mina.join();
    const kick = (person, { id }) =>
      person.request(`DELETE /guilds/${guild.id}/members/${id}`, { reason: 'Rude' });
    assert.throws(() => kick(omar, peer), /a role above those of peer/);
    kick(omar, mina);
    const { executor, target, reason } = (
      await guild.fetchAuditLogs({ type: AuditLogEvent.MemberKick })
    ).entries.first()!;
    assert.deepEqual([mina.status, executor?.id, target?.id, reason], ['absent', omar.id, mina.id, 'Rude']);
    owner.request(`PATCH /guilds/${guild.id}/members/${omar.id}`, { body: { nick: 'O' } });
    const { entries } = await guild.fetchAuditLogs({ limit: 1 });
    assert.deepEqual([omar.nickname, entries.first()?.changes], ['O', [{ key: 'nick', new: 'O' }]]);

    sim.member('Stonyx', { roles: [] });
    assert.deepEqual(await heard(() => owner.request(`PUT /guilds/${guild.id}/bans/${peer.id}`)), [
      'GUILD_MEMBER_REMOVE',
    ]);
    assert.strictEqual(await refusalOf(guild.fetchAuditLogs()), 50013);
    assert.deepEqual(await heard(() => kick(owner, sim.bot)), ['GUILD_DELETE']);
  });

  test('an invite counts its uses, until it is used up or expires', async assert => {
    const { sim, guild, channel, mina, heard } = await startWith(['ManageGuild', 'ManageChannels']);
    const { code, url } = await channel.createInvite({ maxUses: 2 });
    assert.strictEqual((await channel.createInvite({ maxUses: 2 })).code, code);
    sim.visitor('ana').join({ invite: url });
    assert.strictEqual((await guild.invites.fetch()).get(code)?.uses, 1);
    assert.deepEqual(await heard(() => sim.visitor('bo').join({ invite: code })), [
      'INVITE_DELETE',
      'GUILD_MEMBER_ADD',
    ]);
    assert.throws(() => sim.visitor('cy').join({ invite: code }), /Unknown Invite/);
    assert.deepEqual(await heard(() => mina.request(`POST /channels/${channel.id}/invites`)), [
      'INVITE_CREATE',
    ]);
    assert.strictEqual((await guild.invites.fetch()).first()?.inviterId, mina.id);
    sim.clock.advance(86_400_000);
    assert.strictEqual((await guild.invites.fetch()).size, 0);
  });

  test('a webhook posts with only its token, and goes with its channel', async assert => {
    const { sim, channel } = await startWith(['ManageWebhooks']);
    const { id, token } = await channel.createWebhook({ name: 'Log' });
    const [hook, forged] = [token, 'wrong'].map(
      each => new WebhookClient({ id, token: each }, { rest: { api: sim.apiUrl } }),
    );
    await hook.send({ content: '@everyone', username: 'Echo', allowedMentions: { parse: ['everyone'] } });
    const { author, pinged } = await sim.channel.waitForMessage();
    assert.deepEqual([author.name, pinged.everyone], ['Echo', true]);
    const thread = sim.channel.addThread('talk');
    await hook.send({ content: 'a', threadId: thread.id });
    assert.strictEqual(thread.messages.length, 1);
    const other = await channel.send('a');
    const refused = [
      () => forged.send('a'),
      () => hook.editMessage(other.id, 'b'),
      () => hook.send({ content: 'a', threadName: 'a' }),
      () => channel.createWebhook({ name: 'Discord log' }),
    ];
    assert.deepEqual(await refusalsOf(refused), [50027, 10008, 220003, 50035]);
    assert.strictEqual((await fetch(`${sim.apiUrl}/webhooks/${id}`)).status, 401);
    await assert.rejects(
      channel.guild.members.editMe({ bio: 'a' }),
      /does not support an avatar, banner or bio in PATCH/,
    );
    sim.channel.delete();
    assert.strictEqual(await refusalOf(hook.send('a')), 10015);
  });

  test('emojis, pins and publishing have their permissions and limits', async assert => {
    const { sim, guild, channel, owner } = await startWith(['CreateGuildExpressions', 'PinMessages']);
    const create =
      (name: string, attachment = Buffer.from('png')) =>
      () =>
        guild.emojis.create({ name, attachment });
    const [own, other] = [await create('own')(), sim.guild.addEmoji('other')];
    assert.deepEqual(
      await refusalsOf([
        create('a b'),
        create('big', Buffer.alloc(300_000)),
        () => guild.emojis.delete(other.id),
        () => own.delete(),
      ]),
      [50035, 50035, 50013, 'accepted'],
    );
    while (sim.guild.emojis.length < 50) sim.guild.addEmoji('filler');
    assert.deepEqual(await refusalsOf([create('still'), create('moving', Buffer.from('GIF89a'))]), [
      30008,
      'accepted',
    ]);

    const [last, ...others] = sim.channel.seed(251);
    for (const { id } of others) owner.request(`PUT /channels/${channel.id}/messages/pins/${id}`);
    assert.strictEqual(await refusalOf(channel.messages.pin(last.id)), 30003);

    const news = sim.guild.addChannel('news', { type: 5 });
    await sim.gateway.flush();
    const { messages } = guild.channels.cache.get(news.id);
    const [{ id }, theirs] = [await messages.channel.send('a'), news.seed(1)[0].id];
    assert.deepEqual(await refusalsOf([id, id, theirs].map(each => () => messages.crosspost(each))), [
      'accepted',
      40033,
      50013,
    ]);
  });
});
