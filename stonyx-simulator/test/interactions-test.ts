import { MessageFlags, PermissionFlagsBits, Routes } from 'discord.js';
import QUnit from 'qunit';
import { refusalOf, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const option = (type, name, more = {}) => ({ type, name, description: name, ...more });
const command = (name, more = {}) => ({ name, description: name, ...more });
const row = (...components) => ({ type: 1, components });
const button = (custom_id, more = {}) => ({
  type: 2,
  style: 1,
  label: custom_id.toUpperCase(),
  custom_id,
  ...more,
});

module('interactions', hooks => {
  const { start, simulator } = useSimulator(hooks);

  async function pinged(options?) {
    const context = await start(options);
    context.sim.commands.overwrite([command('ping')]);
    return { ...context, ...(await context.receive(() => context.mina.run('/ping'))) };
  }

  test('awaiting a command gives the reply, with its files', async assert => {
    const { exchange, interaction } = await pinged();
    await interaction.reply({
      content: 'Pong',
      files: [{ name: 'a b.bin', attachment: Buffer.from([0, 255]) }],
    });
    const reply = await exchange;
    assert.strictEqual(reply.content, 'Pong');
    assert.deepEqual(
      reply.files.map(file => [file.name, [...file.data]]),
      [['a_b.bin', [0, 255]]],
    );
    assert.deepEqual([...new Uint8Array(await (await fetch(reply.files[0].url)).arrayBuffer())], [0, 255]);
  });

  test('every type of option arrives resolved, inside a group', async assert => {
    const { sim, mina, receive } = await start();
    const options = ['text', 'count', 'flag', 'who', 'where', 'role', 'either', 'ratio', 'file'].map(
      (name, index) => option(index + 3, name),
    );
    sim.commands.overwrite([
      command('a', { options: [option(2, 'b', { options: [option(1, 'c', { options })] })] }),
    ]);
    const role = sim.guild.addRole('crew');
    const omar = sim.member('omar', { roles: [role] });
    const { interaction } = await receive(() =>
      mina.run('/a b c text:see http://x.test count:2 flag:TRUE who:@omar where:#general ratio:.5', {
        role,
        either: 'crew',
        file: { name: 'n.txt', data: 'hello' },
      }),
    );
    const got = interaction.options;
    assert.deepEqual([got.getSubcommandGroup(), got.getSubcommand()], ['b', 'c']);
    assert.deepEqual(
      [got.getString('text'), got.getInteger('count'), got.getBoolean('flag'), got.getNumber('ratio')],
      ['see http://x.test', 2, true, 0.5],
    );
    assert.strictEqual(got.getUser('who').id, omar.id);
    assert.true(got.getMember('who').roles.cache.has(role.id));
    assert.deepEqual(
      [got.getChannel('where').name, got.getRole('role').name, got.getMentionable('either').name],
      ['general', 'crew', 'crew'],
    );
    assert.strictEqual(await (await fetch(got.getAttachment('file').url)).text(), 'hello');
  });

  test("what Discord's client would not send is refused at once, unless forced", async assert => {
    const { sim, mina, receive } = await start();
    const options = [
      option(4, 'size', { required: true, max_value: 9 }),
      option(3, 'tone', { choices: [{ name: 'Warm', value: 'warm' }] }),
    ];
    sim.commands.overwrite([
      command('draw', { options }),
      command('ban', { default_member_permissions: '4', contexts: [0] }),
    ]);
    assert.throws(() => mina.run('/drow'), /Did you mean "draw"/);
    assert.throws(() => mina.run('/draw'), /needs the option "size"/);
    assert.throws(() => mina.run('/draw 5'), /Write \/draw size:… tone:…/);
    assert.throws(() => mina.run('/draw size:2x'), /whole number/);
    assert.throws(() => mina.run('/draw size:10'), /9 or less/);
    assert.throws(() => mina.run('/draw size:1 tone:cold'), /one of warm/);
    assert.throws(() => mina.run('/draw sise:1'), /Did you mean "size"/);
    assert.throws(() => mina.run('/ban'), /lack its default permissions/);
    assert.throws(() => sim.member('owner').dm.run('/ban'), /not offered in DMs/);

    const byName = await receive(() => mina.run('/draw size:1 tone:Warm'));
    assert.strictEqual(byName.interaction.options.getString('tone'), 'warm');
    const { interaction } = await receive(() => mina.dm.run('/gone', { size: 10 }, { force: true }));
    assert.deepEqual(
      [interaction.commandName, interaction.options.getInteger('size'), interaction.guildId],
      ['gone', 10, null],
    );
  });

  test('permissions agree with what discord.js computes from roles and overwrites', async assert => {
    const { sim, client, receive } = await start();
    const muted = sim.guild.addRole('muted');
    const crew = sim.guild.addRole('crew', { permissions: ['BanMembers'] });
    const room = sim.guild.addChannel('room');
    const people = [
      sim.member('a', { roles: [muted] }),
      sim.member('b', { roles: [muted, crew] }),
      sim.member('c', { roles: [crew] }),
    ];
    room.overwrite(sim.guild.everyone, { deny: ['AttachFiles'] });
    room.overwrite(muted, { deny: ['SendMessages'] });
    room.overwrite(crew, { allow: ['SendMessages', 'AttachFiles'] });
    room.overwrite(people[2], { deny: ['AttachFiles'] });
    const seen = [];
    for (const person of [...people, sim.member('owner')]) {
      const { interaction } = await receive(() => person.in(room).run('/x', {}, { force: true }));
      assert.strictEqual(
        interaction.memberPermissions.bitfield,
        interaction.channel.permissionsFor(interaction.member).bitfield,
      );
      assert.strictEqual(
        interaction.appPermissions.bitfield,
        interaction.channel.permissionsFor(client.user).bitfield,
      );
      seen.push(
        [PermissionFlagsBits.SendMessages, PermissionFlagsBits.AttachFiles].map(bit =>
          interaction.memberPermissions.has(bit),
        ),
      );
    }
    assert.deepEqual(seen, [
      [false, false],
      [true, true],
      [true, false],
      [true, true],
    ]);
  });

  test('a response after the deadline is an unknown interaction, and the wait says so', async assert => {
    const { sim, exchange, interaction } = await pinged();
    const waiting = exchange.reply();
    sim.clock.advance(30_001);
    await assert.rejects(waiting, /did not respond to \/ping/);
    assert.strictEqual(await refusalOf(interaction.reply('late')), 10062);
  });

  test('the deadline is three seconds unless it is changed', async assert => {
    const { sim, interaction } = await pinged({ responseDeadline: undefined });
    sim.clock.advance(3001);
    assert.strictEqual(await refusalOf(interaction.deferReply()), 10062);
  });

  test('a second acknowledgement is refused, and a refused one spends nothing', async assert => {
    const { exchange, interaction } = await pinged();
    assert.strictEqual(await refusalOf(interaction.reply('x'.repeat(2001))), 50035);
    const outcomes = await Promise.all([
      refusalOf(interaction.deferReply()),
      refusalOf(interaction.reply('both')),
    ]);
    assert.deepEqual(outcomes.map(String).sort(), ['40060', 'accepted']);
    assert.deepEqual(
      exchange.requests.map(request => request.status),
      [400, 204, 400],
    );
  });

  test('a deferral fixes visibility, and every version is kept in order', async assert => {
    const { sim, exchange, interaction } = await pinged();
    await interaction.deferReply();
    await interaction.followUp({ content: 'one', flags: MessageFlags.Ephemeral });
    await interaction.editReply('two');
    const secret = await interaction.followUp({ content: 'three', flags: MessageFlags.Ephemeral });
    assert.deepEqual(
      exchange.history.map(({ content, thinking, ephemeral }) => [content, thinking, ephemeral]),
      [
        ['', true, false],
        ['one', false, false],
        ['two', false, false],
        ['three', false, true],
      ],
    );
    assert.strictEqual((await exchange.reply(/tw/)).content, 'two');
    assert.deepEqual(
      sim.channel.messages.map(message => message.content),
      ['two'],
    );
    assert.strictEqual(await refusalOf(secret.edit('by channel')), 10008);
    await interaction.deleteReply();
    assert.deepEqual(
      exchange.messages.map(message => message.content),
      ['three'],
    );
  });

  test('a token works only after an acknowledgement, and for 15 minutes', async assert => {
    const { sim, client, interaction } = await pinged();
    const edit = () =>
      refusalOf(
        client.rest.patch(Routes.webhookMessage(sim.applicationId, interaction.token), {
          body: { content: 'x' },
          auth: false,
        }),
      );
    assert.strictEqual(await edit(), 10015);
    await interaction.deferReply();
    sim.clock.advance(14 * 60_000);
    assert.strictEqual(await edit(), 'accepted');
    sim.clock.advance(60_001);
    assert.strictEqual(await edit(), 50027);
  });

  test("the attachment limit is the invoking person's", async assert => {
    const { sim, receive } = await start();
    const { interaction } = await receive(() =>
      sim.member('omar', { attachmentSizeLimit: 4 }).run('/x', {}, { force: true }),
    );
    const send = size =>
      refusalOf(interaction.reply({ files: [{ name: 'f', attachment: Buffer.alloc(size) }] }));
    assert.deepEqual([interaction.attachmentSizeLimit, await send(5), await send(4)], [4, 40005, 'accepted']);
  });

  test('buttons and selects carry their message, which an update edits', async assert => {
    const { sim, mina, receive, exchange, interaction } = await pinged();
    const select = { type: 3, custom_id: 'tea', options: [{ label: 'Green', value: 'green' }] };
    await interaction.reply({
      components: [
        row(button('yes'), button('no', { disabled: true })),
        row(select),
        row({ type: 5, custom_id: 'who' }),
      ],
      flags: MessageFlags.Ephemeral,
    });
    const reply = await exchange;
    assert.throws(() => mina.click(reply, 'no'), /disabled/);
    assert.throws(() => mina.click(reply, 'maybe'), /It has "YES", "NO"/);
    assert.throws(() => mina.select(reply, 'tea', 'black'), /does not offer/);
    assert.throws(() => sim.member('omar').click(reply, 'yes'), /ephemeral/);

    assert.deepEqual((await receive(() => mina.select(reply, 'tea', 'Green'))).interaction.values, ['green']);
    assert.strictEqual(
      (await receive(() => mina.select(reply, 'who', [mina]))).interaction.users.first().username,
      'mina',
    );
    const click = await receive(() => mina.click(reply, 'YES'));
    assert.deepEqual(
      [click.interaction.customId, click.interaction.message.interactionMetadata.user.id],
      ['yes', mina.id],
    );
    await click.interaction.update({ content: 'Done', components: [] });
    assert.propContains(await click.exchange, { id: reply.id, content: 'Done', ephemeral: true });
    assert.strictEqual(exchange.messages[0].content, 'Done');
  });

  test("a command's reply names the command, and a follow-up does not", async assert => {
    const { sim, mina, receive } = await start();
    const tea = option(1, 'tea', { options: [option(3, 'kind')] });
    sim.commands.overwrite([command('shop', { options: [option(2, 'buy', { options: [tea] })] })]);
    const { interaction } = await receive(() => mina.run('/shop buy tea kind:green'));
    await interaction.reply('Done');
    const { id, commandName, user } = (await interaction.fetchReply()).interaction;
    assert.deepEqual([id, commandName, user.id], [interaction.id, 'shop buy tea', mina.id]);
    assert.strictEqual((await interaction.followUp('More')).interaction, null);
  });

  test('a modal is filled in by id or label, and cannot answer a modal', async assert => {
    const { mina, receive, exchange, interaction } = await pinged();
    const labelled = (label, component) => ({ type: 18, label, component });
    const options = [
      { label: 'A', value: 'a' },
      { label: 'B', value: 'b' },
    ];
    const form = {
      custom_id: 'form',
      title: 'Form',
      components: [
        row({ type: 4, custom_id: 'old', label: 'Old', style: 1, value: 'kept' }),
        labelled('Your name', { type: 4, custom_id: 'name', style: 1, max_length: 5 }),
        labelled('Pick', { type: 21, custom_id: 'pick', options }),
        labelled('Agree', { type: 23, custom_id: 'agree' }),
        labelled('File', { type: 19, custom_id: 'file' }),
      ],
    };
    await interaction.showModal(form);
    await assert.rejects(exchange.reply(), /with a modal/);
    const modal = await exchange.modal();
    assert.throws(() => mina.submit(modal), /"Your name" is required/);
    assert.throws(() => mina.submit(modal, { name: 'too long' }), /1 to 5/);
    assert.throws(() => mina.submit(modal, { nmae: 'x' }), /Did you mean "name"/);

    const submitted = await receive(() =>
      mina.submit(modal, { 'Your name': 'Mina', pick: 'b', agree: true, file: { name: 'f.txt', data: 'x' } }),
    );
    const { fields, client, id, token } = submitted.interaction;
    assert.deepEqual(
      [
        fields.getTextInputValue('old'),
        fields.getTextInputValue('name'),
        fields.getRadioGroup('pick'),
        fields.getCheckbox('agree'),
        fields.getUploadedFiles('file').first().name,
      ],
      ['kept', 'Mina', 'b', true, 'f.txt'],
    );
    for (const body of [{ type: 9, data: form }, { type: 6 }]) {
      assert.strictEqual(
        await refusalOf(client.rest.post(Routes.interactionCallback(id, token), { body, auth: false })),
        50035,
      );
    }
  });

  test('autocomplete focuses the last option, and takes at most 25 choices of its type', async assert => {
    const { sim, mina, receive } = await start();
    sim.commands.overwrite([
      command('buy', {
        options: [option(3, 'shop', { required: true }), option(3, 'item', { autocomplete: true })],
      }),
    ]);
    const { exchange: choices, interaction } = await receive(() => mina.autocomplete('/buy item:te'));
    assert.propContains(interaction.options.getFocused(true), { name: 'item', value: 'te' });
    const tea = { name: 'Tea', value: 'tea' };
    assert.strictEqual(await refusalOf(interaction.respond(Array(26).fill(tea))), 50035);
    assert.strictEqual(await refusalOf(interaction.respond([{ name: 'One', value: 1 }])), 50035);
    await interaction.respond([tea]);
    assert.deepEqual(await choices, [tea]);
  });

  test('context menus resolve their target, whose content needs no intent', async assert => {
    const { sim, mina, receive } = await start({ privilegedIntents: [] }, { intents: ['Guilds'] });
    sim.commands.overwrite([
      { type: 2, name: 'Look Up' },
      { type: 3, name: 'Look Up' },
    ]);
    const onUser = await receive(() => mina.contextMenu('Look Up', sim.member('omar')));
    const onMessage = await receive(() => mina.contextMenu('Look Up', mina.say('quote me')));
    assert.deepEqual(
      [onUser.interaction.targetMember.user.username, onMessage.interaction.targetMessage.content],
      ['omar', 'quote me'],
    );
  });

  test('an interaction fails at once while no bot is connected', async assert => {
    const sim = await simulator();
    assert.throws(
      () => sim.member('mina').run('/ping'),
      error => error.code === 'NOT_CONNECTED',
    );
  });

  test('a wait that runs out says what the bot did send', async assert => {
    const { exchange, interaction } = await pinged({ waitTimeout: 50 });
    await interaction.reply('Pong');
    await assert.rejects(exchange.reply('Pang'), /a reply with "Pang" to \/ping\. The bot sent "Pong"/);
  });
});
