import { join } from 'node:path';
import Discord, { Command, defineCommand, DiscordBot, EventHandler } from '@stonyx/discord';
import { ContextMenuCommandBuilder, SlashCommandBuilder } from '@stonyx/discord/base';
import QUnit from 'qunit';
import { tempApp } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';
import {
  afterTest,
  bootError,
  buttons,
  finished,
  gate,
  prepareBot,
  startBot,
  startSimulator,
} from './support/bot.ts';

const { module, test } = QUnit;
const builder = name => new SlashCommandBuilder().setName(name).setDescription('Test');
const commandClass = (name, execute) =>
  class extends Command {
    data = builder(name);
    execute = execute;
  };
const ping = commandClass('ping', interaction => interaction.reply('Pong'));

module('exports', () => {
  test('each class is also the default of its own path', async assert => {
    for (const [path, exported] of Object.entries({
      bot: DiscordBot,
      command: Command,
      'event-handler': EventHandler,
    }))
      assert.strictEqual((await import(`@stonyx/discord/${path}`)).default, exported);
    assert.false(Command.skipAuth);
    assert.strictEqual(EventHandler.event, null);
  });

  test('a deploy script can import and require it with no host', async assert => {
    const cwd = tempApp({
      'config/environment.js': 'throw new Error("The host was started.");',
      'deploy.cjs': `const { Command } = require('@stonyx/discord');
        import('@stonyx/discord/base').then(({ REST, EmbedBuilder }) => console.log(Command.name, REST.name, EmbedBuilder.name));`,
    });
    const { output } = await startProcess(process.execPath, ['deploy.cjs'], { cwd }).ended;
    assert.strictEqual(output.trim(), 'Command REST EmbedBuilder');
  });

  test('the defaults are those that apps rely on', async assert => {
    const { default: defaults } = await import('../config/environment.js');
    assert.propContains(defaults, {
      commandDir: './discord-commands',
      eventDir: './discord-events',
      maxMessagesPerRequest: 100,
      log: false,
      logColor: '#7289da',
      logMethod: 'discord',
    });
  });
});

module('lifecycle', () => {
  test('the bot is a singleton that logs in once, until it is closed', async assert => {
    const { bot, discord } = await prepareBot({ commands: { ping } });
    const { ready } = bot;
    assert.strictEqual(new DiscordBot(), bot);
    assert.strictEqual(bot.client, null);
    await Promise.all([new Discord().init(), bot.init(), ready]);
    assert.true(bot.client.isReady());
    assert.strictEqual(discord.gateway.identifies.length, 1);

    const { client } = bot;
    await bot.reset();
    assert.deepEqual(
      [DiscordBot.instance, bot.client, bot.commands, bot.eventHandlers],
      [null, null, {}, []],
    );
    assert.false(client.isReady());
  });

  test('with no token, or no files, it says why and connects to nothing', async assert => {
    for (const [options, reason] of [
      [{ commands: { ping }, settings: { token: '' } }, /no bot token/],
      [{ settings: { help: true } }, /no commands or event handlers/],
    ]) {
      const { bot, discord, log } = await startBot(options);
      await bot.ready;
      assert.true(reason.test(log.lines.join()));
      assert.deepEqual(discord.requests, []);
      await assert.rejects(bot.sendMessage('hi', discord.channel.id), /not connected/);
    }
  });

  // The app has no files, so a start that went ahead would still contact nobody.
  test('under test the module starts the bot only if it has an API URL, and init() always does', async assert => {
    const { NODE_ENV } = process.env;
    afterTest(() =>
      NODE_ENV === undefined ? delete process.env.NODE_ENV : (process.env.NODE_ENV = NODE_ENV),
    );
    const reasons = log => log.lines.map(line => /NODE_ENV is "test"|no commands/.exec(line)?.[0]);

    process.env.NODE_ENV = 'test';
    const { bot, log } = await prepareBot({ settings: { apiUrl: undefined } });
    await Promise.all([bot.ready, new Discord().init()]);
    assert.deepEqual(reasons(log), ['NODE_ENV is "test"']);
    void bot.init();
    await bot.ready;
    assert.deepEqual(reasons(log), ['NODE_ENV is "test"', 'no commands']);

    for (const [environment, settings] of [
      ['test', {}],
      ['production', { apiUrl: undefined }],
    ]) {
      process.env.NODE_ENV = environment;
      const other = await prepareBot({ settings });
      await new Discord().init();
      assert.deepEqual(reasons(other.log), ['no commands']);
    }
  });

  test('a start that was closed at once does not go ahead beside the next', async assert => {
    const { bot, discord } = await prepareBot({ commands: { ping } });
    await Promise.all([bot.init(), bot.close(), bot.init()]);
    assert.strictEqual(discord.gateway.identifies.length, 1);
  });

  test('closing during login leaves nothing connected', async assert => {
    const { bot, discord } = await prepareBot({ commands: { ping } });
    const held = discord.holdNext('GET /applications/@me');
    const starting = bot.init();
    await held.arrived;
    await bot.close();
    held.release();
    await assert.rejects(starting, /closed while it was logging in/);
    assert.strictEqual(discord.gateway.identifies.length, 0);
  });

  test('closing lets a running command answer, and refuses new ones', async assert => {
    const [entered, release] = [gate(), gate()];
    const run = async ctx => {
      entered.open();
      await release.opened;
      await new DiscordBot().reply(ctx.interaction, 'Done');
    };
    const { bot, mina } = await startBot({
      commands: { ping, slow: defineCommand({ description: 'Slow', run }) },
    });
    const slow = mina.run('/slow');
    await entered.opened;
    const closing = new Discord().shutdown();
    assert.true((await mina.run('/ping')).content.includes('restarting'));
    release.open();
    assert.strictEqual((await slow).content, 'Done');
    await closing;
    assert.deepEqual([DiscordBot.instance, bot.client], [null, null]);
  });

  test('closing tells the users of commands that it cuts off, unless they have had a reply', async assert => {
    const never = new Promise(() => {});
    const slow = first => defineCommand({ description: 'Slow', run: ctx => first(ctx).then(() => never) });
    const { bot, mina, log } = await startBot({
      commands: { silent: slow(ctx => ctx.defer()), spoke: slow(ctx => ctx.reply('Page 1')) },
      settings: { shutdownTimeout: 1 },
    });
    const [silent, spoke] = [mina.run('/silent'), mina.run('/spoke')];
    await Promise.all([silent.acknowledged(), spoke]);
    await bot.close();
    assert.strictEqual(silent.messages.at(-1).content, 'The bot stopped before this finished.');
    assert.deepEqual([silent.messages.some(({ thinking }) => thinking), spoke.messages.length], [false, 1]);
    assert.true(log.lines.some(line => line.includes('/silent was still running')));
  });

  test('the shutdown waits for a close that the app did not await', async assert => {
    const [entered, release] = [gate(), gate()];
    const slow = commandClass('slow', async interaction => {
      entered.open();
      await release.opened;
      await interaction.reply('Done');
    });
    const { bot, mina } = await prepareBot({ commands: { slow } });
    const started = new Discord();
    await started.init();
    const exchange = mina.run('/slow');
    await entered.opened;
    void bot.close();
    const closing = started.shutdown();
    release.open();
    await closing;
    assert.strictEqual(exchange.messages[0]?.content, 'Done');
  });

  test('a token pasted with spaces and "Bot" works, as does an API URL with a version', async assert => {
    const discord = await startSimulator();
    const settings = { token: ` Bot ${discord.token}\n`, apiUrl: `${discord.apiUrl}/v10/` };
    const { mina } = await startBot({ discord, commands: { ping }, settings });
    assert.strictEqual((await mina.run('/ping')).content, 'Pong');
  });

  test('a bad token and an unreachable API each get one clear error', async assert => {
    const refused = await bootError({ commands: { ping }, settings: { token: 'not-the-right-token' } });
    assert.strictEqual(refused.code, 'TOKEN_INVALID');
    assert.true(refused.message.includes('DISCORD_TOKEN') && !refused.message.includes('not-the-right'));

    const discord = await startSimulator();
    await discord.close();
    const unreachable = await bootError({ discord, commands: { ping } });
    assert.true(unreachable.code === 'LOGIN_FAILED' && unreachable.message.includes(discord.apiUrl));
  });

  test('a fatal close after login is explained', async assert => {
    const { discord, log } = await startBot({ commands: { ping } });
    discord.gateway.drop({ code: 4004 });
    assert.true((await log.line(/for good/)).includes('Discord refused the bot token'));
  });
});

module('classes', () => {
  test('commands are stored under data.name and handlers in a list, each with _bot', async assert => {
    const heard = gate();
    const calls = [];
    const handler = name =>
      class extends EventHandler {
        static event = 'messageCreate';
        handle(message) {
          if (calls.push([name, message.content, this._bot]) === 2) heard.open();
        }
      };
    const { bot, mina, problems } = await startBot({
      commands: { 'any-name': ping, broken: class extends Command {} },
      events: { a: handler('a'), b: handler('b'), c: class extends EventHandler {} },
    });
    mina.say('hello');
    await heard.opened;
    assert.deepEqual(Object.keys(bot.commands), ['ping']);
    assert.true(bot.commands.ping instanceof ping && bot.commands.ping._bot === bot);
    assert.strictEqual(bot.eventHandlers.length, 2);
    assert.deepEqual(calls, [
      ['a', 'hello', bot],
      ['b', 'hello', bot],
    ]);
    assert.deepEqual(
      problems().map(line => /\w+\.js was skipped/.exec(line)?.[0]),
      ['broken.js was skipped', 'c.js was skipped'],
    );
  });

  test('a class may use the names of newer settings for its own ends', async assert => {
    class Old extends ping {
      cooldown = new Map();
      components = buttons('a');
      text = 'Pong';
    }
    class Older extends commandClass('older', () => {}) {
      cooldown = {};
      guilds = {};
    }
    const { mina } = await startBot({ commands: { Old, Older } });
    assert.strictEqual((await mina.run('/ping')).content, 'Pong');
  });

  test('an unknown command and a failed one get their private replies', async assert => {
    const fail = () => Promise.reject(new Error('Boom'));
    const late = commandClass('late', interaction => interaction.reply('First').then(fail));
    const { mina, log } = await startBot({ commands: { early: commandClass('early', fail), late } });
    const failed = { content: 'There was an error executing this command!', ephemeral: true };
    assert.propContains(await mina.run('/gone', {}, { force: true }), {
      content: '`/gone` is not available',
      ephemeral: true,
    });
    assert.propContains(await mina.run('/early'), failed);
    const exchange = mina.run('/late');
    assert.propContains(await exchange.reply('error'), failed);
    assert.strictEqual(exchange.messages[0].content, 'First');
    assert.true(/\/early failed \(.*early\.js\)\.\nError: Boom/.test(await log.line(/early failed/)));
  });

  test("a context menu that the app's own handler forwards runs once", async assert => {
    let runs = 0;
    class Wave extends Command {
      data = new ContextMenuCommandBuilder().setName('Wave').setType(2);
      execute = interaction => interaction.reply(`Run ${++runs}`);
    }
    class Router extends EventHandler {
      static event = 'interactionCreate';
      handle(interaction) {
        return this._bot.commands[interaction.commandName].execute(interaction);
      }
    }
    const { bot, mina, problems } = await startBot({ commands: { Wave }, events: { Router } });
    await finished(mina.contextMenu('Wave', mina));
    assert.deepEqual([runs, problems(), bot.commands.Wave instanceof Wave], [1, [], true]);
  });

  test("buttons, menus and autocomplete that the app routes itself get the app's answer alone", async assert => {
    class Pick extends Command {
      data = builder('pick').addStringOption(each =>
        each.setName('tea').setDescription('Tea').setAutocomplete(true),
      );
      execute = interaction => interaction.reply({ content: 'Pick', components: buttons('mine') });
      autocomplete = interaction => interaction.respond([{ name: 'Green', value: 'green' }]);
    }
    class Router extends EventHandler {
      static event = 'interactionCreate';
      async handle(interaction) {
        if (interaction.isAutocomplete()) await this._bot.commands.pick.autocomplete(interaction);
        else if (!interaction.isChatInputCommand()) await this._bot.reply(interaction, 'From the app');
      }
    }
    const { mina, discord, problems } = await startBot({ commands: { Pick }, events: { Router } });
    assert.strictEqual((await mina.autocomplete('/pick', { tea: 'g' }))[0].value, 'green');
    assert.strictEqual((await mina.click(await mina.run('/pick'), 'mine')).content, 'From the app');
    discord.commands.overwrite([{ name: 'Menu', type: 2 }]);
    assert.strictEqual((await mina.contextMenu('Menu', mina)).content, 'From the app');
    assert.strictEqual(discord.requestsTo('POST /interactions/*/*/callback').length, 4);
    assert.deepEqual(problems(), []);
  });
});

module('helpers', () => {
  test('sendMessage, sendFile and getChannelMessage', async assert => {
    const { bot, discord, folder, save } = await startBot({ commands: { ping } });
    save({ 'a.png': 'one', 'b.txt': 'two' });
    const files = () => discord.channel.messages[0].files.map(({ name, data }) => `${name}:${String(data)}`);
    const message = await bot.sendMessage('Look', discord.channel.id, join(folder, 'a.png'));
    assert.deepEqual(files(), ['a.png:one']);
    await bot.sendFile(join(folder, 'b.txt'), message);
    assert.deepEqual([discord.channel.messages[0].content, files()], ['', ['b.txt:two']]);
    assert.strictEqual((await bot.getChannelMessage(discord.channel.id, message.id)).id, message.id);

    await bot.sendMessage('word '.repeat(500), discord.channel.id);
    assert.strictEqual(discord.channel.messages.length, 3);
    await assert.rejects(bot.getChannelMessage(discord.channel.id), /message id is missing/);
    await assert.rejects(bot.sendMessage('hi', 'general'), /"general" is not a channel's id/);
  });

  test('reply answers, then edits, and continues long text in follow-ups', async assert => {
    const text = 'word '.repeat(900);
    const say = commandClass('say', async function (interaction) {
      await this._bot.reply(interaction, 'Working');
      await this._bot.reply(interaction, text);
    });
    const { mina } = await startBot({ commands: { say } });
    const exchange = mina.run('/say');
    await finished(exchange);
    assert.strictEqual(exchange.history[0].content, 'Working');
    assert.deepEqual(
      exchange.messages.map(({ content }) => content.trim().split(' ').length),
      [400, 400, 100],
    );
  });

  test('updateStatus, getGuild and giveRole', async assert => {
    const discord = await startSimulator();
    const role = discord.guild.addRole('Regular');
    const { bot, mina } = await startBot({
      discord,
      commands: { ping },
      settings: { serverId: discord.guild.id },
    });
    await bot.updateStatus('chess');
    assert.strictEqual((await bot.getGuild()).name, discord.guild.name);
    await bot.giveRole(mina.id, role.id);
    await discord.gateway.flush();
    assert.deepEqual(mina.roles, ['Regular']);
    assert.strictEqual(discord.gateway.presence.status, 'online');
    assert.propContains(discord.gateway.presence.activities[0], { name: 'chess', type: 0 });
  });

  test('getGuild says what to set when it has no id', async assert => {
    const { bot } = await startBot({ commands: { ping } });
    await assert.rejects(bot.getGuild(), /DISCORD_SERVER_ID/);
  });

  test('getChannelMessages pages past 100, in both directions', async assert => {
    const { bot, discord } = await startBot({ commands: { ping }, settings: { maxMessagesPerRequest: 230 } });
    discord.channel.seed(260);
    const ids = discord.channel.messages.map(({ id }) => id).reverse();
    const fetched = async options => [...(await bot.getChannelMessages(discord.channel.id, options)).keys()];
    assert.deepEqual(await fetched(), ids.slice(0, 230));
    assert.deepEqual(await fetched({ before: ids[99] }), ids.slice(100));
    assert.deepEqual(await fetched({ after: ids[250], limit: 150 }), ids.slice(100, 250));
  });

  test('clearChannelMessages deletes in bulk what is young enough, and the rest one by one', async assert => {
    const { bot, discord } = await startBot({ commands: { ping }, settings: { maxMessagesPerRequest: 500 } });
    discord.channel.seed(2, { age: 15 * 86_400_000 });
    discord.channel.seed(201);
    await bot.clearChannelMessages(discord.channel.id);
    assert.deepEqual(discord.channel.messages, []);
    assert.strictEqual(discord.requestsTo(/bulk-delete/).length, 2);
    assert.strictEqual(discord.requestsTo(/^DELETE/).length, 3);
  });
});
