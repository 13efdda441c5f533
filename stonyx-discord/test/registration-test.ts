import { defineCommand, option } from '@stonyx/discord';
import { SlashCommandBuilder } from '@stonyx/discord/base';
import QUnit from 'qunit';
import sinon from 'sinon';
import { afterTest, bootError, startBot, startSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const command = (more = {}) =>
  defineCommand({ description: 'Test', run: ctx => ctx.reply(JSON.stringify(ctx.options)), ...more });
const names = (discord, guild?) =>
  discord.commands
    .list(guild?.id)
    .map(({ name }) => name)
    .sort();
const writes = discord => discord.requestsTo(/^(PUT|POST|PATCH|DELETE) \/applications/).length;

function inEnvironment(name) {
  const stub = sinon.stub(process, 'env').value({ ...process.env, NODE_ENV: name });
  afterTest(() => stub.restore());
}

const everyField = description => ({
  buy: command({
    description,
    nameLocalizations: { de: 'kaufen', fr: 'buy' },
    descriptionLocalizations: { de: 'Kaufen' },
    defaultPermissions: ['ManageGuild'],
    contexts: ['botDM', 'guild'],
    options: {
      count: option.integer('Count', { min: 0, max: 9, required: false }),
      item: option.string('Item', {
        required: true,
        choices: [{ name: 'Tea', value: 'tea', nameLocalizations: { de: 'Tee' } }],
      }),
      note: option.string('Note', { minLength: 0, autocomplete: () => [] }),
      where: option.channel('Where', { types: [5, 0] }),
    },
  }),
  shop: command({
    nsfw: false,
    integrationTypes: ['guild'],
    subcommands: { stock: command({ subcommands: { add: command() } }) },
  }),
  Menu: defineCommand({ type: 'user', run() {} }),
  old: {
    data: new SlashCommandBuilder().setName('old').setDescription('Old').setDMPermission(false),
    execute() {},
  },
});

module('registration', () => {
  test('it writes on the first boot and on a change, and at no other', async assert => {
    for (const isGlobal of [true, false]) {
      const discord = await startSimulator({ integrationTypes: [0, 1] });
      const settings = { prune: true, guilds: isGlobal ? [] : [discord.guild.id] };
      const stored = () => discord.commands.list(isGlobal ? undefined : discord.guild.id);
      const boot = async commands => {
        const { problems } = await startBot({ discord, commands, settings });
        assert.deepEqual(problems(), []);
        return writes(discord);
      };
      for (let count = 0; count < 5; count++) assert.strictEqual(await boot(everyField('Buy')), 1);
      const ids = stored().map(({ id }) => id);
      assert.strictEqual(await boot(everyField('Buy tea')), 2);
      assert.deepEqual([stored().map(({ id }) => id), discord.commands.creates], [ids, 4]);
      assert.strictEqual(await boot({}), 3);
      assert.deepEqual(stored(), []);
    }
  });

  test('each kind of change is noticed, and so is undoing it', async assert => {
    const discord = await startSimulator({ integrationTypes: [0, 1] });
    const [a, b] = [option.integer('A'), option.integer('B')];
    const changes = [
      { options: { b, a } },
      { options: { a: option.integer('A', { min: 0 }), b } },
      { nameLocalizations: { de: 'es' } },
      { defaultPermissions: [] },
      { contexts: ['guild'] },
      { contexts: ['guild', 'botDM', 'privateChannel'] },
      { integrationTypes: ['user'] },
      { nsfw: true },
    ];
    const boot = more => startBot({ discord, commands: { it: command({ options: { a, b }, ...more }) } });
    await boot({});
    for (const change of changes) {
      discord.clearRequests();
      await boot(change);
      await boot({});
      assert.strictEqual(writes(discord), 2, Object.keys(change)[0]);
    }
  });

  test("a command with no file is reported and kept, and an Activity's entry point survives a prune", async assert => {
    const discord = await startSimulator();
    const [theirs] = discord.commands.overwrite([
      { name: 'theirs', description: 'Theirs', name_localizations: { de: 'ihres' } },
      { name: 'launch', description: 'Launch', type: 4, handler: 2 },
    ]);
    const { problems } = await startBot({ discord, commands: { ours: command() } });
    assert.deepEqual(
      discord.commands.list().find(({ name }) => name === 'theirs'),
      theirs,
    );
    assert.true(/Discord lists \/theirs globally.*--prune/.test(problems().join()));
    await startBot({ discord, commands: { ours: command() }, settings: { prune: true } });
    assert.deepEqual(names(discord), ['launch', 'ours']);
  });

  test('sync: false neither reads nor writes', async assert => {
    const { discord } = await startBot({
      commands: { ours: command() },
      settings: { sync: false, prune: true },
    });
    assert.deepEqual(discord.requestsTo(/commands/), []);
  });

  test('listed servers, a test for each server, and options that differ by server', async assert => {
    const discord = await startSimulator();
    const [cafe, bar] = [discord.addGuild('Cafe'), discord.addGuild('Bar')];
    const guildOptions = async guild => ({
      drink: option.string('Drink', { required: true, choices: [`${guild.name} special`] }),
    });
    const commands = isOpen => ({
      everywhere: command(),
      listed: command({ guilds: [cafe.id] }),
      order: command({ guilds: guild => isOpen(guild.name), guildOptions }),
    });
    await startBot({ discord, commands: commands(name => name !== 'Workshop') });
    assert.deepEqual(
      [undefined, discord.guild, cafe, bar].map(guild => names(discord, guild)),
      [['everywhere'], [], ['listed', 'order'], ['order']],
    );
    assert.strictEqual(
      (await discord.member('sam', { guild: bar }).run('/order', { drink: 'Bar special' })).content,
      '{"drink":"Bar special"}',
    );

    const joined = discord.addGuild('Pub');
    await discord.waitForRequest(`PUT /applications/*/guilds/${joined.id}/commands`);
    assert.strictEqual(discord.commands.list(joined.id)[0].options[0].choices[0].value, 'Pub special');
    await startBot({ discord, commands: commands(name => name === 'Cafe') });
    assert.deepEqual(names(discord, bar), []);
  });

  test("a process leaves the servers of another's shards alone", async assert => {
    const discord = await startSimulator({ shards: 2 });
    const cafe = discord.addGuild('Cafe', { shard: 1 });
    const commands = { order: command({ guilds: guild => guild.name === 'Cafe' }) };
    for (const shards of [[1], [0]])
      await startBot({ discord, commands, settings: { shards, shardCount: 2, serverId: cafe.id } });
    assert.deepEqual(names(discord, cafe), ['order']);
  });

  test('a development guild takes every command, except in production', async assert => {
    const discord = await startSimulator();
    const options = {
      discord,
      commands: { ping: command(), debug: command({ devOnly: true }) },
      settings: { devGuildId: discord.guild.id },
    };
    await startBot(options);
    assert.deepEqual([names(discord), names(discord, discord.guild)], [[], ['debug', 'ping']]);
    inEnvironment('production');
    const { mina } = await startBot(options);
    assert.deepEqual(names(discord), ['ping']);
    assert.strictEqual((await mina.run('/debug')).content, '`/debug` is not available');
  });

  test('the copies that a development guild is left with are reported, and pruned alone', async assert => {
    const discord = await startSimulator();
    const { guild } = discord;
    const commands = { ping: command() };
    await startBot({
      discord,
      commands: { ...commands, other: command() },
      settings: { devGuildId: guild.id },
    });
    for (const settings of [{}, { serverId: guild.id }]) {
      const { log } = await startBot({ discord, commands, settings });
      assert.ok(await log.line(new RegExp(`copies of the global /ping .*--guild ${guild.id} --prune`)));
    }
    assert.deepEqual(names(discord, guild), ['other', 'ping']);

    discord.commands.overwrite([]);
    discord.failNext('PUT /applications/*/commands', { status: 400 });
    await startBot({ discord, commands, settings: { prune: true } });
    assert.deepEqual(names(discord, guild), ['other', 'ping'], 'they stay while there is no global command');
    await (await startBot({ discord, commands, settings: { prune: true } })).log.line(/Removed \/ping/);
    assert.deepEqual([names(discord), names(discord, guild)], [['ping'], ['other']]);
  });

  test('a bot in many servers looks for copies in its development guild alone', async assert => {
    const discord = await startSimulator();
    for (let count = 0; count < 20; count++) discord.addGuild(`Server ${count}`);
    const options = { discord, commands: { ping: command() }, settings: { devGuildId: discord.guild.id } };
    await startBot(options);
    inEnvironment('production');
    discord.clearRequests();
    await (await startBot(options)).log.line(/copies of the global \/ping/);
    assert.strictEqual(discord.requestsTo('GET /applications/*/guilds/*/commands').length, 1);
  });

  test('a translated name that a sibling has too stops the boot', async assert => {
    const named = nameLocalizations => option.string('Text', { nameLocalizations });
    const sub = nameLocalizations => command({ nameLocalizations });
    for (const [fields, expected] of [
      [
        { options: { a: named({ de: 'x' }), b: named({ de: 'x' }) } },
        'options.a.nameLocalizations.de is "x"',
      ],
      [{ options: { a: named({}), b: named({ de: 'a' }) } }, 'options.b.nameLocalizations.de is "a"'],
      [
        { subcommands: { a: sub({ fr: 'x' }), b: sub({ fr: 'x' }) } },
        'subcommands.a.nameLocalizations.fr is "x"',
      ],
    ]) {
      const { message } = await bootError({ commands: { it: command(fields) } });
      assert.true(message.includes(expected), message);
    }
    const options = { a: named({ de: 'x', fr: 'a' }), b: named({ fr: 'x', de: null }) };
    assert.deepEqual((await startBot({ commands: { it: command({ options }) } })).problems(), []);
  });

  test('an application whose interactions go to a web server is named at boot', async assert => {
    const discord = await startSimulator({ interactionsEndpointUrl: 'https://example.com/interactions' });
    const { problems } = await startBot({ discord, commands: { ping: command() } });
    assert.true(problems().join().includes('Interactions Endpoint URL'));
  });

  test('an owner-only command goes to the home server, or is hidden from members', async assert => {
    const commands = { secret: command({ ownerOnly: true }) };
    const { discord } = await startBot({ commands });
    assert.strictEqual(discord.commands.list()[0].default_member_permissions, '0');
    await startBot({ discord, commands, settings: { serverId: discord.guild.id, prune: true } });
    assert.deepEqual([names(discord), names(discord, discord.guild)], [[], ['secret']]);
  });

  test('a server that the bot is not in is explained, and the rest still register', async assert => {
    const { mina, problems } = await startBot({
      commands: { ping: command(), lost: command({ guilds: ['123456789012345678'] }) },
    });
    assert.true(/in server 123456789012345678.*invite the bot/s.test(problems().join()));
    assert.strictEqual((await mina.run('/ping')).content, '{}');
  });
});
