import { defineCommand, defineGroup, option, Refusal, usage } from '@stonyx/discord';
import { ChannelType, ContextMenuCommandBuilder, SlashCommandBuilder } from '@stonyx/discord/base';
import QUnit from 'qunit';
import { bootError, finished, gate, startBot, stepsOf } from './support/bot.ts';

const { module, test } = QUnit;
const says = (text, more = {}) =>
  defineCommand({ description: 'Test', run: ctx => ctx.reply(text), ...more });
const echoes = options => says('', { options, run: ctx => ctx.reply(JSON.stringify(ctx.options)) });
const POISON = 'throw new Error("A decoy was imported.");';

module('definitions', () => {
  test('every option type arrives as its value', async assert => {
    let seen;
    const types = [
      'string',
      'integer',
      'number',
      'boolean',
      'user',
      'member',
      'channel',
      'role',
      'mentionable',
      'attachment',
      'message',
      'emoji',
      'application',
      'duration',
      'url',
    ];
    const options = Object.fromEntries(types.map(type => [type, option[type]('Test', { required: true })]));
    const { mina, discord } = await startBot({
      commands: {
        all: says('', { options, run: ctx => ctx.reply(String(Object.keys((seen = ctx.options)).length)) }),
      },
    });
    const [role, said] = [discord.guild.addRole('Regular'), mina.say('hello')];
    const reply = await mina.run('/all', {
      string: 'a',
      integer: 0,
      number: 1.5,
      boolean: false,
      user: mina,
      member: mina,
      channel: discord.channel,
      role,
      mentionable: role,
      attachment: { name: 'a.txt', data: 'a' },
      message: said.id,
      emoji: '👍',
      application: discord.applicationId,
      duration: '2m',
      url: 'https://example.com',
    });
    assert.strictEqual(reply.content, '15');
    assert.propContains(seen, { string: 'a', integer: 0, number: 1.5, boolean: false, duration: 120_000 });
    assert.deepEqual(
      [
        seen.user.username,
        seen.member.guild.id,
        seen.channel.name,
        seen.role.name,
        seen.mentionable.name,
        seen.attachment.name,
      ],
      ['mina', discord.guild.id, 'general', 'Regular', 'Regular', 'a.txt'],
    );
    assert.deepEqual(
      [seen.message.content, seen.emoji.text, seen.application.id, seen.url.host],
      ['hello', '👍', discord.applicationId, 'example.com'],
    );
  });

  test('options keep their order, and required ones go first for registration alone', async assert => {
    const draw = echoes({
      maxSize: option.integer('Size', { name: 'max-size', default: 64 }),
      palette: option.string('Colours', {
        required: true,
        choices: ['fire', { name: 'Cold', value: 'ice' }],
      }),
      ids: option.integer('Ids', { many: true }),
    });
    const { mina, discord } = await startBot({ commands: { Draw: draw } });
    assert.deepEqual(
      discord.commands.list()[0].options.map(({ name }) => name),
      ['palette', 'max-size', 'ids'],
    );
    assert.strictEqual(
      (await mina.run('/draw', { palette: 'ice', ids: '1 2' })).content,
      '{"maxSize":64,"palette":"ice","ids":[1,2]}',
    );
  });

  test('values from an out-of-date registration are refused privately', async assert => {
    const buy = echoes({
      count: option.integer('Count', { required: true, max: 9 }),
      wait: option.duration('Wait'),
    });
    const { mina } = await startBot({ commands: { buy } });
    const run = values => mina.run('/buy', values, { force: true });
    assert.propContains(await run({ count: 10 }), {
      content: '`count` cannot be `10`: expected a whole number of at most 9.',
      ephemeral: true,
    });
    assert.true((await run({})).content.startsWith('`count` is missing'));
    assert.true((await run({ count: 1, wait: 'soon' })).content.startsWith('`wait` cannot be `soon`'));
  });

  test('alternative sets and usage strings work as slash commands', async assert => {
    const { mina } = await startBot({
      commands: { go: echoes([usage('<x:integer> <y:integer>'), usage('<home|work>')]) },
    });
    assert.strictEqual((await mina.run('/go x:1 y:2')).content, '{"x":1,"y":2}');
    assert.strictEqual((await mina.run('/go home-or-work:work')).content, '{"work":true}');
    assert.strictEqual((await mina.run('/go x:1')).content, 'Those options do not go together.');
  });

  test('context menus, defined either way, can share a name with a slash command', async assert => {
    const quote = {
      data: new ContextMenuCommandBuilder().setName('Quote it').setType(3),
      execute: each => each.reply(each.targetMessage.content),
    };
    const menu = defineCommand({ name: 'who', type: 'user', run: ctx => ctx.reply(ctx.target.username) });
    const { mina } = await startBot({ commands: { quote, menu, who: says('Slash') } });
    assert.strictEqual((await mina.contextMenu('who', mina)).content, 'mina');
    assert.strictEqual((await mina.contextMenu('Quote it', mina.say('hello'))).content, 'hello');
    assert.strictEqual((await mina.run('/who')).content, 'Slash');
  });

  test('a refusal is reported before its reply is sent', async assert => {
    const { mina, discord } = await startBot({ commands: { shut: says('', { guards: [() => false] }) } });
    const held = discord.holdNext('POST /interactions/*/*/callback');
    const exchange = mina.run('/shut');
    await held.arrived;
    assert.deepEqual(stepsOf(exchange), ['route ok', 'guard refused']);
    held.release();
  });

  test('the pipeline reports each step that it takes', async assert => {
    const all = says('Hi', { guards: [() => true], cooldown: 5, options: usage('[a]') });
    const { mina } = await startBot({ commands: { all }, settings: { auth: () => true } });
    const exchange = mina.run('/all');
    await finished(exchange);
    assert.deepEqual(
      stepsOf(exchange),
      ['route', 'auth', 'guard', 'options', 'cooldown', 'run', 'done'].map(step => `${step} ok`),
    );
  });
});

module('discovery', () => {
  test('declarations, maps, tests and hidden files are never imported', async assert => {
    const decoys = [
      'roll.d.ts',
      'roll.d.mts',
      'roll.js.map',
      'roll.test.js',
      'roll.spec.ts',
      '__tests__/a.js',
      '.DS_Store',
      '._roll.js',
      '_util.js',
    ];
    const commands = {
      roll: says('6'),
      'fun/coin': says('Heads'),
      ...Object.fromEntries(decoys.map(name => [name, POISON])),
    };
    const { bot, problems } = await startBot({ commands });
    assert.deepEqual(Object.keys(bot.commands), ['coin', 'roll']);
    assert.deepEqual(problems(), []);
  });

  test("the discord.js guide's files run unchanged, and once", async assert => {
    const body =
      name => `data: new SlashCommandBuilder().setName('${name}').setDescription('Test'), cooldown: 60,
      async execute(interaction) { await interaction.reply(interaction.client.commands.map(each => each.data.name).join()); }`;
    const { mina, bot, discord, problems } = await startBot({
      commands: {
        'utility/a.cjs': `const { SlashCommandBuilder } = require('discord.js'); module.exports = { ${body('a')} };`,
        'utility/b.js': `import { SlashCommandBuilder } from 'discord.js'; export default { ${body('b')} };`,
        'utility/c.ts': `import { SlashCommandBuilder } from 'discord.js'; export const { data, execute, cooldown } = { ${body('c')} } as any;`,
      },
      events: {
        'ready.cjs': `module.exports = { name: 'ready', once: true, execute(client) { client.greeted = true; } };`,
        'interactionCreate.cjs': `module.exports = { name: 'interactionCreate', execute: i => i.client.commands.get(i.commandName).execute(i) };`,
      },
    });
    for (const name of ['a', 'b', 'c']) {
      assert.strictEqual((await mina.run(`/${name}`)).content, 'a,b,c');
      assert.true((await mina.run(`/${name}`)).content.startsWith('You can use this again'));
    }
    assert.true(bot.client.greeted);
    assert.deepEqual([discord.requestsTo(/webhooks/), problems()], [[], []]);
  });

  test('a definition that cannot work stops the boot, naming the file and the field', async assert => {
    const many = (count, make) =>
      Object.fromEntries(Array.from({ length: count }, (_, index) => [`n${index}`, make(index)]));
    const nested = inner => says('', { subcommands: { inner } });
    const long = () =>
      option.string('Test', {
        choices: Array.from({ length: 25 }, (_, index) => `${index}`.padEnd(100, 'x')),
      });
    for (const [bad, expected] of [
      [says('', { description: undefined }), 'description is missing'],
      [says('', { description: 'x'.repeat(101) }), 'description has 101 characters'],
      [says('', { name: 'Two Words' }), "Set name: 'two-words'"],
      [says('', { options: { maxSize: option.integer('Test') } }), 'options.maxSize.name is "maxSize"'],
      [says('', { options: many(26, () => option.string('Test')) }), 'options has 26 entries'],
      [says('', { options: many(2, long) }), 'Discord allows 8000'],
      [
        says('', { options: { a: option.string('Test', { choices: ['a'], autocomplete: () => [] }) } }),
        'options.a.autocomplete cannot go with choices',
      ],
      [
        says('', { options: { a: option.string('Test', { autocomplete: true }) } }),
        'options.a has nothing to complete it',
      ],
      [says('', { options: { a: option.integer('Test', { min: 0.5 }) } }), 'options.a.min is 0.5'],
      [says('', { options: { a: option.string } }), 'options.a is not an option'],
      [
        says('', { options: [usage('<a:integer>'), usage('<a:user>')] }),
        'differs between the alternative sets',
      ],
      [says('', { nameLocalizations: { en: 'bad' } }), 'Did you mean "en-US"'],
      [says('', { descriptionLocalizations: { de: '' } }), 'descriptionLocalizations.de is missing'],
      [says('', { gaurds: [] }), 'Did you mean "guards"'],
      [says('', { guards: [undefined] }), 'guards[0] is not a function'],
      [says('', { cooldown: { per: 'server', seconds: 1 } }), 'cooldown.per is server'],
      [says('', { run: undefined }), '/bad has no run()'],
      [says('', { contexts: [] }), 'contexts is empty'],
      [says('', { defaultPermissions: ['BanMember'] }), 'Did you mean "BanMembers"'],
      [says('', { guilds: [1] }), 'Put each id in quotes'],
      [says('', { type: 'user', options: usage('<a>') }), 'A context menu cannot have options'],
      [says('', { options: usage('<a>'), subcommands: { a: says('') } }), 'both options and subcommands'],
      [nested(says('', { ownerOnly: true })), 'A subcommand cannot set ownerOnly'],
      [
        nested(nested(nested(says('')))),
        'subcommands.inner.subcommands.inner.subcommands is nested too deep',
      ],
      [defineGroup({ description: 'Test' }), 'a group needs a folder'],
      [{ data: new SlashCommandBuilder().setName('bad'), execute() {} }, 'data.description is missing'],
      [
        { data: new SlashCommandBuilder().setName('bad').setDescription('Test'), text: true, execute() {} },
        'Write run(ctx)',
      ],
    ]) {
      const { code, message } = await bootError({ commands: { bad } });
      assert.true(
        code === 'INVALID_DEFINITION' && /^\S*bad\.js: /.test(message) && message.includes(expected),
        message,
      );
    }
    assert.true(
      (await bootError({ commands: many(101, () => says('')) })).message.includes('one more than the 100'),
    );
  });

  test('two files with one name, and a file that throws, stop the boot with their paths', async assert => {
    const twice = await bootError({ commands: { 'a/ping': says(''), 'b/ping': says('') } });
    assert.true(/a.ping\.js and .*b.ping\.js both define/.test(twice.message));
    const source = "import { usage } from '@stonyx/discord'; usage('<a:intger>');";
    assert.true(
      /bad\.js could not be loaded.*character 4/s.test(
        (await bootError({ commands: { 'bad.js': source } })).message,
      ),
    );
  });
});

module('subcommands', () => {
  const where = ctx => ctx.reply(`${ctx.command.category}: ${ctx.command.name}`);

  test('a folder with a group file is a command, and any other is a category', async assert => {
    const leaf = () => says('', { run: where });
    const { mina, discord } = await startBot({
      commands: {
        'money/shop/index': defineGroup({ description: 'Shop' }),
        'money/shop/buy': leaf(),
        'money/shop/misc/sell': leaf(),
        'money/shop/stock/group': defineGroup({ description: 'Stock', subcommands: { count: leaf() } }),
        'money/shop/stock/add': leaf(),
        'money/shop/old': {
          data: new SlashCommandBuilder().setName('old').setDescription('Old'),
          execute: each => each.reply('Old'),
        },
        'money/pay/index': leaf(),
      },
    });
    assert.deepEqual(
      discord.commands.list().map(({ name }) => name),
      ['pay', 'shop'],
    );
    for (const name of ['shop buy', 'shop sell', 'shop stock add', 'shop stock count', 'pay'])
      assert.strictEqual((await mina.run(`/${name}`)).content, `money: ${name}`);
    assert.strictEqual((await mina.run('/shop old')).content, 'Old');
  });

  test('the most specific handler wins, down to the fallback', async assert => {
    const bare = { description: 'Test' };
    const group = says('group', { subcommands: { own: says('own'), bare } });
    const { mina } = await startBot({
      commands: { top: says('top', { subcommands: { group, bare } }), lone: defineCommand({ ...bare }) },
      settings: { fallback: ctx => ctx.reply(`fallback for ${ctx.command.name}`) },
    });
    const expected = {
      'top group own': 'own',
      'top group bare': 'group',
      'top bare': 'top',
      lone: 'fallback for lone',
      gone: 'fallback for gone',
    };
    for (const [line, content] of Object.entries(expected))
      assert.strictEqual((await mina.run(`/${line}`, {}, { force: true })).content, content);
    const stale = mina.interact({
      type: 2,
      data: { id: mina.id, type: 1, name: 'top', options: [{ type: 1, name: 'removed', options: [] }] },
    });
    assert.strictEqual((await stale).content, 'top');
  });

  test('each level adds its guards, and hooks wrap from the outside in', async assert => {
    const order = [];
    const level = name => ({
      guards: [() => order.push(`guard ${name}`) > 0],
      before: () => order.push(`before ${name}`),
      after: (_ctx, outcome) => order.push(`after ${name} ${outcome.status}`),
    });
    const run = () => Promise.reject(new Refusal('Sold out.'));
    const { guards: auth, before, after } = level('app');
    const { mina, problems } = await startBot({
      commands: {
        shop: says('', { ...level('shop'), subcommands: { buy: says('', { ...level('buy'), run }) } }),
      },
      settings: { auth, before, after },
    });
    const exchange = mina.run('/shop buy');
    await finished(exchange);
    assert.propContains(await exchange, { content: 'Sold out.', ephemeral: true });
    assert.strictEqual(
      order.join(),
      'guard app,guard shop,guard buy,before app,before shop,before buy,after buy refused,after shop refused,after app refused',
    );
    assert.deepEqual(problems(), []);
  });

  test("a builder's subcommands reach its one execute, which may use run(ctx) for text", async assert => {
    const data = new SlashCommandBuilder()
      .setName('room')
      .setDescription('Test')
      .addSubcommand(sub =>
        sub
          .setName('pick')
          .setDescription('Test')
          .addChannelOption(each =>
            each.setName('where').setDescription('Test').addChannelTypes(ChannelType.GuildText),
          ),
      );
    const room = { data, text: true, run: ctx => ctx.reply(`${ctx.command.name} ${ctx.options.where.name}`) };
    const { mina, discord } = await startBot({ commands: { room }, settings: { prefix: '!' } });
    assert.strictEqual(
      (await mina.run('/room pick', { where: discord.channel })).content,
      'room pick general',
    );
    assert.strictEqual((await mina.say(`!room pick <#${discord.channel.id}>`)).content, 'room pick general');
  });
});

module('autocomplete', () => {
  const completes = (autocomplete, more = {}) =>
    says('', {
      options: { item: option.string('Item', { autocomplete }), count: option.integer('Count') },
      ...more,
    });

  test("choices are trimmed to Discord's limits", async assert => {
    const choices = [
      '',
      'x'.repeat(101),
      { name: '😀'.repeat(60), value: 'long name' },
      ...Array.from({ length: 40 }, (_, index) => index),
    ];
    const { mina } = await startBot({ commands: { buy: completes(() => choices) } });
    const offered = await mina.autocomplete('/buy', { item: '' });
    assert.strictEqual(offered.length, 25);
    assert.deepEqual([offered[0].name, offered[1].value], [`${'😀'.repeat(49)}…`, '0']);
  });

  test('the nearest level completes, and sees the other options', async assert => {
    const subcommands = { own: completes(() => ['own']), shared: completes(true) };
    const autocomplete = (typed, ctx) => [`${ctx.focused} ${typed} ${ctx.options.count}`];
    const { mina } = await startBot({ commands: { shop: says('', { autocomplete, subcommands }) } });
    assert.strictEqual((await mina.autocomplete('/shop own', { item: 't' }))[0].value, 'own');
    assert.strictEqual(
      (await mina.autocomplete('/shop shared', { count: 2, item: 't' }))[0].value,
      'item t 2',
    );
  });

  test('it is guarded like the command, and spends no cooldown', async assert => {
    const buy = completes(() => ['secret'], {
      guards: [ctx => ctx.user.username === 'mina'],
      cooldown: 60,
      run: ctx => ctx.reply('Ran'),
    });
    const { mina, discord } = await startBot({ commands: { buy } });
    assert.deepEqual(await discord.member('sam').autocomplete('/buy', { item: '' }), []);
    assert.strictEqual((await mina.autocomplete('/buy', { item: '' })).length, 1);
    assert.strictEqual((await mina.run('/buy')).content, 'Ran');
  });

  test('one that throws or hangs offers nothing, and is logged', async assert => {
    const commands = {
      fails: completes(() => Promise.reject(new Error('Boom'))),
      hangs: completes(() => gate().opened),
    };
    const { mina, log } = await startBot({ commands, settings: { autoDeferAfter: 200 } });
    assert.deepEqual(await mina.autocomplete('/fails', { item: '' }), []);
    assert.deepEqual(await mina.autocomplete('/hangs', { item: '' }), []);
    await Promise.all([log.line(/\/fails failed.*Boom/s), log.line(/\/hangs was too slow/)]);
  });
});
