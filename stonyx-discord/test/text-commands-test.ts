import { createHook } from 'node:async_hooks';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { defineCommand, hasPermissions, option, usage } from '@stonyx/discord';
import QUnit from 'qunit';
import sinon from 'sinon';
import { bootError, finished, gate, startBot } from './support/bot.ts';

const { module, test } = QUnit;
const show = value =>
  Array.isArray(value)
    ? value.map(show).join('+')
    : (value?.displayName ?? value?.name ?? value?.content ?? value);
const command = (more = {}) =>
  defineCommand({
    description: 'Test',
    text: true,
    run: ctx => ctx.reply([ctx.command.name, ...Object.values(ctx.options).map(show)].join('|')),
    ...more,
  });
const buy = (text = {}) =>
  command({
    text: { aliases: ['b'], ...text },
    options: {
      item: option.string('What to buy', { required: true }),
      count: option.integer('How many', { min: 1, max: 9, default: 1 }),
    },
  });
const start = (commands, settings = {}) => startBot({ commands, settings: { prefix: '!', ...settings } });
const said = async (person, text, options?) => (await person.say(text, options)).content;

module('invocation', () => {
  test('one definition answers a slash command, a prefix, a mention and an alias, in any case', async assert => {
    const { mina, discord } = await start({
      buy: buy(),
      shop: command({ subcommands: { list: command({ text: { aliases: ['ls'] } }) } }),
    });
    assert.strictEqual((await mina.run('/buy item:tea count:2')).content, 'buy|tea|2');
    for (const text of [
      '!buy tea 2',
      '!BUY tea 2',
      '! B\u00a0tea\n2',
      `<@${discord.bot.id}> buy tea 2`,
      `<@!${discord.bot.id}>buy tea 2`,
    ])
      assert.strictEqual(await said(mina, text), 'buy|tea|2', text);
    assert.strictEqual(await said(mina, '!Shop LS'), 'shop list');
  });

  test('with no prefix a mention works, without the content intent', async assert => {
    const { mina, discord } = await startBot({ commands: { buy: buy() } });
    const name = discord.bot.name;
    assert.strictEqual(
      await said(mina, `<@${discord.bot.id}> buy`),
      `\`item\` is missing: expected text.\nUsage: \`@${name} buy <item> [count]\``,
    );
  });

  test('a prefix that is a word needs a space after it', async assert => {
    const { mina, discord } = await start({ her: command() }, { prefix: 'Bot ' });
    mina.say('bother');
    assert.strictEqual(await said(mina, 'BOT her'), 'her');
    assert.strictEqual(discord.requestsTo(/^POST/).length, 1);
  });

  test('a message that is not a command costs no request and no disk read', async assert => {
    const { mina, discord } = await start({ buy: buy(), quiet: command({ text: false }) });
    discord.clearRequests();
    const resources = new Set();
    const hook = createHook({ init: (_id, type) => resources.add(type) }).enable();
    const spies = ['openSync', 'readFileSync', 'statSync', 'existsSync'].map(name => sinon.spy(fs, name));
    syncBuiltinESMExports();
    for (const text of ['hello', '!', '!nothing', '!quiet', `hey <@${discord.bot.id}> buy tea`, '!__proto__'])
      mina.say(text);
    discord.member('robot', { bot: true }).say('!buy tea');
    mina.say('!buy tea', { webhook: true });
    await discord.gateway.flush();
    hook.disable();
    const reads = spies
      .flatMap(spy => spy.args.map(([path]) => String(path)))
      .filter(path => !path.includes('node_modules'));
    sinon.restore();
    syncBuiltinESMExports();
    assert.deepEqual(
      [discord.requests, reads, [...resources].filter(type => /^(FS|FILE)/.test(type))],
      [[], [], []],
    );
  });

  test('a text-only command is not registered, and two commands cannot share a word', async assert => {
    const { mina, discord } = await start({
      Secret: command({ slash: false, text: undefined, description: undefined }),
    });
    assert.deepEqual([await said(mina, '!secret'), discord.commands.list()], ['secret', []]);
    assert.true(
      /b\.js and .*buy\.js both define the text command "b"/.test(
        (await bootError({ commands: { b: command(), buy: buy() } })).message,
      ),
    );
  });

  test('a slash command whose subcommands are all text-only fails at load', async assert => {
    const group = defineCommand({ description: 'Group', subcommands: { one: { slash: false, run() {} } } });
    assert.true(
      /group\.js: .* only text subcommands/.test((await bootError({ commands: { group } })).message),
    );
  });

  test('a command with subcommands runs bare only with a handler of its own', async assert => {
    const subcommands = { list: command() };
    const { mina } = await start({
      shop: command({ subcommands }),
      bank: command({ subcommands, run: undefined }),
    });
    assert.strictEqual(await said(mina, '!shop'), 'shop');
    assert.strictEqual(await said(mina, '!shop lsit'), '`!shop` needs one of: `list`.');
    assert.strictEqual(await said(mina, '!bank'), '`!bank` needs one of: `list`.');
  });

  test('a private reply goes by direct message, and never to the channel', async assert => {
    const late = async ctx => {
      await ctx.reply('Working');
      await ctx.edit({ content: 'Secret', ephemeral: true });
    };
    const twice = ctx => ctx.reply('Secret').then(() => ctx.edit('Secret, edited'));
    const { mina, discord } = await start({
      token: command({ ephemeral: true, run: twice }),
      late: command({ run: late }),
      open: command({ ephemeral: true, text: { ephemeral: false } }),
    });
    const shy = discord.member('shy', { acceptsDms: false });
    for (const [person, line] of [
      [mina, '!token'],
      [mina, '!late'],
      [mina, '!open'],
      [shy, '!token'],
    ])
      await finished(person.say(line));
    const fromBot = ({ messages }) =>
      messages.filter(({ author }) => author.bot).map(({ content }) => content.split('.')[0]);
    assert.deepEqual(fromBot(mina.dm.channel), ['Secret, edited', 'Secret']);
    assert.deepEqual(fromBot(discord.channel), [
      'Answered privately',
      'Working',
      'Answered privately',
      'open',
      'The answer is private, and I cannot message you',
    ]);
  });

  test('the bot answers where it may not read history', async assert => {
    const { mina, discord } = await start({ buy: buy() });
    discord.channel.overwrite(discord.bot, { deny: ['ReadMessageHistory'] });
    assert.strictEqual(await said(mina, '!buy tea'), 'buy|tea|1');
  });
});

module('arguments', () => {
  test('phone quotes group words, and an open quote gets the usage', async assert => {
    const { mina } = await start({ buy: buy() });
    for (const [text, item] of [
      ['“green tea”', 'green tea'],
      ['«green tea»', 'green tea'],
      ['“green tea “', 'green tea '],
      ['chef’s', 'chef’s'],
      ['"a “b” c"', 'a “b” c'],
    ])
      assert.strictEqual(await said(mina, `!buy ${text} 2`), `buy|${item}|2`);
    assert.strictEqual(
      await said(mina, '!buy "green tea 2'),
      '`count` cannot be `tea`: expected a whole number from 1 to 9.\nUsage: `!buy <item> [count]`',
    );
  });

  test('mentions and raw ids resolve, and attachments take no word', async assert => {
    const options = usage(
      '<user:user> <file:attachment> <member:member> <role:role> <channel:channel> <message:message>',
    );
    const { mina, discord } = await start({ it: command({ options }) });
    const [sam, stranger, role, { channel, guild }] = [
      discord.member('sam'),
      discord.visitor('kim'),
      discord.guild.addRole('Staff'),
      discord,
    ];
    const { id } = mina.say('hello');
    const files = [{ name: 'a.txt', data: 'a' }];
    const link = `https://discord.com/channels/${guild.id}/${channel.id}/${id}`;
    for (const text of [
      `${stranger.id} ${sam.id} ${role.id} ${channel.id} ${id}`,
      `<@${stranger.id}> <@!${sam.id}> <@&${role.id}> <#${channel.id}> ${link}`,
    ])
      assert.strictEqual(await said(mina, `!it ${text}`, { files }), 'it|kim|a.txt|sam|Staff|general|hello');
    assert.true((await said(mina, `!it ${sam.id}`)).startsWith('`file` is missing'));
    assert.true(
      (await said(mina, `!it ${sam.id} ${stranger.id}`, { files })).startsWith('`member` cannot be'),
    );
    assert.true((await said(mina, `!it ${role.id}`, { files })).startsWith('`user` cannot be'));
  });

  test('an id does not reach a channel or message that the user cannot see', async assert => {
    const { mina, discord } = await start({
      room: command({ options: usage('<room:channel>') }),
      quote: command({ options: usage('<it:message>') }),
    });
    const [hidden, foreign] = [discord.guild.addChannel('hidden'), discord.addGuild('Other').channel];
    hidden.overwrite(mina, { deny: ['ViewChannel'] });
    for (const channel of [hidden, foreign]) {
      channel.seed(1);
      assert.true((await said(mina, `!room ${channel.id}`)).includes('cannot be'));
      assert.true((await said(mina, `!quote ${channel.id}-${channel.messages[0].id}`)).includes('cannot be'));
    }
    assert.true(
      (await said(discord.member('sam'), `!quote ${hidden.id}-${hidden.messages[0].id}`)).startsWith(
        'quote|',
      ),
    );
  });

  test('text echoed in an error neither pings nor breaks out of its code span', async assert => {
    const { mina } = await start({ buy: buy() });
    const reply = await mina.say(`!buy tea "\`\`\` @everyone <@${mina.id}>\n# **big** ${'x'.repeat(1500)}"`);
    const [first, ...others] = reply.content.split('\n');
    assert.deepEqual([first.split('`').length, others.length, reply.content.length < 250], [5, 1, true]);
    assert.deepEqual(reply.pinged, { everyone: false, roles: [], users: [] });
  });

  test('an unknown command gets the nearest that the user may run, when that is switched on', async assert => {
    const { mina, discord } = await start(
      { buy: buy(), purge: command({ guards: [hasPermissions('BanMembers')] }) },
      { suggestCommands: true },
    );
    mina.say('!!!');
    assert.strictEqual(await said(mina, '!bui tea'), 'There is no command `bui`. Did you mean `!buy`?');
    assert.strictEqual(await said(mina, '!purg'), 'There is no command `purg`.');
    assert.strictEqual(discord.requestsTo(/^POST/).length, 2);
  });
});

module('prompts', () => {
  test('the bot asks that user for what is missing, in its own words, until it fits', async assert => {
    const options = {
      item: option.string('Item', { required: true, prompt: 'Which tea?' }),
      count: option.integer('Count', { required: true, prompt: true }),
    };
    const { mina, discord } = await start({ buy: command({ options }) });
    assert.true((await said(mina, '!buy')).startsWith('Which tea?\n'));
    discord.member('sam').say('coffee');
    mina.in(discord.guild.addChannel('other')).say('cocoa');
    mina.say('green tea');
    await discord.channel.waitForMessage('What should `count` be?');
    mina.say('2x');
    await discord.channel.waitForMessage('`count` cannot be `2x`');
    mina.say('2');
    assert.strictEqual((await discord.channel.waitForMessage('buy|')).content, 'buy|green tea|2');
  });

  test('it ends on cancel, on the retry limit, on the timeout and on another command', async assert => {
    const { mina, discord } = await start({
      buy: buy({ prompt: { attempts: 1 } }),
      quick: command({ options: usage('<item>'), text: { prompt: { timeout: 50 } } }),
    });
    const endOf = async (text, answer?) => {
      const exchange = mina.say(text);
      await exchange;
      if (answer) mina.say(answer);
      return (await finished(exchange)).detail;
    };
    assert.strictEqual(await endOf('!buy', 'CANCEL'), 'Cancelled.');
    assert.true((await endOf('!buy tea x', 'y')).endsWith('Usage: `!buy <item> [count]`'));
    assert.true((await endOf('!quick')).startsWith('No answer came in time'));
    await endOf('!buy', '!buy tea');
    assert.strictEqual((await discord.channel.waitForMessage('buy|')).content, 'buy|tea|1');
  });

  test('without the content intent it waits for a reply to the question, and can ask for a file', async assert => {
    const { mina, discord } = await startBot({
      commands: { scan: command({ options: usage('<file:attachment>'), text: { prompt: true } }) },
    });
    const question = await mina.say(`<@${discord.bot.id}> scan`);
    mina.say('unrelated talk');
    mina.say(`<@${discord.bot.id}>`, { replyTo: question, files: [{ name: 'a.txt', data: 'a' }] });
    assert.strictEqual((await discord.channel.waitForMessage('scan|')).content, 'scan|a.txt');
  });

  test('shutting down does not wait for an open question', async assert => {
    const { mina, bot, problems } = await start({ buy: buy({ prompt: true }) });
    await mina.say('!buy');
    await bot.close();
    assert.deepEqual(problems(), []);
  });
});

module('help', () => {
  const commands = {
    'shop/buy': buy(),
    'admin/ban': command({ guards: [hasPermissions('BanMembers')] }),
    'admin/kick': command({ defaultPermissions: ['BanMembers'] }),
    secret: command({ hidden: true }),
  };

  test('it lists by category what that user may run', async assert => {
    const { mina, discord } = await start(commands, { help: true });
    const listed = await mina.run('/help');
    assert.true(listed.ephemeral && listed.text.includes('**Shop**\n`/buy <item> [count]` Test'));
    assert.false(/ban|kick|secret|Admin/.test(listed.text));
    const { text } = await discord.member('mod', { permissions: ['BanMembers'] }).say('!help');
    assert.true(text.includes('**Admin**\n`!ban` Test\n`!kick` Test'));
    assert.deepEqual(
      (await mina.autocomplete('/help', { topic: 'B' })).map(({ value }) => value),
      ['buy'],
    );
  });

  test('it explains one command, by name or alias, and hides the others', async assert => {
    const { mina } = await start(commands, { help: true });
    assert.true(
      (await mina.say('!help B')).text.includes(
        '- `count`: How many (a whole number from 1 to 9). Default: `1`.',
      ),
    );
    assert.true((await mina.say('!help shop')).text.includes('**Shop**'));
    assert.true((await said(mina, '!help kick')).startsWith('There is no command `kick`.'));
  });

  test('it pages, for the user who asked', async assert => {
    const many = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`n${index + 10}`, command()]));
    const { mina, discord } = await start(many, { help: true });
    const first = await mina.say('!help');
    assert.true((await discord.member('sam').click(first, 'Next')).content.startsWith('Only the person'));
    const second = await mina.click(first, 'Next');
    assert.deepEqual([second.embeds[0].footer.text, second.text.includes('`!n21`')], ['Page 2 of 3', true]);
    assert.strictEqual((await mina.run('/help topic:99')).embeds[0].footer.text, 'Page 3 of 3');
  });

  test("it is opt-in, and the app's own help wins", async assert => {
    assert.deepEqual(
      Object.values((await start({ buy: buy() })).discord.commands.list()).map(({ name }) => name),
      ['buy'],
    );
    const { mina } = await start({ help: command() }, { help: true });
    assert.strictEqual(await said(mina, '!help'), 'help');
  });
});

module('prompts at shutdown', () => {
  test('an open question ends with the reason, and no new one is asked', async assert => {
    const [entered, release] = [gate(), gate()];
    const asking = guards =>
      defineCommand({
        description: 'Test',
        text: true,
        guards,
        options: { item: option.string('Item', { required: true, prompt: 'Which?' }) },
        run: ctx => ctx.reply('Ran'),
      });
    const slow = () => {
      entered.open();
      return release.opened.then(() => true);
    };
    const { bot, mina, discord } = await startBot({
      commands: { now: asking([]), later: asking([slow]) },
      settings: { prefix: '!' },
    });
    await mina.say('!now');
    discord.member('sam').say('!later');
    await entered.opened;
    const closing = bot.close();
    release.open();
    await closing;
    const said = discord.channel.messages.map(({ content }) => /Which|restarting/.exec(content)?.[0]);
    assert.deepEqual(said.filter(Boolean), ['Which', 'restarting', 'restarting']);
  });
});
