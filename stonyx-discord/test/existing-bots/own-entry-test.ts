import { join } from 'node:path';
import { defineCommand, defineComponent } from '@stonyx/discord';
import { startApp } from '@stonyx/simulator/testing';
import { Client, REST, Routes } from 'discord.js';
import QUnit from 'qunit';
import { tempApp, writeFiles } from '../../../test/support/folders.ts';
import { startStonyx } from '../../../test/support/processes.ts';
import { afterTest, bootError, buttons, finished, gate, prepareBot, startSimulator } from '../support/bot.ts';

const { module, test } = QUnit;
const entries: unknown[] = (globalThis.entriesOfTests = []);
const names = list => list.map(({ name }) => name).sort();
const described = (...all: string[]) => all.map(name => ({ name, description: 'Old' }));

/** An entry file that awaits this function at its top level. */
function entryOf(main: () => unknown) {
  const source = `await globalThis.entriesOfTests[${entries.push(main) - 1}]();`;
  return join(tempApp({ 'index.mjs': source }), 'index.mjs');
}

module("an app's own entry", () => {
  test('old and new commands share one client, and each has one owner', async assert => {
    const discord = await startSimulator();
    const heard: string[] = [];
    const ready = gate();
    let client;
    class Bot extends Client {
      commands = new Map();
      #logins = 0;
      login(token) {
        heard.push(`login ${++this.#logins}`);
        return super.login(token);
      }
    }
    const entry = entryOf(async () => {
      await new Promise(setImmediate);
      client = new Bot({ intents: ['Guilds', 'GuildVoiceStates'] });
      client.on('messageCreate', message => message.author.bot || heard.push(message.content));
      client.on('interactionCreate', interaction => {
        heard.push(interaction.commandName ?? interaction.customId);
        void interaction.reply({ content: 'Old @everyone', components: buttons('theirs', 'ours') });
      });
      await client.login(discord.token);
      ready.open(client.application.commands.set(described('old', 'moved')));
    });
    const run = ctx => ctx.reply('New @everyone');
    const { bot, mina, problems } = await prepareBot({
      discord,
      settings: { entry, token: '', prefix: '!', prune: true, suggestCommands: true, autoDeferAfter: 1 },
      commands: {
        fresh: defineCommand({ description: 'New', text: true, run }),
        moved: defineCommand({ description: 'New', run }),
        ours: defineComponent({ id: 'ours', run }),
      },
    });
    await bot.init();
    assert.strictEqual(bot.client, client);
    assert.deepEqual(names([...(await ready.opened).values()]), ['old'], 'the entry sees only its own');
    assert.deepEqual(names(discord.commands.list()), ['fresh', 'moved', 'old']);
    assert.true(client.options.intents.has(['GuildVoiceStates', 'MessageContent']));

    const old = mina.run('/old');
    const panel = await old;
    assert.strictEqual(old.callback.type, 4, 'it is not deferred');
    assert.strictEqual(old.callback.data.allowed_mentions, undefined, 'its mentions are its own');
    assert.strictEqual((await mina.click(panel, 'theirs')).content, 'Old @everyone');
    mina.say('!other');
    const inputs = [mina.run('/fresh'), mina.run('/moved'), mina.click(panel, 'ours'), mina.say('!fresh')];
    for (const exchange of inputs) {
      await finished(exchange);
      assert.strictEqual((await exchange).content, 'New @everyone', exchange.label);
      assert.true(JSON.stringify(exchange.requests).includes('"parse":["users"]'), 'ours are safe');
    }
    assert.deepEqual(heard, ['login 1', 'old', 'theirs', '!other']);
    assert.false(discord.channel.messages.some(({ content }) => content.includes('`other`')));
    assert.strictEqual(client.commands.size, 0, 'its tables are left alone');

    const ours = () => discord.commands.list().filter(({ description }) => description === 'New');
    const ids = ours().map(({ id }) => id);
    const rest = new REST({ api: discord.apiUrl }).setToken(discord.token);
    await rest.put(Routes.applicationCommands(discord.applicationId), { body: described('later') });
    await client.application.commands.create(described('moved')[0]);
    assert.deepEqual(names([...(await client.application.commands.fetch()).values()]), ['later']);
    assert.deepEqual(
      ours().map(({ id }) => id),
      ids,
    );
    assert.strictEqual(ids.length, 2);

    // A deploy script is out of the bot's sight.
    await fetch(`${discord.apiUrl}/v10${Routes.applicationCommands(discord.applicationId)}`, {
      method: 'PUT',
      headers: { authorization: `Bot ${discord.token}`, 'content-type': 'application/json' },
      body: JSON.stringify(described('deployed')),
    });
    await bot.syncCommands();
    assert.deepEqual(names(discord.commands.list()), ['deployed', 'fresh', 'moved']);

    await client.login(discord.token);
    const second = new Client({ intents: [], rest: { api: discord.apiUrl } });
    afterTest(() => second.destroy());
    await assert.rejects(second.login(discord.token), /second client/);
    assert.strictEqual(discord.gateway.identifies.length, 1);
    assert.deepEqual(problems(), []);
  });

  test('an entry that cannot start stops the boot, and says why', async assert => {
    const errorOf = async (entry, more = {}) => (await bootError({ settings: { entry, ...more } })).message;
    assert.true(/not a file/.test(await errorOf('./missing.js')));
    assert.true(
      /entryCwd is .*gone, which is not a folder/.test(
        await errorOf(
          entryOf(() => {}),
          { entryCwd: 'gone' },
        ),
      ),
    );
    const broken = entryOf(() => Promise.reject(new Error('No database')));
    assert.true(/index.mjs could not be loaded: No database/.test(await errorOf(broken)));
    assert.true(/already run/.test(await errorOf(broken)));
    const tokenless = entryOf(() => new Client({ intents: [] }).login(''));
    assert.true(/with no token/.test(await errorOf(tokenless, { token: '' })));
    const wipe = { data: { name: 'wipe', description: 'Old' }, execute() {} };
    const { message } = await bootError({ settings: { entry: entryOf(() => {}) }, commands: { wipe } });
    assert.true(/without that bot's checks/.test(message), message);
    const pinned = tempApp({ 'bot/index.js': '', 'bot/node_modules/discord.js/index.js': '' });
    assert.true(/second copy of discord.js/.test(await errorOf(join(pinned, 'bot/index.js'))));
  });

  test('in the test kit it gets its ids, its REST clients are simulated, and its signal handler runs last', async assert => {
    const ids = { guildId: '300000000000000001', ownerId: '300000000000000002' };
    const cwd = tempApp({
      'package.json': JSON.stringify({ name: 'bot', dependencies: { '@stonyx/discord': '*' } }),
      'config.json': JSON.stringify(ids),
      'config/environment.mjs': "export default { discord: { entry: './index.ts' } };",
      'discord-commands/slow.mjs': `import { once } from 'node:events';
        import { defineCommand } from '@stonyx/discord';
        export default defineCommand({ description: 'Slow', async run(ctx) {
          const stopping = once(process, 'SIGTERM');
          await ctx.reply('Begun');
          await stopping;
          await ctx.edit('Finished');
        } });`,
      'index.ts': `import { Client, REST, Routes } from 'discord.js';
        const { guildId, ownerId } = require(require.main!.path + '/config.json');
        if (!require('node:tls').connect.toString().includes('isDiscord')) throw new Error('Not redirected');
        const client: Client = new Client({ intents: ['Guilds'] });
        client.on('interactionCreate', (each: any) => each.reply(String(each.user.id === ownerId && each.guildId)));
        process.on('SIGTERM', () => { console.log('Goodbye'); process.exit(0); });
        new REST().setToken('made.up.token')
          .put(Routes.applicationGuildCommands('1', guildId), { body: [{ name: 'old', description: 'Old' }] })
          .then(() => client.login('made.up.token'));`,
    });
    const app = await startApp({ cwd, simulator: { responseDeadline: 30_000 } });
    afterTest(() => app.stop());
    const reply = await app.member('developer').run('/old');
    assert.strictEqual(reply.content, ids.guildId);
    const slow = app.member('mina').run('/slow');
    await slow.reply('Begun');
    await app.restartBot();
    assert.strictEqual(slow.messages[0].content, 'Finished');
    assert.true(app.output.includes('Goodbye'), app.output);

    const { apiUrl, token, commands } = app.discord;
    const env = { DISCORD_API_URL: apiUrl, DISCORD_TOKEN: token, DISCORD_GUILDS: ids.guildId };
    const { code, output } = await startStonyx(['discord:deploy', '--prune'], { cwd, env }).ended;
    assert.strictEqual(code, 0, output);
    assert.deepEqual(
      names(commands.list(ids.guildId)),
      ['old', 'slow'],
      "pruning spares the entry's commands",
    );
  });

  test('a reload adds commands, and keeps the client when it would need another login', async assert => {
    const command = (text: boolean) => `import { defineCommand } from '@stonyx/discord';
      export default defineCommand({ description: 'New', text: ${text}, run: ctx => ctx.reply('New') });`;
    const cwd = tempApp({
      'package.json': JSON.stringify({ name: 'bot', dependencies: { '@stonyx/discord': '*' } }),
      'config/environment.mjs': "export default { discord: { entry: './app.js' } };",
      'discord-commands/first.mjs': command(false),
      'app.js': `const client = new (require('discord.js').Client)({ intents: ['Guilds'] });
        client.on('interactionCreate', interaction => interaction.reply('Unknown command'));
        client.login();
        module.exports = client;`,
    });
    const app = await startApp({ cwd, watch: true, simulator: { responseDeadline: 30_000 } });
    afterTest(() => app.stop());
    writeFiles(cwd, { 'discord-commands/second.mjs': command(false) });
    await app.waitForOutput(/Reloaded/);
    writeFiles(cwd, { 'discord-commands/first.mjs': command(true) });
    await app.waitForOutput(/needs the intent GuildMessages[^]*Restart the bot/);
    assert.strictEqual((await app.member('mina').run('/second')).content, 'New');
    assert.strictEqual(app.discord.gateway.identifies.length, 1);
  });
});
