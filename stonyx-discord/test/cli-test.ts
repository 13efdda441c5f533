import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { tempApp, writeFiles } from '../../test/support/folders.ts';
import { startStonyx } from '../../test/support/processes.ts';
import { afterTest, startSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const source = fields =>
  `import { botHasPermissions, defineCommand, option } from '@stonyx/discord'; export default defineCommand({ run: ctx => ctx.reply('Ran'), ${fields} });`;
const buy = description =>
  source(
    `description: 'Buy', cooldown: 10, text: { aliases: ['b'] }, options: { count: option.integer('${description}', { max: 9, default: 1 }) }`,
  );

async function setUp(files = {}, simulator = {}, modules = ['discord']) {
  const discord = await startSimulator(simulator);
  const cwd = tempApp(
    {
      'discord-commands/shop/buy.js': buy('How many'),
      'discord-commands/ping.js': source("description: 'Ping'"),
      ...files,
    },
    modules,
  );
  const env = { DISCORD_API_URL: discord.apiUrl, DISCORD_TOKEN: discord.token };
  const stonyx = (line, more = {}) => startStonyx(line.split(' '), { cwd, env: { ...env, ...more } }).ended;
  const names = (guildId?) =>
    discord.commands
      .list(guildId)
      .map(({ name }) => name)
      .sort();
  return { discord, cwd, env, stonyx, names };
}

module('discord:deploy', () => {
  test('it prints the difference, writes it unless that is a dry run, and never logs in', async assert => {
    const { discord, cwd, stonyx, names } = await setUp();
    discord.commands.overwrite([{ name: 'old', description: 'Old' }]);
    const dry = await stonyx('discord:deploy --dry-run --prune');
    assert.true(dry.output.includes('Differences globally:\n  + /ping\n  + /buy\n  - /old'), dry.output);
    assert.deepEqual([dry.code, names()], [0, ['old']]);

    assert.false(dry.output.includes('Wrote'));
    const real = (await stonyx('discord:deploy')).output;
    assert.true(/\? \/old.*\nWrote these to Discord, except those marked "\?"/.test(real), real);
    assert.deepEqual(names(), ['buy', 'old', 'ping']);
    writeFiles(cwd, { 'discord-commands/shop/buy.js': buy('Changed') });
    assert.true(
      (await stonyx('discord:deploy --prune')).output.includes('~ /buy (options.count.description)'),
    );
    assert.strictEqual((await stonyx('discord:deploy')).output, 'Nothing differs globally.\n');
    assert.deepEqual([names(), discord.gateway.identifies], [['buy', 'ping'], []]);
  });

  test("guildOptions can read a server's settings, and only its command fails without them", async assert => {
    const { discord, cwd, stonyx, names } = await setUp({
      'discord-settings.js': `import { defineSettings, option, setOf } from '@stonyx/discord'; export default defineSettings({ games: setOf(option.string('Games')) });`,
      'discord-commands/restart.js': `import { DiscordBot } from '@stonyx/discord'; ${source(
        "description: 'Restart', guildOptions: ({ id }) => ({ game: option.string('Game', { choices: [...new DiscordBot().serverSettings.for(id).games] }) })",
      )}`,
    });
    const { id } = discord.guild;
    writeFiles(cwd, { [`data/settings/${id}.json`]: '{ "version": 1, "values": { "games": ["main"] } }' });
    const { code, output } = await stonyx('discord:deploy');
    assert.strictEqual(code, 0, output);
    assert.strictEqual(discord.commands.list(id)[0].options[0].choices[0].value, 'main');

    const failed = await stonyx(`discord:deploy --guild ${id}`, {
      DISCORD_REDIS_URL: discord.apiUrl.replace(/^http(:\/\/[^/]+).*/, 'redis$1'),
    });
    assert.true(/\/restart .* could not be registered.*Redis/.test(failed.output), failed.output);
    assert.deepEqual([failed.code, names(id)], [1, ['buy', 'ping', 'restart']]);
  });

  test('names and --guild narrow it', async assert => {
    const { discord, stonyx, names } = await setUp();
    await stonyx(`discord:deploy --guild ${discord.guild.id} ping`);
    assert.deepEqual([names(), names(discord.guild.id)], [[], ['ping']]);
    await stonyx(`discord:deploy --guild ${discord.guild.id} --prune buy`);
    assert.deepEqual(names(discord.guild.id), ['buy', 'ping']);
  });

  test("a server's copies of global commands are reported, and --prune removes them", async assert => {
    const { discord, stonyx, names } = await setUp();
    const { id } = discord.guild;
    await stonyx('discord:deploy', { DISCORD_DEV_GUILD_ID: id });
    const { output } = await stonyx('discord:deploy');
    assert.true(output.includes(`Differences in server ${id}:\n  ? /ping (a copy of the global`), output);
    assert.false(output.split('Differences in server')[1].includes('Wrote'));
    const inDevelopment = (await stonyx('discord:deploy --prune', { DISCORD_DEV_GUILD_ID: id })).output;
    assert.true(/\/ping, \/buy twice.*unset DISCORD_DEV_GUILD_ID/.test(inDevelopment), inDevelopment);
    await stonyx(`discord:deploy --guild ${id} --prune`, { DISCORD_DEV_GUILD_ID: id });
    assert.deepEqual([names(), names(id)], [['buy', 'ping'], []]);

    assert.true((await stonyx(`discord:deploy --guild ${id}`)).output.includes('/ping, /buy twice'));
    assert.deepEqual(names(id), ['buy', 'ping']);
    await stonyx('discord:deploy --prune');
    assert.deepEqual([names(), names(id)], [['buy', 'ping'], []]);
  });

  test.each(
    'bad input is explained, and exits with 1',
    [
      ['discord:deploy pnig', {}, 'Did you mean "ping"'],
      ['discord:deploy --guild home', {}, '17 to 20 digits'],
      ['discord:deploy --guild 123456789012345678', {}, 'invite the bot'],
      ['discord:deploy', { DISCORD_TOKEN: '' }, 'There is no bot token'],
      ['discord:deploy', { DISCORD_TOKEN: 'not-the-right-token' }, 'refused the bot token'],
    ],
    async (assert, [line, env, expected]) => {
      const { stonyx } = await setUp();
      const { code, output } = await stonyx(line, env);
      assert.true(code === 1 && output.includes(expected) && !output.includes('    at '), output);
    },
  );
});

module('discord:docs', () => {
  test('it writes the reference without a token', async assert => {
    const { cwd, stonyx } = await setUp({
      'discord-commands/secret.js': source("description: 'Secret', ownerOnly: true"),
      'discord-commands/shop/buy.js': buy('How *many* | much'),
    });
    const env = { DISCORD_TOKEN: '', DISCORD_PREFIX: '!' };
    const { output } = await stonyx('discord:docs', env);
    assert.true(
      output.includes('## Shop\n\n### /buy\n\nBuy\n\n```\n/buy [count]\n!buy [count]\n```\n\nAlso: `b`'),
      output,
    );
    assert.true(output.includes('| `count` | How \\*many\\* \\| much | a whole number of at most 9 | `1` |'));
    assert.false(output.includes('secret'));
    await stonyx('discord:docs --out docs/commands.md', env);
    assert.strictEqual(readFileSync(join(cwd, 'docs/commands.md'), 'utf8'), output);
  });
});

module('doctor', () => {
  test('it checks files, token and intents, and prints the invite link with the declared permissions', async assert => {
    const files = {
      'discord-commands/ban.js': source("description: 'Ban', guards: [botHasPermissions('BanMembers')]"),
      'discord-commands/helper.js': 'export const unused = 1;',
      'discord-events/welcome.js': "export default { name: 'guildMemberAdd', execute() {} };",
    };
    const { discord, stonyx } = await setUp(files, { privilegedIntents: ['MessageContent'] });
    const { code, output } = await stonyx('doctor', { DISCORD_PREFIX: '!' });
    for (const expected of [
      /Commands in discord-commands: 3/,
      /helper\.js was skipped/,
      /MessageContent is on/,
      /GuildMembers \(needed by .*welcome\.js/,
    ])
      assert.true(expected.test(output), `${expected} in ${output}`);
    const link = new URL(/https:\S+authorize\S+/.exec(output)[0]).searchParams;
    assert.deepEqual(
      [code, link.get('client_id'), BigInt(link.get('permissions')) & 0xfn],
      [1, discord.applicationId, 4n],
    );
  });

  test('it names what would keep commands, the invite, the login or settings from working', async assert => {
    const files = {
      'discord-commands/mine.js': source("description: 'Mine', integrationTypes: ['user']"),
      'discord-settings.js': `import { defineSettings, option } from '@stonyx/discord';
        export default defineSettings({ greeting: option.string('Greeting') });`,
      'data/settings/123456789012345678.json': '{\n"version": 1,\n}',
    };
    const { stonyx } = await setUp(files, {
      interactionsEndpointUrl: 'https://example.com/interactions',
      requireCodeGrant: true,
      loginsRemaining: 20,
    });
    const { code, output } = await stonyx('doctor');
    for (const expected of [
      /FAIL .*Interactions Endpoint URL/,
      /warn .*code grant/,
      /FAIL .*user installs.*\/mine/,
      /warn .*Only 20 of 1000 logins/,
      /FAIL .*123456789012345678\.json is not valid JSON: the comma on line 2/,
    ])
      assert.true(expected.test(output), `${expected} in ${output}`);
    assert.strictEqual(code, 1);
    assert.false(/Endpoint|code grant|installs|logins/.test((await (await setUp()).stonyx('doctor')).output));
  });

  test('it says when the bot is not in the development server', async assert => {
    const { discord, stonyx } = await setUp();
    const warns = async id =>
      /warn .*not in the development server/.test(
        (await stonyx('doctor', { DISCORD_DEV_GUILD_ID: id })).output,
      );
    assert.deepEqual([await warns('123456789012345678'), await warns(discord.guild.id)], [true, false]);
  });

  test('it asks for no token on a worker', async assert => {
    const { discord, stonyx } = await setUp({}, {}, ['discord', 'sockets']);
    const SOCKET_ADDRESS = `ws://${new URL(discord.apiUrl).host}/none`;
    const { output } = await stonyx('doctor', { DISCORD_TOKEN: '', SOCKET_ADDRESS });
    assert.true(output.includes('A worker needs none') && !output.includes('into DISCORD_TOKEN'), output);
    assert.true((await stonyx('doctor', { DISCORD_TOKEN: '' })).output.includes('into DISCORD_TOKEN'));
  });

  test('a broken file and a bad token are both reported, and a missing token is only a warning', async assert => {
    const broken = await setUp({ 'discord-commands/bad.js': source('') });
    const { output } = await broken.stonyx('doctor', { DISCORD_TOKEN: 'not-the-right-token' });
    assert.true(
      output.includes('bad.js: description is missing') && output.includes('refused the bot token'),
      output,
    );
    assert.strictEqual((await (await setUp()).stonyx('doctor', { DISCORD_TOKEN: '' })).code, 0);
  });
});

module('serve', () => {
  test('a CommonJS app laid out as in the discord.js guide runs, and shares the one bot', async assert => {
    const discord = await startSimulator();
    const cwd = tempApp({
      'package.json': JSON.stringify({ name: 'guide', dependencies: { '@stonyx/discord': '*' } }),
      'config/environment.mjs':
        "export default { discord: { commandDir: './commands', eventDir: './events' } };",
      'commands/utility/ping.js': `const { SlashCommandBuilder } = require('discord.js');
        const { DiscordBot, Refusal } = require('@stonyx/discord');
        module.exports = {
          data: new SlashCommandBuilder().setName('ping').setDescription('Ping'),
          async execute() { throw new Refusal('Online: ' + new DiscordBot().client.isReady()); },
        };`,
      'commands/utility/typed.ts': source("description: 'Typed'"),
      'events/ready.js': `const { Events } = require('discord.js');
        module.exports = { name: Events.ClientReady, once: true, execute: client => console.log('Ready as', client.user.tag) };`,
    });
    const server = startStonyx(['serve'], { cwd, env: discord.env });
    afterTest(() => server.stop('SIGKILL'));
    await server.waitFor(/Ready as.*Registered/s);
    const mina = discord.member('mina');
    assert.deepEqual(
      [(await mina.run('/ping')).content, (await mina.run('/typed')).content],
      ['Online: true', 'Ran'],
      server.output,
    );
  });

  test('a settings file that cannot be read is explained in the log and in /settings', async assert => {
    const { discord, cwd, env } = await setUp({
      'discord-settings.js': `import { defineSettings, option } from '@stonyx/discord';
        export default defineSettings({ greeting: option.string('Greeting') });`,
    });
    // Not even root can read a folder as a file.
    writeFiles(cwd, { [`data/settings/${discord.guild.id}.json/inside`]: '' });
    const server = startStonyx(['serve'], { cwd, env: { ...env, DISCORD_SETTINGS_COMMAND: 'true' } });
    afterTest(() => server.stop('SIGKILL'));
    await server.waitFor(
      /json cannot be read .*Check its owner.*\[SERVER_SETTINGS_UNAVAILABLE\][^]*Registered/,
    );
    const owner = discord.member('owner');
    assert.true((await owner.run('/settings show')).content.startsWith('The stored settings cannot be read'));
    await owner.run('/settings set', { key: 'greeting', value: 'Hello' });
    await server.waitFor(/could not be changed[^]*json cannot be read .*Check its owner/);
  });

  test('a .env as Windows saves it gives the same prefix, and a signal ends the bot cleanly', async assert => {
    const { discord, cwd, env } = await setUp({
      '.env': Buffer.from('\ufeffDISCORD_PREFIX = "?" \r\nDISCORD_HELP=Yes\r\n', 'utf16le'),
    });
    const server = startStonyx(['serve'], { cwd, env });
    afterTest(() => server.stop('SIGKILL'));
    await server.waitFor(/Registered .*\/help/);
    assert.strictEqual((await discord.member('mina').say('?b 2')).content, 'Ran');
    assert.strictEqual((await server.stop()).code, 0);
    assert.false(server.output.includes(discord.token));
  });
});
