import QUnit from 'qunit';
import { bootError, finished, startBot, startSimulator } from '../support/bot.ts';
import { answer, data, guideCommand, onInteraction, ran } from './support.ts';

const { module, test } = QUnit;
const BUILDER = "const { SlashCommandBuilder, SlashCommandSubcommandBuilder } = require('discord.js');";
const builder = name => `new SlashCommandBuilder().setName('${name}').setDescription('Test')`;
const names = commands => commands.map(({ name }) => name).sort();
const drop = `module.exports = { ...${data('drop')}, default_member_permissions: 'Administrator',
  run(client, interaction) { ran.push('drop'); return interaction.reply('Dropped'); } };`;
const onMessage = table => `module.exports = (client, message) => {
  if (message.author.bot) return;
  const command = ${table}.get(message.content.slice(1));
  if (command) command.run(client, message, []); };`;

/** Each pattern matches a line, and there are no other lines. */
function assertNamed(assert, lines, patterns) {
  const missed = patterns.filter(pattern => !lines.some(line => pattern.test(line)));
  assert.deepEqual([missed, lines.length], [[], patterns.length], lines.join('\n'));
}

module('what is left of an existing bot', () => {
  test('no message runs a slash command, whether or not its handler can be read', async assert => {
    const { mina, discord, problems } = await startBot({
      commands: { 'drop.cjs': drop },
      events: {
        'messageCreate.cjs': onMessage('client.commands'),
        'help.cjs':
          onInteraction(`if (interaction.isButton()) return interaction.reply(client.commands.get(interaction.customId).name);
          client.slashCommands.get(interaction.commandName).run(client, interaction);`),
      },
    });
    mina.say('!drop');
    await discord.gateway.flush();
    assert.strictEqual(discord.commands.list()[0].default_member_permissions, '8');
    assertNamed(assert, problems(), [
      /messageCreate\.cjs needs a change: .*client\.commands.*additionalDirs/,
    ]);

    const hidden = await startBot({
      commands: { 'drop.cjs': drop },
      events: { 'messageCreate.cjs': onMessage("client['commands']") },
    });
    hidden.mina.say('!drop');
    await hidden.log.line(/found the slash command \/drop.*It was not run/);
    assert.deepEqual(ran, []);
  });

  test('nested tables are filled, and a prefix file with no name takes its own', async assert => {
    const nameless = "exports.run = (client, message) => message.reply('Pong');";
    const { bot, mina, problems } = await startBot({
      commands: { 'ban.cjs': guideCommand('ban'), 'ping.cjs': nameless, 'ping/part.cjs': nameless },
      events: {
        'messageCreate.cjs': onMessage('client.commands'),
        'a.cjs': onInteraction(
          'await client.all.slashCommands.get(interaction.commandName).execute(interaction);',
        ),
      },
      settings: {
        onClient(client) {
          client.all = { slashCommands: new Map() };
          client.commands.set('own', {});
        },
      },
    });
    assert.deepEqual(
      [(await mina.say('!ping')).content, await answer(mina.run('/ban'))],
      ['Pong', 'ban ran'],
    );
    assert.deepEqual([...bot.client.commands.keys()].sort(), ['own', 'ping']);
    assertNamed(assert, problems(), [/part\.cjs was skipped: it has no name/]);
  });

  test('what is switched off does not run, and what is for a test server stays there', async assert => {
    const commands = {
      'a.cjs': guideCommand('a', 'enable: false,'),
      'b.cjs': guideCommand('b', 'conf: { active: false },'),
      'c.cjs': guideCommand('c', 'off: true,'),
      'd.cjs': guideCommand('d', 'meta: { development: true },'),
      'e.cjs': guideCommand('e', 'options: { private: true },'),
      'f.cjs': guideCommand('f', 'options: { devOnly: true },'),
      'g.cjs': guideCommand('g', 'enable: true, testOnly: false,'),
    };
    const events = {
      'ready.cjs': "module.exports = { name: 'ready', enable: false, execute: () => ran.push('ready') };",
      'a.cjs': onInteraction(`const command = client.commands.get(interaction.commandName);
        if (!command.options?.private) await command.execute(interaction);`),
    };
    const { discord, problems } = await startBot({ commands, events });
    assert.deepEqual([names(discord.commands.list()), ran], [['f', 'g'], []]);
    assertNamed(assert, problems(), [
      /a\.cjs was skipped: it is marked enable: false/,
      /b\.cjs was skipped: it is marked active: false/,
      /c\.cjs was skipped: it is marked off: true/,
      /d\.cjs was skipped: it sets development.*DISCORD_DEV_GUILD_ID/,
      /e\.cjs was skipped: it sets private/,
      /f\.cjs needs a change: it sets devOnly, but it is registered/,
      /ready\.cjs was skipped: it is marked enable: false/,
    ]);

    const second = await startSimulator();
    const { NODE_ENV = 'test' } = process.env;
    process.env.NODE_ENV = 'production';
    try {
      const { mina } = await startBot({
        discord: second,
        commands,
        settings: { devGuildId: second.guild.id },
      });
      const global = second.requests.find(({ method, path }) => method === 'PUT' && !path.includes('guilds'));
      assert.deepEqual([names(global.body), await answer(mina.run('/d'))], [['g'], 'd ran']);
    } finally {
      process.env.NODE_ENV = NODE_ENV;
    }
  });

  test('code that registers commands, and tables that the bot cannot fill, are named', async assert => {
    const unused = code => `module.exports = async client => { if (client.isReady()) return; ${code} };`;
    const { mina, log, problems } = await startBot({
      commands: { 'ban.cjs': guideCommand('ban') },
      events: {
        'ready/a.cjs': unused('await client.application?.commands.set([]);'),
        'ready/b.cjs': unused("await require('../../lib/deploy.cjs')();"),
        '../lib/deploy.cjs': 'module.exports = () => rest.put(Routes.applicationCommands(id), { body });',
        'ready/c.cjs': unused('const all = (await client.guilds.fetch(id)).commands; await all.create(one);'),
        'ready/d.cjs': unused("client.commands.set('a', 1); await client.application.commands.fetch();"),
        'e.cjs': onInteraction('client.stuff.get(interaction.commandName)?.execute(interaction);'),
        'f.cjs': onInteraction(
          "client.slashCommands.get('normal' + interaction.commandName)?.execute(interaction);",
        ),
      },
      settings: { onClient: client => (client.stuff = new Map()) },
    });
    assertNamed(assert, problems(), [
      /a\.cjs needs a change: it registers commands, .*Delete that code/,
      /b\.cjs needs a change: it registers commands through .*deploy\.cjs/,
      /c\.cjs needs a change: it registers commands/,
      /e\.cjs needs a change: .*client\.stuff.*Keep your own loader/,
      /f\.cjs needs a change: .*keys that it puts together/,
    ]);
    mina.run('/ban');
    assert.true(/ban\.cjs was left to .*e\.cjs and .*f\.cjs/.test(await log.line(/sees "thinking"/)));
  });

  test('an event may take a context object first, and its slips are laid at its door', async assert => {
    const { mina, discord, problems, log } = await startBot({
      commands: { 'ban.cjs': guideCommand('ban') },
      events: {
        'a.cjs':
          "module.exports = { id: 'messageCreate', exec: ({ db, client }, message) => ran.push(db + message.content + client.isReady()) };",
        'b.cjs':
          "module.exports = { name: 'messageCreate', run: ({ content }, client) => ran.push(content + client.isReady()) };",
        'c.cjs': `module.exports = { key: 'interactionCreate', callback({ log, client }, interaction) {
          log(interaction.commandName); client.commands.get(interaction.commandName).execute(interaction); } };`,
      },
      settings: { onClient: client => (client.db = 'db') },
    });
    assertNamed(assert, problems(), [/c\.cjs needs a change: it takes log from .*Set client\.log/]);
    mina.say('hi');
    await discord.gateway.flush();
    assert.deepEqual(ran.sort(), ['dbhitrue', 'hitrue']);
    await answer(mina.run('/ban'));
    assert.true(/c\.cjs\) threw: log is not a function/.test(await log.line(/ban failed/)));
  });

  test('one description and one handler make a command, whatever their names', async assert => {
    const classy = (
      name,
      more = '',
    ) => `${BUILDER} module.exports = class { metadata = ${builder(name)}; ${more}
      onChatInputInteraction(i) { ran.push('${name}'); return i.reply('Ran'); } };`;
    const { mina, discord, problems } = await startBot({
      commands: {
        'a.cjs': `${BUILDER} module.exports = { struct: ${builder('a')}, run: (client, _) => _.reply('Ran') };`,
        'b.cjs': `module.exports = { meta: ${data('b')}, exec: ({ interaction }) => interaction.reply('Ran') };`,
        'c.cjs': classy('c'),
        'd.cjs': `module.exports = { about: { ...${data('d')}, userPerms: ['BanMembers'] }, go: interaction => interaction.reply('Ran') };`,
        'two.cjs': classy('two', 'allows(interaction) {}'),
        'typo.cjs': `module.exports = { ...${data('typo')}, default_member_permissions: 'Administrater', run(interaction) {} };`,
      },
    });
    for (const name of ['a', 'b', 'c']) assert.strictEqual(await answer(mina.run(`/${name}`)), 'Ran');
    assert.true((await answer(mina.run('/d'))).includes('Ban Members'));
    assert.deepEqual(names(discord.commands.list()), ['a', 'b', 'c', 'd']);
    assertNamed(assert, problems(), [
      /two\.cjs needs a change: .*allows\(\) or/,
      /typo\.cjs needs a change: .*"Administrator"/,
    ]);

    ran.splice(0);
    const checked = await startBot({
      commands: { 'c.cjs': classy('c') },
      events: {
        'a.cjs': onInteraction(`if (interaction.user.username !== 'boss') return;
          await client.commands.get(interaction.commandName).onChatInputInteraction(interaction);`),
      },
    });
    await finished(checked.mina.run('/c'));
    assert.deepEqual(ran, [], 'a silent check before that handler holds');
  });

  test('the boot names a deleted entry file, and the place for another emitter', async assert => {
    for (const [file, code] of Object.entries({
      'a.cjs': "require('../index');",
      'b.js': "import '../main.js';",
    })) {
      const { message } = await bootError({ events: { [file]: code } });
      assert.true(/imports the old entry file, which is gone.*interaction\.client/s.test(message), message);
    }
    const typo = await bootError({ events: { 'a.cjs': "require('../helpr');" } });
    assert.true(typo.message.includes('spelling'), typo.message);
    const { message } = await bootError({
      events: { 'a.cjs': "module.exports = { name: 'levelUp', execute() {} };" },
    });
    assert.true(message.includes('attach it to that emitter in discord.onClient'), message);
  });
});
