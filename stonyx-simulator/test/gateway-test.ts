import { once } from 'node:events';
import { ApplicationFlags, Events, GatewayIntentBits, Partials } from 'discord.js';
import QUnit from 'qunit';
import { WebSocket } from 'ws';
import { refusalOf, useSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const { Guilds, GuildMessages, GuildMembers, DirectMessages, GuildMessageReactions, MessageContent } =
  GatewayIntentBits;

function collect(client, event: string, pick = value => value) {
  const seen: unknown[] = [];
  client.on(event, (...args) => seen.push(pick(...args)));
  return seen;
}

/** Events arrive in order, so once this one has, the earlier ones have too. */
async function settle(sim, client) {
  const arrival = once(client, Events.GuildRoleCreate);
  sim.guild.addRole('marker');
  await arrival;
}

/** Sends frames on a bare socket, and gives the close code or the first opcode that is no hello or dispatch. */
async function answerTo(sim, ...frames) {
  const socket = new WebSocket(sim.apiUrl.replace('http', 'ws'));
  await once(socket, 'open');
  for (const frame of frames) socket.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
  const answer = await new Promise(resolve => {
    socket.on('close', resolve).on('message', data => {
      const { op } = JSON.parse(data as never);
      if (op !== 10 && op !== 0) resolve(`op ${op}`);
    });
  });
  socket.terminate();
  return answer;
}

module('the gateway', hooks => {
  const { start, simulator, newClient, login } = useSimulator(hooks);

  test('a bot that awaits its login can still listen for ready', async assert => {
    const sim = await simulator();
    const client = newClient(sim);
    await client.login(sim.token);
    assert.false(client.isReady());
    await once(client, Events.ClientReady);
  });

  test('a bad token is refused', async assert => {
    const sim = await simulator();
    assert.strictEqual(await refusalOf(newClient(sim).login('wrong')), 'TokenInvalid');
  });

  test('a privileged intent that is switched off closes with 4014, as the flags foretell', async assert => {
    const sim = await simulator({ privilegedIntents: ['GuildMembers'] });
    const refused = newClient(sim, { intents: [Guilds, MessageContent] });
    const codes = collect(refused, Events.ShardDisconnect, event => event.code);
    await assert.rejects(refused.login(sim.token), /disallowed intents/);
    assert.deepEqual(codes, [4014]);

    const application = await (await login(sim, { intents: [Guilds, GuildMembers] })).application.fetch();
    assert.deepEqual(application.flags.bitfield, ApplicationFlags.GatewayGuildMembersLimited);
    assert.strictEqual(application.owner?.id, sim.member('developer').id);
  });

  test("each misuse of the protocol gets Discord's answer", async assert => {
    const sim = await simulator();
    const identify = (more = {}) => ({ op: 2, d: { token: sim.token, intents: 1, ...more } });
    assert.deepEqual(
      [
        await answerTo(sim, { op: 1, d: null }),
        await answerTo(sim, 'not json'),
        await answerTo(sim, { op: 1, d: 'x'.repeat(5000) }),
        await answerTo(sim, { op: 3, d: {} }),
        await answerTo(sim, identify({ token: 'wrong' })),
        await answerTo(sim, identify(), identify()),
        await answerTo(sim, identify({ shard: [2, 2] })),
        await answerTo(sim, identify({ intents: 1 << 30 })),
        await answerTo(sim, { op: 6, d: { token: sim.token, session_id: 'gone', seq: 1 } }),
      ],
      ['op 11', 4002, 4002, 4003, 4004, 4005, 4010, 4013, 'op 9'],
    );
  });

  test('the identify limit allows one login in five seconds', async assert => {
    const sim = await simulator({ identifyLimit: true });
    const attempt = () => answerTo(sim, { op: 2, d: { token: sim.token, intents: 1 } }, { op: 1, d: null });
    assert.deepEqual([await attempt(), await attempt()], ['op 11', 'op 9']);
    sim.clock.advance(5000);
    assert.deepEqual([await attempt(), sim.gateway.throttled], ['op 11', 1]);
  });

  test('intents decide which events arrive', async assert => {
    const sim = await simulator();
    const partials = [Partials.Channel, Partials.Message, Partials.Reaction];
    const intents = [[], [GuildMessages], [DirectMessages], [GuildMessageReactions], [GuildMembers]];
    const clients = await Promise.all(
      intents.map(more => login(sim, { intents: [Guilds, ...more], partials })),
    );
    const seen = clients.map(client => collect(client, Events.Raw, packet => packet.t));
    const arrivals = clients.map(client => once(client, Events.GuildRoleCreate));

    const mina = sim.member('mina');
    mina.react(mina.say('hello'), '👍');
    mina.dm.say('psst');
    mina.dm.say('psst');
    sim.visitor('sam').join();
    sim.guild.addRole('marker');
    await Promise.all(arrivals);
    assert.deepEqual(
      seen.map(events => events.slice(0, -1)),
      [
        [],
        ['MESSAGE_CREATE'],
        ['MESSAGE_CREATE', 'MESSAGE_CREATE'],
        ['MESSAGE_REACTION_ADD'],
        ['GUILD_MEMBER_ADD'],
      ],
    );
  });

  test('without MessageContent only mentions, DMs and its own messages can be read', async assert => {
    const { sim, client, mina, channel } = await start(
      { privilegedIntents: [] },
      { intents: [Guilds, GuildMessages, DirectMessages], partials: [Partials.Channel] },
    );
    const seen = collect(client, Events.MessageCreate, message => [
      message.content,
      message.attachments.size,
    ]);
    const hidden = mina.say('secret', { files: [{ name: 'a.txt', data: 'a' }] });
    mina.say(`<@${sim.bot.id}> hi`);
    mina.dm.say('direct');
    await settle(sim, client);
    mina.say('answer', { replyTo: await channel.send('own') });
    await settle(sim, client);
    assert.deepEqual(seen, [
      ['', 0],
      [`<@${sim.bot.id}> hi`, 0],
      ['direct', 0],
      ['own', 0],
      ['answer', 0],
    ]);
    assert.strictEqual((await channel.messages.fetch({ message: hidden.id, force: true })).content, '');
  });

  test('messages in a channel that the bot cannot view do not arrive', async assert => {
    const { sim, client, mina } = await start();
    const seen = collect(client, Events.MessageCreate, message => message.content);
    const room = sim.guild.addChannel('room');
    room.overwrite(sim.bot, { deny: ['ViewChannel'] });
    mina.in(room).say('unseen');
    mina.in(sim.guild.addChannel('talk', { type: 11, parent: sim.channel })).say('in a thread');
    await settle(sim, client);
    assert.deepEqual(seen, ['in a thread']);
  });

  test('a resume replays what was missed, but an interaction is not held', async assert => {
    const { sim, client, mina } = await start();
    const seen = collect(client, Events.MessageCreate, message => message.content);
    sim.gateway.drop();
    mina.say('while away');
    assert.throws(() => mina.run('/x', {}, { force: true }), /No bot is connected/);
    await once(client, Events.ShardResume);
    assert.deepEqual([seen, sim.gateway.resumes, sim.gateway.identifies.length], [['while away'], 1, 1]);

    sim.gateway.drop({ code: 4007 });
    // discord.js can hang if it is destroyed in the middle of a login.
    await Promise.all([sim.gateway.connected(), once(client, Events.ShardReady)]);
    assert.deepEqual([sim.gateway.resumes, sim.gateway.identifies.length], [1, 2]);
  });

  test('each shard gets its own guilds, and shard 0 the DMs', async assert => {
    const sim = await simulator({ shards: 2 });
    const far = sim.addGuild('Far', { shard: 1 });
    const second = await login(sim, { shards: [1], shardCount: 2 });
    assert.throws(() => sim.member('mina').dm.run('/x', {}, { force: true }), /serves DMs/);
    const first = await login(sim, { shards: [0], shardCount: 2 });
    assert.deepEqual(
      [first, second].map(client => client.guilds.cache.map(guild => guild.name)),
      [['Workshop'], ['Far']],
    );

    const arrival = once(second, Events.InteractionCreate);
    sim.member('mina', { guild: far }).run('/x', {}, { force: true });
    assert.strictEqual((await arrival)[0].guild.shardId, 1);
    assert.throws(() => sim.addGuild('Nowhere', { shard: 2 }), /no shard 2/);
  });

  test('the bot can join a guild, list members and set its presence', async assert => {
    const { sim, client } = await start({}, { intents: [Guilds, GuildMembers] });
    const joined = once(client, Events.GuildCreate);
    const guild = sim.addGuild('Big');
    for (let index = 0; index < 1500; index++) sim.member(`user${index}`, { guild });
    client.user.setActivity('tea');
    assert.strictEqual((await (await joined)[0].members.fetch()).size, 1502);
    assert.strictEqual(sim.gateway.presence?.activities[0].name, 'tea');
  });

  test('a flood comes from different people, and none of it is kept', async assert => {
    const { sim, client } = await start();
    const authors = collect(client, Events.MessageCreate, message => message.member.id);
    client.on(Events.InteractionCreate, interaction => interaction.reply({ content: 'ok', flags: 64 }));
    await sim.flood({ count: 2500 });
    await sim.flood({ count: 150, command: '/ping' });
    assert.deepEqual([new Set(authors).size, sim.channel.messages.length], [2500, 0]);
    assert.strictEqual(sim.requestsTo('POST /interactions/*/*/callback').length, 150);
  });

  test('ids can be chosen, once each', async assert => {
    const [guildId, role, channel, person] = [1, 2, 3, 4].map(digit => String(digit).repeat(18));
    const { sim, receive } = await start({ guildId });
    const omar = sim.member('omar', { id: person, roles: [sim.guild.addRole('crew', { id: role })] });
    const room = sim.guild.addChannel('room', { id: channel });
    const { interaction } = await receive(() => omar.in(room).run('/x', {}, { force: true }));
    assert.deepEqual(
      [interaction.guildId, interaction.member.roles.highest.id, interaction.channelId, interaction.user.id],
      [guildId, role, channel, person],
    );
    assert.throws(() => sim.addGuild('Twin', { id: guildId }), /is in use/);
    assert.throws(() => sim.member('sam', { id: '12' }), /not a snowflake/);
    assert.throws(() => sim.member('mina', { id: '5'.repeat(18) }), /already has the id/);
  });

  test('named things have the same ids in every run', async assert => {
    const ids = sim => [sim.guild.id, sim.channel.id, sim.bot.id, sim.member('mina').id];
    const [one, other] = [await simulator(), await simulator()];
    other.member('someone-else');
    assert.deepEqual(ids(one), ids(other));
    assert.true(ids(one).every(id => /^\d{17,19}$/.test(id)));
  });
});
