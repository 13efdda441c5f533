import { defineCommand } from '@stonyx/discord';
import QUnit from 'qunit';
import { bootError, buttons, finished, startBot } from '../support/bot.ts';
import { answer, data, guideCommand, onInteraction, ran } from './support.ts';

const { module, test } = QUnit;
const SLASH_ONLY = 'if (!interaction.isChatInputCommand()) return;';
const SILENT_CHECK = "await null; if (interaction.user.username !== 'boss') return;";
const LOUD_CHECK = "await null; if (interaction.user.username !== 'boss') return interaction.reply('No');";
const FROM_CLIENT =
  'const command = client.commands.get(interaction.commandName);\nawait command.execute(interaction);';
const ban = "require('../commands/ban.cjs')";

/** Runs /ban as a user whom the handler refuses, and then as one whom it allows. */
async function runsOf({ mina, discord }) {
  await finished(mina.run('/ban'));
  const refused = ran.splice(0);
  await answer(discord.member('boss').run('/ban'));
  return [refused, ran.splice(0)];
}

module("an app's own handlers", () => {
  const leftovers = {
    "the client's table": { 'a.cjs': onInteraction(`${SLASH_ONLY} ${SILENT_CHECK} ${FROM_CLIENT}`) },
    'a table of another name, and no await': {
      'interactionCreate.cjs': `module.exports = async (client, interaction) => { ${SILENT_CHECK}
        const { commandName } = interaction;
        client.slashCommands.get(commandName)?.execute(interaction); };`,
    },
    'a table of its own': {
      'a.cjs': onInteraction(
        `${SILENT_CHECK} await table[interaction.commandName].execute(interaction);`,
        `const table = { ban: ${ban} };`,
      ),
    },
    'a table of functions': {
      'a.cjs': onInteraction(
        `${SILENT_CHECK} const run = table.get(interaction.commandName);\nrun(interaction);`,
        `const table = new Map([['ban', ${ban}.execute]]);`,
      ),
    },
    'a file that exports the commands again': {
      'a.cjs': onInteraction(
        `${SILENT_CHECK} all[interaction.commandName].execute(interaction);`,
        "const all = require('../commands/all.cjs');",
      ),
      '../commands/all.cjs': "exports.ban = require('./ban.cjs');",
    },
    'a switch': {
      'a.cjs': onInteraction(
        `${SILENT_CHECK} switch (interaction.commandName) { case 'ban': await ban.execute(interaction); }`,
        `const ban = ${ban};`,
      ),
    },
    'a helper that reads the folder': {
      'interactionCreate/commands.cjs': `const all = require('../../lib/all.cjs'); module.exports = async (client, interaction) => { ${SILENT_CHECK}
        const found = all().find(
          each => each.data.name === interaction.commandName
        );
        await found.execute(interaction); };`,
      '../lib/all.cjs':
        "module.exports = () => require('fs').readdirSync(__dirname + '/../commands').map(name => require(`../commands/${name}`));",
    },
    'a router in another file': {
      'a.cjs': onInteraction("await require('../lib/router.cjs')(interaction, client);"),
      '../lib/router.cjs': `module.exports = async (interaction, client) => { ${SILENT_CHECK} ${FROM_CLIENT} };`,
    },
    'a check whose routing was deleted': { 'a.cjs': onInteraction(`${LOUD_CHECK}\n/* ${FROM_CLIENT} */`) },
    'a check that throws': {
      'a.cjs': onInteraction(
        `${SLASH_ONLY} if (interaction.user.username !== 'boss') throw new Error('No'); if (!interaction.id) interaction.reply('No');`,
      ),
    },
    'a listener that is added at ready': {
      'ready.cjs': `module.exports = client => client.on('interactionCreate', async interaction => { ${SILENT_CHECK} ${FROM_CLIENT} });`,
    },
  };
  test.each('its check holds, and the command runs once', leftovers, async (assert, events) => {
    const app = await startBot({ commands: { 'ban.cjs': guideCommand('ban') }, events });
    assert.deepEqual(await runsOf(app), [[], ['ban']]);
  });

  test('so does a listener from onClient, and any handler when routing is "app"', async assert => {
    const commands = { 'ban.cjs': guideCommand('ban') };
    const check = async each => (await each.user.username) === 'boss' || each.reply('No');
    const onClient = client => client.on('interactionCreate', each => check(each));
    assert.deepEqual(await runsOf(await startBot({ commands, settings: { onClient } })), [[], ['ban']]);

    const events = {
      'a.cjs': onInteraction(`${SILENT_CHECK} await Object.values(${ban}).at(-1)(interaction);`),
    };
    assert.deepEqual(await runsOf(await startBot({ commands, events, settings: { routing: 'app' } })), [
      [],
      ['ban'],
    ]);
  });

  test('with routing "bot", a handler that runs commands does not get them', async assert => {
    const events = leftovers['a table of its own'];
    const app = await startBot({
      commands: { 'ban.cjs': guideCommand('ban') },
      events,
      settings: { routing: 'bot' },
    });
    assert.deepEqual(await runsOf(app), [['ban'], ['ban']]);
  });

  test('handlers that do not run slash commands leave them to the bot', async assert => {
    const { mina, problems } = await startBot({
      commands: { 'ban.cjs': guideCommand('ban') },
      events: {
        'log.cjs': onInteraction("ran.push('saw ' + interaction.commandName); await new Promise(() => {});"),
        'rest.cjs': onInteraction(`if (interaction.isAutocomplete()) {
            const command = client.commands.get(interaction.commandName);
            await command.autocomplete(interaction);
          } else if (interaction.isButton()) {
            const handler = table.get(interaction.customId);
            await handler.execute(interaction);
          }`),
        'menus.cjs': onInteraction(`if (!interaction.isContextMenuCommand()) return; ${FROM_CLIENT}`),
        'defer.cjs': onInteraction('await interaction.deferReply();'),
      },
    });
    assert.strictEqual(await answer(mina.run('/ban')), 'ban ran');
    assert.deepEqual([ran.sort(), problems()], [['ban', 'saw ban'], []]);
  });

  test('a handler keeps its flags, arguments and components, behind our own guards', async assert => {
    const { mina, discord, problems } = await startBot({
      commands: {
        'ban.cjs': `module.exports = { ...${data('ban')}, staffOnly: true, ownerOnly: true, cooldown: 5000,
          run: (client, interaction, extra) => interaction.reply({ content: extra, components: ${JSON.stringify(buttons('yes', 'yes_2'))} }) };`,
        'kick.cjs': guideCommand('kick', "userPerms: ['KickMembers'],"),
        'buttons/yes.cjs':
          "module.exports = { id: 'yes', execute(interaction) { ran.push('yes'); return interaction.reply('Yes'); } };",
        modern: defineCommand({ description: 'New', run: ctx => ctx.reply(`Run ${ran.push('modern')}`) }),
      },
      events: {
        'a.cjs':
          onInteraction(`if (interaction.isButton()) return client.buttons.get(interaction.customId.split('_')[0]).execute(interaction);
          ${SLASH_ONLY}
          if (interaction.commandName === 'inline') return interaction.reply('Inline');
          const command = client.commands.get(interaction.commandName);
          if (!command) return;
          if ((command.staffOnly || command.ownerOnly || command.cooldown) && interaction.user.username !== 'boss') return interaction.reply('No');
          await (command.staffOnly ? command.run(client, interaction, 'Extra') : command.execute(interaction));`),
      },
    });
    assert.strictEqual(await answer(mina.run('/modern')), 'Run 1');
    assert.strictEqual(await answer(mina.run('/ban')), 'No');
    assert.true((await answer(mina.run('/kick'))).includes('Kick Members'));
    const boss = discord.member('boss');
    await answer(boss.run('/ban'));
    const reply = await boss.run('/ban');
    assert.strictEqual(reply.content, 'Extra');
    for (const id of ['yes', 'yes_2']) assert.strictEqual((await boss.click(reply, id)).content, 'Yes');
    assert.strictEqual((await mina.run('/inline', {}, { force: true })).content, 'Inline');
    assert.true((await mina.run('/gone', {}, { force: true })).content.includes('not available'));
    assert.deepEqual(ran, ['modern', 'yes', 'yes']);
    assert.deepEqual(
      problems().map(line => /do not cover.*modern\.js/.test(line)),
      [true],
    );
  });

  test('a button may call the command of the same name, and a failure that nobody awaits is reported', async assert => {
    const { mina, log } = await startBot({
      commands: {
        'ban.cjs': `module.exports = { data: ${data('ban')}, execute: i => i.reply({ content: String(i.isButton()), components: ${JSON.stringify(buttons('ban'))} }) };`,
        'bad.cjs': `module.exports = { data: ${data('bad')}, execute() { throw new Error('Boom'); } };`,
      },
      events: {
        'a.cjs': onInteraction(
          'client.commands.get(interaction.commandName ?? interaction.customId).execute(interaction);',
        ),
      },
    });
    assert.strictEqual((await mina.click(await mina.run('/ban'), 'ban')).content, 'true');
    assert.true((await answer(mina.run('/bad'))).includes('There was an error'));
    assert.true((await log.line(/bad failed/)).includes('Boom'));
  });

  test('a messageCreate handler keeps its prefix commands, and cannot reach slash commands', async assert => {
    const { mina, discord } = await startBot({
      commands: {
        'ban.cjs': guideCommand('ban'),
        'say.cjs':
          "module.exports = { name: 'say', aliases: ['s'], secret: true, execute(message, args) { ran.push(args[0]); return message.reply('Said'); } };",
      },
      events: {
        'messageCreate.cjs': `module.exports = async (client, message) => {
          if (message.author.bot) return;
          const [name, ...args] = message.content.slice(1).split(' ');
          const found = client.commands.get(name) || client.commands.get(client.aliases.get(name));
          if (!found || (found.secret && message.author.username !== 'boss')) return message.reply('No');
          found.execute(message, args); };`,
      },
      settings: { prefix: '!' },
    });
    const boss = discord.member('boss');
    const replies = [await mina.say('!say a'), await boss.say('!ban'), await boss.say('!s b')];
    assert.deepEqual([replies.map(({ content }) => content), ran], [['No', 'No', 'Said'], ['b']]);
  });

  test('a handler that runs commands and cannot be loaded stops the boot', async assert => {
    const events = {
      'a.cjs': `const client = { on() {} }; client.on('interactionCreate', async interaction => { ${FROM_CLIENT} });`,
    };
    const { message } = await bootError({ commands: { 'ban.cjs': guideCommand('ban') }, events });
    assert.true(/a\.cjs needs a change: it runs commands.*name, execute/s.test(message), message);
  });
});
