// Commands in places that Discord does not describe at login.
import { defineCommand, hasPermissions, hasRole, inChannel, inGuild, option } from '@stonyx/discord';
import { SlashCommandBuilder } from '@stonyx/discord/base';
import QUnit from 'qunit';
import { buttons, startBot, startSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const ABSENT = 'The bot is not in this server, so this cannot work here.';
const command = (more = {}) => defineCommand({ description: 'Test', run: ctx => ctx.reply('Ran'), ...more });
const adult = (more = {}) =>
  command({
    nsfw: true,
    components: { more: ctx => ctx.reply('More') },
    run: ctx => ctx.reply({ content: 'Ran', components: buttons('more') }),
    ...more,
  });

async function withoutTheBot(commands, settings = {}) {
  const discord = await startSimulator({ integrationTypes: [0, 1] });
  const guild = discord.addGuild('Elsewhere', { withBot: false });
  const app = await startBot({ discord, commands, settings });
  const sam = discord.member('sam', { guild, installedApp: true, permissions: ['Administrator'] });
  return { ...app, guild, sam };
}

module('a server without the bot', () => {
  test('a command that needs the bot there says so', async assert => {
    const run = ctx => ctx.reply(ctx.guild.name);
    const commands = {
      contexts: command({ contexts: ['guild'], run }),
      permissions: command({ defaultPermissions: ['BanMembers'], run }),
      builder: {
        data: new SlashCommandBuilder().setName('builder').setDescription('Test').setContexts(0),
        execute: interaction => interaction.reply(interaction.guild.name),
      },
      guard: command({ guards: [inGuild] }),
      role: command({ guards: [hasRole('Staff')] }),
      allowed: command({ guards: [hasPermissions('BanMembers')] }),
      channel: command({ guards: [inChannel('general')] }),
    };
    const { sam, mina, problems } = await withoutTheBot(commands);
    for (const name of Object.keys(commands))
      assert.strictEqual((await sam.run(`/${name}`)).content, ABSENT, name);
    assert.deepEqual([(await mina.run('/contexts')).content, problems()], ['Workshop', []]);
  });

  test('so does an option that only the bot could look up', async assert => {
    const custom = option.custom({ from: option.member, expected: 'a friend', parse: member => member.id });
    const options = {
      member: option.member('A'),
      role: option.role('A'),
      channel: option.channel('A'),
      members: option.member('A', { many: true }),
      custom: custom('A'),
      user: option.user('A'),
      url: option.url('A'),
    };
    const { sam, guild } = await withoutTheBot({ pick: command({ options }) });
    const given = {
      member: sam,
      role: guild.addRole('Staff'),
      channel: guild.channel,
      members: sam.id,
      custom: sam,
    };
    for (const [name, value] of Object.entries(given))
      assert.strictEqual((await sam.run('/pick', { [name]: value })).content, ABSENT, name);
    assert.strictEqual((await sam.run('/pick', { user: sam })).content, 'Ran');
    assert.true((await sam.run('/pick', { url: 'no' })).content.includes('`no`'));
  });

  test('a command that needs no bot, or asks for user installs, runs', async assert => {
    const { sam } = await withoutTheBot({
      plain: command(),
      meant: command({ contexts: ['guild'], integrationTypes: ['guild', 'user'] }),
    });
    for (const name of ['/plain', '/meant']) assert.strictEqual((await sam.run(name)).content, 'Ran');
  });

  test('discord.integrationTypes is the default for commands that set none', async assert => {
    const commands = { plain: command(), own: command({ integrationTypes: ['user'] }) };
    const { discord } = await withoutTheBot(commands, { integrationTypes: ['guild'] });
    const installs = () =>
      Object.fromEntries(discord.commands.list().map(each => [each.name, each.integration_types]));
    assert.deepEqual(installs(), { plain: [0], own: [1] });
    await startBot({ discord, commands, settings: { integrationTypes: 'Guild, user' } });
    assert.deepEqual(installs(), { plain: [0, 1], own: [1] });
  });
});

module('threads', () => {
  test("inChannel matches a thread by its id or its parent, and never by the thread's name", async assert => {
    const discord = await startSimulator();
    const inHelp = discord.guild.addChannel('help').addThread('question');
    const [impostor, chosen] = ['help', 'chosen'].map(name => discord.channel.addThread(name));
    const commands = { ask: command({ guards: [inChannel('help', chosen.id)] }) };
    const { mina } = await startBot({ discord, commands });
    for (const thread of [inHelp, chosen])
      assert.strictEqual((await mina.in(thread).run('/ask')).content, 'Ran');
    assert.true((await mina.in(impostor).run('/ask')).content.startsWith('This only works in'));
  });
});

module('a registered copy that is out of date', () => {
  async function withStaleCopy(more) {
    const discord = await startSimulator({ integrationTypes: [0, 1] });
    const commands = {
      slash: command(more),
      menu: defineCommand({ type: 'user', run: ctx => ctx.reply('Ran'), ...more }),
    };
    discord.commands.overwrite([
      { name: 'slash', description: 'Test' },
      { name: 'menu', type: 2 },
    ]);
    const { mina } = await startBot({ discord, commands, settings: { sync: false } });
    const told = async person => [
      (await person.run('/slash')).content,
      (await person.contextMenu('menu', person)).content,
    ];
    return { discord, mina, told };
  }

  test('contexts still holds', async assert => {
    const { mina, told } = await withStaleCopy({ contexts: ['guild'] });
    assert.deepEqual(await told(mina), ['Ran', 'Ran']);
    assert.deepEqual(await told(mina.dm), Array(2).fill('This only works in a server.'));
  });

  test('nsfw still holds, except where only Discord can tell', async assert => {
    const { discord, mina, told } = await withStaleCopy({ nsfw: true });
    const restricted = discord.guild.addChannel('adult', { nsfw: true });
    const guild = discord.addGuild('Elsewhere', { withBot: false });
    const sam = discord.member('sam', { guild, installedApp: true });
    for (const person of [mina.in(restricted), mina.in(restricted.addThread('talk')), mina.dm, sam])
      assert.deepEqual(await told(person), ['Ran', 'Ran']);
    for (const person of [mina, mina.in(discord.channel.addThread('talk'))])
      for (const answer of await told(person)) assert.true(answer.includes('age-restricted'), answer);
  });

  test("a server's own command has no contexts, so it runs there", async assert => {
    const discord = await startSimulator();
    const commands = { direct: command({ contexts: ['botDM'] }) };
    const { mina } = await startBot({ discord, commands, settings: { devGuildId: discord.guild.id } });
    assert.strictEqual((await mina.run('/direct')).content, 'Ran');
  });
});

module('channels that the bot has not seen', () => {
  test.each('a private thread counts as its parent', ['default', 'lean'], async (assert, cache) => {
    const discord = await startSimulator();
    const support = discord.guild.addChannel('support', { nsfw: true });
    const [ticket, other] = [support, discord.channel].map(parent =>
      parent.addThread('ticket', { private: true }),
    );
    const run = ctx => ctx.reply(ctx.channel.name);
    const commands = {
      named: command({ guards: [inChannel('support')], run }),
      listed: command({ guards: [inChannel(support.id)], run }),
      adult: adult(),
    };
    const { mina } = await startBot({ discord, commands, settings: { cache } });
    for (const name of ['/named', '/listed']) {
      assert.strictEqual((await mina.in(ticket).run(name)).content, 'ticket');
      assert.true((await mina.in(other).run(name)).content.startsWith('This only works in'));
    }
    assert.strictEqual(
      (await mina.in(ticket).click(await mina.in(ticket).run('/adult'), 'more')).content,
      'More',
    );
  });

  test('ctx.channel is there in a direct message', async assert => {
    const where = command({ run: ctx => ctx.reply(ctx.channel.recipientId) });
    const { mina } = await startBot({ commands: { where } });
    assert.strictEqual((await mina.dm.run('/where')).content, mina.id);
  });

  test('only the newest thousand are kept', async assert => {
    const { bot, discord, mina } = await startBot({ commands: { ping: command() } });
    const before = bot.client.channels.cache.size;
    for (let batch = 0; batch < 21; batch++) {
      const threads = Array.from({ length: 50 }, (_, index) =>
        discord.channel.addThread(`${batch} ${index}`, { private: true }),
      );
      await Promise.all(threads.map(thread => mina.in(thread).run('/ping')));
    }
    assert.strictEqual(bot.client.channels.cache.size - before, 1000);
    assert.strictEqual(bot.client.channels.cache.get(discord.channel.id).threads.cache.size, 1000);
  });

  test("an age-restricted command's buttons work wherever Discord let it run, and its text form does not", async assert => {
    const { discord, mina, sam, guild } = await withoutTheBot(
      { adult: adult({ text: true }) },
      { prefix: '!' },
    );
    for (const person of [mina.dm, sam.in(guild.addChannel('adult', { nsfw: true }))])
      assert.strictEqual((await person.click(await person.run('/adult'), 'more')).content, 'More');
    assert.true((await discord.member('lee').dm.say('!adult')).content.includes('age-restricted'));
  });
});
