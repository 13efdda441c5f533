import { once } from 'node:events';
import { Events, MessageFlags } from 'discord.js';
import QUnit from 'qunit';
import { refusalOf, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const DAY = 86_400_000;
const long = (length: number) => 'x'.repeat(length);
const row = (...components) => ({ type: 1, components });
const button = (custom_id: string) => ({ type: 2, style: 1, label: 'Go', custom_id });
const times = (count: number, make) => Array.from({ length: count }, (_, index) => make(String(index)));
const display = (content: string) => ({ type: 10, content });
const layout = (...components) => ({ flags: MessageFlags.IsComponentsV2, components });

module('messages', hooks => {
  const { start } = useSimulator(hooks);

  test('each limit admits its largest value and refuses the next', async assert => {
    const { client, channel } = await start({}, { rest: { globalRequestsPerSecond: Infinity } });
    const limits = {
      content: [2000, size => ({ content: '😀'.repeat(size) })],
      embeds: [10, size => ({ embeds: times(size, title => ({ title })) })],
      'embed title': [256, size => ({ embeds: [{ title: long(size) }] })],
      'embed fields': [25, size => ({ embeds: [{ fields: times(size, name => ({ name, value: name })) }] })],
      'all embed text': [
        6000,
        size => ({ embeds: [{ description: long(4000) }, { description: long(size - 4000) }] }),
      ],
      rows: [5, size => ({ components: times(size, id => row(button(id))) })],
      'buttons in a row': [5, size => ({ components: [row(...times(size, button))] })],
      'custom id': [100, size => ({ components: [row(button(long(size)))] })],
      'select options': [
        25,
        size => ({
          components: [
            row({ type: 3, custom_id: 'a', options: times(size, value => ({ label: value, value })) }),
          ],
        }),
      ],
      'layout components': [40, size => layout(...times(size, display))],
      'layout text': [4000, size => layout(display(long(2000)), display(long(size - 2000)))],
      nonce: [25, size => ({ content: 'a', nonce: long(size) })],
    };
    const post = body => refusalOf(client.rest.post(`/channels/${channel.id}/messages`, { body }));
    for (const [name, [max, make]] of Object.entries(limits)) {
      assert.deepEqual([await post(make(max)), await post(make(max + 1))], ['accepted', 50035], name);
    }
  });

  test("malformed messages get Discord's codes, with the field's path", async assert => {
    const { channel } = await start();
    const file = (size: number) => ({ name: 'f.bin', attachment: Buffer.alloc(size) });
    const cases = [
      [{ content: '  ' }, 50006],
      [{ embeds: [{ color: 1 }] }, 50035],
      [{ embeds: [{ title: 'a', url: 'not a url' }] }, 50035],
      [{ components: [row(button('same'), button('same'))] }, 50035],
      [{ components: [display('needs the flag')] }, 50035],
      [{ ...layout(display('a')), content: 'not beside a layout' }, 50035],
      [layout({ type: 13, file: { url: 'attachment://missing.txt' } }), 50035],
      [{ content: 'a', allowedMentions: { parse: ['users'], users: ['1'] } }, 50035],
      [{ files: times(11, () => file(1)) }, 50035],
      [{ files: [file(10 * 2 ** 20 + 1)] }, 40005],
      [{ files: times(3, () => file(9 * 2 ** 20)) }, 40005],
    ];
    for (const [index, [message, code]] of cases.entries())
      assert.strictEqual(await refusalOf(channel.send(message)), code, `case ${index}`);
    await assert.rejects(
      channel.send({ embeds: [{ title: long(257) }] }),
      /embeds\[0\]\.title\[BASE_TYPE_MAX_LENGTH\]: Must be 256 or fewer/,
    );
  });

  test('who is pinged follows allowed_mentions, the route and permissions', async assert => {
    const { sim, channel, mina, receive } = await start();
    const [open, closed] = [sim.guild.addRole('open', { mentionable: true }), sim.guild.addRole('closed')];
    const content = `@everyone <@&${open.id}> <@&${closed.id}> <@${mina.id}>`;
    const pinged = () => sim.channel.messages.at(-1)!.pinged;
    const all = { everyone: true, roles: [open.id, closed.id], users: [mina.id] };

    await channel.send(content);
    assert.deepEqual(pinged(), all);
    const careful = await channel.send({ content, allowedMentions: { roles: [closed.id] } });
    assert.deepEqual(pinged(), { everyone: false, roles: [closed.id], users: [] });
    await careful.edit(content);
    assert.deepEqual(pinged(), all, 'an edit parses again with the defaults');
    await (await receive(() => mina.run('/x', {}, { force: true }))).interaction.reply(content);
    assert.deepEqual(pinged(), { everyone: false, roles: [], users: [mina.id] });
    sim.channel.overwrite(sim.bot, { deny: ['MentionEveryone'] });
    await channel.send(content);
    assert.deepEqual(pinged(), { everyone: false, roles: [open.id], users: [mina.id] });
  });

  test('an edit keeps what it omits, and only the files that it lists', async assert => {
    const { sim, channel } = await start();
    const file = (name: string) => ({ name, attachment: Buffer.from(name) });
    const sent = await channel.send({
      content: 'a',
      embeds: [{ image: { url: 'attachment://a.png' } }],
      files: [file('a.png'), file('b.png')],
    });
    await sent.edit({ content: 'b' });
    assert.strictEqual(sim.channel.messages[0].files.length, 2);
    await sent.edit({ attachments: [sent.attachments.first()], files: [file('c.png')] });
    const [{ content, embeds, files }] = sim.channel.messages;
    assert.deepEqual(
      [content, embeds[0].image?.url, files.map(({ name }) => name)],
      ['b', files[0].url, ['a.png', 'c.png']],
    );
  });

  test('a text exchange gets the replies that are meant for it', async assert => {
    const { sim, client, channel, mina } = await start();
    client.on(Events.MessageCreate, message => message.author.bot || message.reply(`re ${message.content}`));
    const replies = await Promise.all([mina.say('a'), mina.say('b'), sim.member('omar').say('c')]);
    assert.deepEqual(
      replies.map(reply => reply.content),
      ['re a', 're b', 're c'],
    );

    client.removeAllListeners(Events.MessageCreate);
    const [command] = [mina.say('!buy')];
    await channel.send({ content: 'Which?', reply: { messageReference: command.id } });
    const answer = mina.say('tea');
    await channel.send({ content: 'Bought', reply: { messageReference: command.id } });
    assert.deepEqual([(await command).content, (await answer).content], ['Which?', 'Bought']);
  });

  test("a wait for a text reply tells of the bot's refused attempt", async assert => {
    const { channel, mina } = await start({ waitTimeout: 50 });
    const said = mina.say('!long');
    await refusalOf(channel.send(long(2001)));
    await assert.rejects(said.reply(), /Discord refused its POST with .*2000 or fewer/);
  });

  test('history pages newest first', async assert => {
    const { sim, channel } = await start();
    const ids = sim.channel.seed(250).map(message => message.id);
    const page = async options =>
      [...(await channel.messages.fetch(options)).keys()].map(id => ids.indexOf(id));
    assert.strictEqual((await page({})).length, 50);
    assert.deepEqual(await page({ limit: 2 }), [249, 248]);
    assert.deepEqual(await page({ limit: 2, before: ids[100] }), [99, 98]);
    assert.deepEqual(await page({ limit: 2, after: ids[100] }), [102, 101]);
    assert.deepEqual(await page({ limit: 3, around: ids[100] }), [101, 100, 99]);
    assert.strictEqual(await refusalOf(page({ limit: 101 })), 50035);
    sim.channel.overwrite(sim.bot, { deny: ['ReadMessageHistory'] });
    assert.deepEqual(await page({}), []);
  });

  test('bulk delete takes 2 to 100 messages of under 14 days, or none', async assert => {
    const { sim, client, channel } = await start();
    const [old] = sim.channel.seed(1, { age: 14 * DAY + 1000 });
    const fresh = sim.channel.seed(101).map(message => message.id);
    const remove = messages =>
      refusalOf(client.rest.post(`/channels/${channel.id}/messages/bulk-delete`, { body: { messages } }));
    assert.deepEqual(
      [
        await remove([fresh[0]]),
        await remove(fresh),
        await remove([fresh[0], fresh[0]]),
        await remove([fresh[0], old.id]),
      ],
      [50016, 50016, 50035, 50034],
    );
    assert.strictEqual(sim.channel.messages.length, 102);
    assert.deepEqual([await remove(fresh.slice(1)), sim.channel.messages.length], ['accepted', 2]);
  });

  test("the bot's permissions are enforced", async assert => {
    const { sim, channel, mina } = await start();
    const { id } = mina.say('hers');
    const attempts = {
      ViewChannel: [() => channel.send('a'), 50001],
      SendMessages: [() => channel.send('a'), 50013],
      AttachFiles: [() => channel.send({ files: [Buffer.from('a')] }), 50013],
      EmbedLinks: [() => channel.send({ embeds: [{ title: 'a' }] }), 50006],
      ReadMessageHistory: [() => channel.send({ content: 'a', reply: { messageReference: id } }), 160002],
      AddReactions: [() => channel.messages.react(id, '👍'), 50013],
      PinMessages: [() => channel.messages.pin(id), 50013],
      ManageMessages: [() => channel.messages.delete(id), 50013],
    };
    assert.strictEqual(await refusalOf(channel.messages.edit(id, 'mine')), 50005);
    for (const [permission, [attempt, code]] of Object.entries(attempts)) {
      sim.channel.overwrite(sim.bot, { deny: [permission] });
      const denied = await refusalOf(attempt());
      sim.channel.overwrite(sim.bot, {});
      assert.deepEqual([denied, await refusalOf(attempt())], [code, 'accepted'], permission);
    }
  });

  test('a DM needs a willing person and a shared guild', async assert => {
    const { sim, client, mina } = await start();
    const send = person => refusalOf(client.users.send(person.id, 'hello'));
    assert.deepEqual(
      [
        await send(mina),
        await send(sim.member('omar', { acceptsDms: false })),
        await send(sim.visitor('sam')),
      ],
      ['accepted', 50007, 50278],
    );
    assert.strictEqual((await mina.dm.channel.waitForMessage()).content, 'hello');
  });

  test('an enforced nonce gives the first message again, for a few minutes', async assert => {
    const { sim, channel } = await start();
    const send = async () => (await channel.send({ content: 'once', nonce: 'n', enforceNonce: true })).id;
    const first = await send();
    assert.strictEqual(await send(), first);
    sim.clock.advance(10 * 60_000);
    assert.notStrictEqual(await send(), first);
  });

  test('people edit, delete and react, and the bot hears it', async assert => {
    const { sim, client, mina } = await start(
      {},
      { intents: ['Guilds', 'GuildMessages', 'MessageContent', 'GuildMessageReactions'] },
    );
    const heard = async (event, act) => (await Promise.all([once(client, event), Promise.resolve(act())]))[0];
    const said = mina.say('one');
    const emoji = sim.guild.addEmoji('tea');
    assert.strictEqual((await heard(Events.MessageUpdate, () => mina.edit(said, 'two')))[1].content, 'two');
    const [reaction] = await heard(Events.MessageReactionAdd, () => mina.react(said, `<:tea:${emoji.id}>`));
    assert.deepEqual([reaction.emoji.id, [...(await reaction.users.fetch()).keys()]], [emoji.id, [mina.id]]);
    assert.strictEqual(
      (await heard(Events.MessageReactionRemove, () => mina.unreact(said, `tea:${emoji.id}`)))[0].count,
      0,
    );
    assert.throws(() => mina.react(said, 'thumbs'), /Unknown Emoji/);
    assert.throws(() => sim.member('omar').edit(said, 'x'), /cannot edit/);
    assert.strictEqual((await heard(Events.MessageDelete, () => mina.delete(said)))[0].id, said.id);
  });

  test('the bot manages only members and roles below its own', async assert => {
    const { sim, client, mina } = await start();
    const { members } = client.guilds.cache.first()!;
    const [low, high] = [sim.guild.addRole('low'), sim.guild.addRole('high', { position: 2000 })];
    const give = role => refusalOf(members.addRole({ user: mina.id, role: role.id }));
    assert.deepEqual([await give(low), await give(high), mina.roles], ['accepted', 50013, ['low']]);
    assert.strictEqual(await refusalOf(members.kick(sim.member('owner').id)), 50013);
    await members.ban(mina.id);
    assert.strictEqual(await refusalOf(members.fetch({ user: mina.id, force: true })), 10007);
    assert.throws(() => mina.join(), /banned/);
  });
});
