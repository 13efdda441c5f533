import { join } from 'node:path';
import { Client, GatewayIntentBits, Partials } from '@stonyx/discord/base';
import QUnit from 'qunit';
import { bootError, buttons, modal, prepareBot, startBot, startSimulator } from '../support/bot.ts';
import { answer, data, guideCommand, ran } from './support.ts';

const { module, test } = QUnit;
const BUILDER = "const { SlashCommandBuilder, SlashCommandSubcommandBuilder } = require('discord.js');";
const builder = name => `new SlashCommandBuilder().setName('${name}').setDescription('Test')`;
const option = "options: [{ name: 'word', description: 'Word', type: 3, maxLength: 9 }]";
const tag = 'interaction.reply(client.user.username)';

module('shapes of existing bots', () => {
  test('each shape of command gets the arguments that it asks for', async assert => {
    const shapes = {
      'last.cjs': `module.exports = { data: ${data('last')}, execute: (interaction, client) => ${tag} };`,
      'first.cjs': `module.exports = { data: ${data('first')}, run: async (client, interaction) => ${tag} };`,
      'bundle.cjs': `module.exports = { data: ${data('bundle')}, execute: ({ client, interaction }) => ${tag} };`,
      'kit.js': `export const data = ${data('kit')}; export function run({ interaction, client }) { return ${tag}; }`,
      'context.js': `export default { data: ${data('context')}, run: ctx => ctx.reply(ctx.client.user.username) };`,
      'misc/flat.cjs': `module.exports = { ...${data('flat')}, type: 1, callback: (client, interaction) => ${tag} };`,
      'command.cjs': `${BUILDER} module.exports = { command: ${builder('command')}, execute(interaction, client) { return ${tag}; } };`,
      'structure.cjs': `${BUILDER} module.exports = { structure: ${builder('structure')}, options: {}, run: (client, interaction) => ${tag} };`,
      'lone.ts': `export const loneCommand = { data: ${data('lone')}, execute: (interaction: any, client: any) => ${tag} };`,
      'wrapped.cjs': `class Command { constructor(fields) { Object.assign(this, fields); } }
        module.exports = new Command({ ...${data('wrapped')}, run: ({ interaction, client }) => ${tag} });`,
      'classy.cjs': `class Base { constructor(client, fields) { this.client = client; Object.assign(this, fields); } }
        module.exports = class extends Base {
          constructor(client) { super(client, ${data('classy')}); }
          run(interaction) { const { client } = this; return ${tag}; } };`,
      'named.js': `export class Named { data = ${data('named')}; execute(interaction, client) { return ${tag}; } }`,
      'paged.cjs': `module.exports = { data: ${data('paged')}, execute: (interaction, page = 1) => interaction.reply(page === 1 ? interaction.client.user.username : 'wrong') };`,
    };
    const { bot, mina, discord, problems } = await startBot({
      commands: {
        ...shapes,
        'list.cjs': `module.exports = { ...${data('list')}, ${option}, run: (client, interaction, args) => interaction.reply(args[0]) };`,
        'get.cjs': `module.exports = { ...${data('get')}, ${option}, run: ({ interaction, args }) => interaction.reply(args.getString('word')) };`,
        'tea.cjs': `module.exports = { ...${data('tea')}, options: [{ name: 'kind', description: 'Kind', type: 3, autocomplete: true }],
          run(client, interaction) {}, autocomplete: (client, interaction) => interaction.respond([{ name: 'Green', value: 'green' }]) };`,
        'menu.cjs': `module.exports = { name: 'Wave', type: 2, run: (client, interaction) => interaction.reply('Hello') };`,
      },
    });
    for (const file of Object.keys(shapes))
      assert.strictEqual(
        await answer(mina.run(`/${/(\w+)\.\w+$/.exec(file)[1]}`)),
        bot.client.user.username,
        file,
      );
    for (const name of ['list', 'get'])
      assert.strictEqual(await answer(mina.run(`/${name}`, { word: 'hi' })), 'hi');
    assert.strictEqual((await mina.autocomplete('/tea', { kind: 'g' }))[0].value, 'green');
    assert.strictEqual(await answer(mina.contextMenu('Wave', mina)), 'Hello');
    assert.strictEqual(discord.commands.list().find(({ name }) => name === 'get').options[0].max_length, 9);
    assert.deepEqual(problems(), []);
  });

  test('each shape of event runs once, with the client where it asks for it', async assert => {
    const note = name => `ran.push('${name} ' + message.content + ' ' + client.isReady())`;
    const { mina, discord, problems } = await startBot({
      events: {
        'a.cjs': `module.exports = { name: 'messageCreate', execute(message, client) { ${note('a')}; } };`,
        'b.cjs': `module.exports = { event: 'messageCreate', once: true, run: (client, message) => ${note('b')} };`,
        'guild/messageCreate.cjs': `module.exports = (client, message) => ${note('c')};`,
        'messageCreate/d.cjs': `const helper = require('./e.cjs'); module.exports = (message, client) => { ${note('d')}; helper(client, message); };`,
        'messageCreate/e.cjs': `module.exports = (client, message) => ${note('e')};`,
        'f.ts': `export const event = { name: 'messageCreate', run: (client: any, message: any) => ${note('f')} };`,
        'more/MessageCreate.cjs': `module.exports = class { constructor(client) { this.client = client; } run(message) { const { client } = this; ${note('g')}; } };`,
      },
    });
    for (const text of ['one', 'two']) {
      mina.say(text);
      await discord.gateway.flush();
      const expected = (text === 'one' ? 'abcdefg' : 'acdefg').split('').map(name => `${name} ${text} true`);
      assert.deepEqual(ran.splice(0).sort(), expected);
    }
    assert.deepEqual(problems(), []);
  });

  test('components and prefix commands load from further folders', async assert => {
    const { bot, mina, folder, save, problems } = await prepareBot({
      commands: {
        'ping.cjs': `module.exports = { data: ${data('ping')}, execute: i => i.reply({ content: 'Slash', components: ${JSON.stringify(buttons('form', 'a/b:c', 'third'))} }) };`,
      },
      settings: { prefix: '!', additionalDirs: [] },
    });
    (await import('stonyx/config')).default.discord.additionalDirs = ['buttons', 'modals', 'prefix'].map(
      name => join(folder, name),
    );
    save({
      'buttons/form.cjs': `module.exports = { data: { name: 'form' }, execute: i => i.showModal(${JSON.stringify(modal('form'))}) };`,
      'buttons/odd.cjs':
        "module.exports = { customId: 'a/b:c', run: (client, interaction) => interaction.reply('Odd') };",
      'buttons/third.cjs':
        "module.exports = { id: 'third', permissions: ['BanMembers'], execute: i => i.reply('Banned') };",
      'modals/form.cjs':
        "module.exports = { name: 'form', execute: i => i.reply(i.fields.getTextInputValue('note')) };",
      'prefix/ping.cjs':
        "module.exports = { name: 'ping', aliases: ['p'], execute: (message, args) => message.reply('Got ' + args.join('|')) };",
      'prefix/old.cjs':
        "exports.help = { name: 'old' }; exports.conf = { ownerOnly: true }; exports.run = (client, message, args) => message.reply('Ran');",
    });
    await bot.init();
    const reply = await mina.run('/ping');
    assert.strictEqual(await answer(mina.click(reply, 'a/b:c')), 'Odd');
    assert.true((await answer(mina.click(reply, 'third'))).includes('Ban Members'));
    const form = await mina.click(reply, 'form').modal();
    assert.strictEqual(await answer(mina.submit(form, { note: 'Noted' })), 'Noted');
    assert.strictEqual(await answer(mina.say('!P --args "a b args=c')), 'Got --args|"a|b|args=c');
    assert.strictEqual(await answer(mina.say('!ping')), 'Got');
    assert.true((await answer(mina.say('!old'))).includes('owner'));
    assert.deepEqual(problems(), []);
  });

  test('flags are enforced, and one whose meaning is unknown closes the command', async assert => {
    const flat = (name, fields) =>
      `module.exports = { ...${data(name)}, ${fields}, run(client, interaction) { ran.push('${name}'); return interaction.reply('Ran'); } };`;
    const open = {
      a: guideCommand('a', "userPerms: ['BanMembers'],"),
      b: flat('b', "permissions: 'BAN_MEMBERS'"),
      c: flat('c', 'permissionsRequired: [4n]'),
      d: flat('d', "permissions: { user: ['BanMembers'], bot: [] }"),
      e: flat('e', 'devOnly: true'),
      f: flat('f', 'options: { developers: true }'),
      g: guideCommand('g', 'owner: true,'),
    };
    const closed = {
      h: guideCommand('h', 'adminOnly: true,'),
      i: flat('i', "requiredRoles: ['123456789012345678']"),
      j: flat('j', 'permission: 4'),
      l: flat('l', 'public: false'),
      k: flat('k', "config: { permLevel: 'Mod' }"),
    };
    const others = {
      own: `module.exports = { data: ${data('own')}, roleId: '1', permissions: [], developer: 'Ada', execute(i) { return i.reply(this.roleId); } };`,
      slow: flat('slow', 'cooldown: 600'),
      needy: flat('needy', "botPerms: ['Administrator']"),
      hidden: flat('hidden', "defaultMemberPermissions: ['BanMembers']"),
    };
    const discord = await startSimulator();
    const boss = discord.member('boss', { permissions: ['BanMembers'] });
    const commands = Object.fromEntries(
      Object.entries({ ...open, ...closed, ...others }).map(([name, text]) => [`${name}.cjs`, text]),
    );
    const { mina, problems } = await startBot({ discord, commands, settings: { owners: [boss.id] } });

    for (const name of Object.keys({ ...open, ...closed })) await answer(mina.run(`/${name}`));
    await answer(boss.run('/needy'));
    assert.deepEqual(ran, []);
    for (const name of [...Object.keys({ ...open, ...closed }), 'slow', 'slow'])
      await answer(boss.run(`/${name}`));
    assert.deepEqual(ran, [...Object.keys(open), 'slow']);
    assert.strictEqual(await answer(mina.run('/own')), '1');
    assert.strictEqual(
      discord.commands.list().find(({ name }) => name === 'hidden').default_member_permissions,
      '4',
    );
    assert.deepEqual(
      problems()
        .filter(line => !/[ef]\.cjs .* it is registered/.test(line))
        .map(line => /(\w)\.cjs needs a change: it sets (\w+).*guards/.exec(line)?.slice(1).join(' ')),
      ['h adminOnly', 'i requiredRoles', 'j permission', 'k permLevel', 'l public'],
    );
  });

  test('what cannot run is named with its fix, and the rest boots', async assert => {
    const { discord, problems } = await startBot({
      commands: {
        'admin.cjs': `${BUILDER} module.exports = { data: ${builder('admin')}.addSubcommand(s => s.setName('wipe').setDescription('Wipe')), execute() {} };`,
        'admin/wipe.cjs': `${BUILDER} module.exports = { data: new SlashCommandSubcommandBuilder().setName('wipe').setDescription('Wipe'), execute() {} };`,
        'admin/wipe2.cjs': `module.exports = { ...${data('wipe')}, run(interaction) {} };`,
        'bad.cjs': "module.exports = { name: 'Bad Name', description: 'Test', run(interaction) {} };",
        'bare.cjs': 'module.exports = interaction => {};',
        'db.cjs': `module.exports = { data: ${data('db')}, execute: (interaction, client, pool) => pool.query(client.config) };`,
        'gone.cjs': guideCommand('gone', 'deleted: true,'),
        'pattern.cjs': 'module.exports = { customId: /^vote/, execute(interaction) {} };',
        'say.cjs': "module.exports = { name: 'say', execute(message) {} };",
        'twin.cjs': `module.exports = { ...${data('admin')}, run(interaction) {} };`,
        'vague.cjs': `module.exports = { ...${data('vague')}, run(thing) {} };`,
        '../buttons/yes.cjs': '',
      },
      events: { 'self.cjs': "const client = { on() {} }; client.on('guildCreate', () => {});" },
      settings: { presence: {}, prefx: '!' },
    });
    assert.deepEqual(
      discord.commands
        .list()
        .map(({ name }) => name)
        .sort(),
      ['admin', 'db'],
    );
    const expected = [
      /discord\.presence is not a known.*clientOptions/,
      /discord\.prefx is not a known.*"prefix"/,
      /wipe\.cjs was skipped: .*admin\.cjs, which never runs it/,
      /wipe2\.cjs was skipped: .*getSubcommand/,
      /bad\.cjs needs a change: .*name/,
      /bare\.cjs was skipped: .*bare function/,
      /db\.cjs needs a change: execute\(\) uses pool/,
      /db\.cjs needs a change: it reads client\.config.*onClient/,
      /gone\.cjs was skipped: .*deleted/,
      /pattern\.cjs needs a change: .*defineComponent/,
      /say\.cjs needs a change: .*DISCORD_PREFIX/,
      /twin\.cjs was skipped: .*discord\.ignore/,
      /vague\.cjs needs a change: .*"interaction" or "message"/,
      /self\.cjs needs a change: it calls client\.on/,
      /Nothing loads the folder .*buttons.*additionalDirs/,
    ];
    for (const pattern of expected)
      assert.true(
        problems().some(line => pattern.test(line)),
        `${pattern} in ${problems().join('\n')}`,
      );
    assert.strictEqual(problems().length, expected.length);
  });

  test('a helper that looks like its command stops the boot until discord.ignore names it', async assert => {
    const commands = {
      'admin/verify.cjs': guideCommand('verify'),
      'admin/modules/verify.cjs': guideCommand('verify'),
    };
    assert.true((await bootError({ commands })).message.includes('discord.ignore'));
    const broken = { 'admin/modules/deep/broken.cjs': 'throw new Error("Imported");' };
    for (const ignore of [['modules'], ['admin/modules/**'], ['**/modules/']]) {
      const { bot, problems } = await startBot({
        commands: { ...commands, ...broken },
        settings: { ignore },
      });
      assert.deepEqual([Object.keys(bot.commands), problems()], [['verify'], []]);
    }
  });

  test('a file that imports the old entry file stops the boot before that runs', async assert => {
    const { message } = await bootError({
      commands: {
        'ping.cjs': `const client = require('../index.cjs'); ${guideCommand('ping')}`,
        '../index.cjs':
          "ran.push('index'); const { Client } = require('discord.js'); if (false) new Client().login();",
      },
    });
    assert.true(/ping\.cjs needs a change: it imports .*index\.cjs/.test(message), message);
    assert.deepEqual(ran, []);
  });

  test('onClient is awaited before the login, and clientOptions go under ours', async assert => {
    const discord = await startSimulator();
    const onClient = async client => {
      await Promise.resolve();
      ran.push(`${client instanceof Client} ${discord.gateway.identifies.length} ${client.commands.size}`);
      client.db = 'open';
    };
    const clientOptions = {
      intents: [GatewayIntentBits.GuildModeration | GatewayIntentBits.GuildVoiceStates],
      partials: [Partials.Reaction],
      presence: { activities: [{ name: 'chess' }] },
      rest: { api: 'http://127.0.0.1:1/api', retries: 1 },
    };
    const { bot, problems } = await startBot({
      discord,
      commands: { 'ping.cjs': guideCommand('ping') },
      events: { 'ready.cjs': 'module.exports = client => ran.push(client.db);' },
      settings: { onClient, clientOptions },
    });
    const { intents, partials, rest } = bot.client.options;
    assert.deepEqual([ran, problems()], [['true 0 1', 'open'], []]);
    assert.deepEqual(
      [intents.has(['Guilds', 'GuildModeration', 'GuildVoiceStates']), partials, rest.retries],
      [true, [Partials.Reaction], 1],
    );
    assert.strictEqual(discord.gateway.presence.activities[0].name, 'chess');

    const failing = { onClient: () => Promise.reject(new Error('No database')) };
    assert.true(
      (await bootError({ settings: failing })).message.includes('discord.onClient threw: No database'),
    );
  });
});
