import { defineCommand, defineEvent, hasPermissions } from '@stonyx/discord';
import { Events, IntentsBitField, Partials } from '@stonyx/discord/base';
import { diagnostics } from '@stonyx/internal';
import QUnit from 'qunit';
import { eventually } from '../../test/support/eventually.ts';
import { afterTest, bootError, gate, startBot, startSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const ping = (more = {}) => defineCommand({ description: 'Ping', run: ctx => ctx.reply('Pong'), ...more });
const on = (event, run = () => {}, more = {}) => defineEvent({ event, run, ...more });
const sorted = (...names) => new IntentsBitField(names).bitfield;
const intentsOf = async options => (await startBot(options)).discord.gateway.identifies[0].intents;

module('intents', () => {
  test('a slash-only bot asks for Guilds alone, with help too', async assert => {
    assert.strictEqual(
      await intentsOf({ commands: { ping: ping() }, settings: { help: true } }),
      sorted('Guilds'),
    );
    assert.strictEqual(
      await intentsOf({ commands: { ping: ping() }, settings: { prefix: '!' } }),
      sorted('Guilds'),
    );
  });

  test('a text command needs message content only with a prefix', async assert => {
    const commands = { ping: ping({ text: true }) };
    const base = ['Guilds', 'GuildMessages', 'DirectMessages'];
    assert.strictEqual(await intentsOf({ commands }), sorted(...base));
    assert.strictEqual(
      await intentsOf({ commands, settings: { prefix: '!' } }),
      sorted(...base, 'MessageContent'),
    );
  });

  test('events bring their intents, which a handler or the settings can change', async assert => {
    for (const [event, ...added] of [
      ['messageCreate', 'GuildMessages', 'DirectMessages', 'MessageContent'],
      ['messageDelete', 'GuildMessages'],
      ['guildMemberRemove', 'GuildMembers'],
      ['inviteCreate', 'GuildInvites'],
      ['voiceStateUpdate', 'GuildVoiceStates'],
    ])
      assert.strictEqual(await intentsOf({ events: { it: on(event) } }), sorted('Guilds', ...added), event);

    const events = { it: on('messageCreate', () => {}, { intents: ['GuildMessages'] }) };
    const { bot } = await startBot({
      events,
      settings: { additionalIntents: ['DirectMessages'], additionalPartials: ['User'] },
    });
    assert.strictEqual(
      bot.client.options.intents.bitfield,
      sorted('Guilds', 'GuildMessages', 'DirectMessages'),
    );
    assert.deepEqual(bot.client.options.partials, [Partials.User, Partials.Channel]);
  });

  test('every event that discord.js names can be handled', async assert => {
    const events = Object.fromEntries(Object.values(Events).map(event => [event, on(event)]));
    assert.strictEqual((await startBot({ events })).bot.eventHandlers.length, Object.keys(events).length);
  });

  test('with no intents configured, a first DM and a reaction on an old message both arrive', async assert => {
    const discord = await startSimulator();
    discord.channel.seed(1);
    const reacted = gate();
    const events = { star: on('messageReactionAdd', reaction => reacted.open(reaction.message.partial)) };
    const { mina, log } = await startBot({
      discord,
      commands: { ping: ping({ text: true }) },
      events,
      settings: { prefix: '!' },
    });
    assert.strictEqual((await mina.dm.say('!ping')).content, 'Pong');
    mina.react(discord.channel.messages[0], '⭐');
    assert.true(await reacted.opened);
    assert.true(/needed by \S*ping\.js\.$/.test(await log.line(/privileged intent MessageContent/)));
  });

  test('a refused privileged intent is named with its file, before any login', async assert => {
    const discord = await startSimulator({ privilegedIntents: ['MessageContent'] });
    const { code, message } = await bootError({
      discord,
      events: { welcome: on('guildMemberAdd'), chat: on('messageCreate') },
    });
    assert.strictEqual(code, 'INTENTS_REFUSED');
    assert.true(
      /GuildMembers \(needed by \S*welcome\.js\).*"Server Members Intent"/.test(message) &&
        !message.includes('MessageContent'),
    );
    assert.strictEqual(discord.gateway.identifies.length, 0);
  });

  test('a misspelt event, intent or partial gets a suggestion', async assert => {
    const fine = { it: on('guildCreate') };
    for (const [options, expected] of [
      [
        { events: { it: on('mesageCreate') } },
        /it\.js: discord\.js has no event "mesageCreate"\. Did you mean "messageCreate"/,
      ],
      [{ events: { it: on('message') } }, /Did you mean "messageCreate"/],
      [{ events: { it: on('constructor') } }, /no event "constructor"/],
      [
        { events: fine, settings: { additionalIntents: ['GUILD_MEMBERS'] } },
        /additionalIntents.*Did you mean "GuildMembers"/,
      ],
      [{ events: fine, settings: { additionalPartials: ['Mesage'] } }, /Did you mean "Message"/],
      [{ events: fine, settings: { shards: [2], shardCount: 2 } }, /Shards count from 0/],
    ])
      await assert.rejects(
        bootError(options).then(error => Promise.reject(error)),
        expected,
      );
  });
});

module('handlers', () => {
  test('once runs once, and one that throws stops neither the others nor the bot', async assert => {
    const heard = [];
    const { mina, discord, log } = await startBot({
      events: {
        a: on('messageCreate', () => Promise.reject(new Error('Boom'))),
        b: on('messageCreate', message => heard.push(`once ${message.content}`), { once: true }),
        c: on('messageCreate', message => heard.push(message.content)),
      },
    });
    mina.say('one');
    mina.say('two');
    await discord.gateway.flush();
    assert.deepEqual(heard, ['once one', 'one', 'two']);
    await log.line(/The messageCreate handler failed \(.*a\.js\).*Boom/s);
  });

  test('partials are fetched on request, except what is gone', async assert => {
    const discord = await startSimulator();
    discord.channel.seed(2, { author: discord.member('mina') });
    const [first, second] = discord.channel.messages;
    const [reacted, deleted] = [gate(), gate()];
    const { mina } = await startBot({
      discord,
      events: {
        star: on(
          'messageReactionAdd',
          ({ count, message }) => reacted.open([count, message.author.username]),
          { fetchPartials: true },
        ),
        gone: on('messageDelete', message => deleted.open(message.partial), { fetchPartials: true }),
      },
    });
    mina.react(first, '⭐');
    mina.delete(second);
    assert.deepEqual([await reacted.opened, await deleted.opened], [[1, 'mina'], true]);
  });

  test('readiness follows the gateway', async assert => {
    const states = [];
    const record = ({ state }) => states.push(state);
    diagnostics.module.subscribe(record);
    afterTest(() => diagnostics.module.unsubscribe(record));
    const { discord, mina } = await startBot({ commands: { ping: ping() } });
    discord.gateway.drop({ code: 4000 });
    await eventually(() => states.length === 4);
    assert.deepEqual(states, ['unready', 'ready', 'unready', 'ready']);
    assert.strictEqual((await mina.run('/ping')).content, 'Pong');
  });

  test('a process takes only the shards that it is given', async assert => {
    const discord = await startSimulator({ shards: 2 });
    const guild = discord.addGuild('Second', { shard: 1 });
    const { bot } = await startBot({
      discord,
      commands: { ping: ping() },
      settings: { shards: '1', shardCount: 2 },
    });
    assert.deepEqual([...bot.client.guilds.cache.keys()], [guild.id]);
  });
});

module('the lean cache', () => {
  test('caches stay capped, while message.member and permission checks stay right', async assert => {
    const [entered, crowd] = [gate(), gate()];
    const slow = async ctx => {
      entered.open();
      await crowd.opened;
      await ctx.reply(`${ctx.message.member.displayName} ${ctx.guild.members.me.id === ctx.client.user.id}`);
    };
    let [heard, withoutMember] = [0, 0];
    const count = message => {
      heard++;
      if (!message.member) withoutMember++;
    };
    const { bot, discord, mina } = await startBot({
      commands: { ban: ping({ text: true, guards: [hasPermissions('BanMembers')], run: slow }) },
      events: { count: on('messageCreate', count) },
      settings: { cache: 'lean', prefix: '!' },
    });
    const mod = discord.member('mod', { permissions: ['BanMembers'] });
    const exchange = mod.say('!ban');
    await entered.opened;
    await discord.flood({ count: 3000, content: 'hello' });
    await discord.gateway.flush();
    crowd.open();
    assert.strictEqual((await exchange.reply('mod')).content, 'mod true');
    assert.true((await mina.say('!ban')).content.includes('You need these permissions'));

    const guild = bot.client.guilds.cache.first();
    const sizes = [
      bot.client.users,
      guild.members,
      guild.channels.cache.get(discord.channel.id).messages,
    ].map(({ cache }) => cache.size);
    assert.deepEqual([sizes, heard > 3000, withoutMember], [[1000, 200, 0], true, 0]);
  });

  test("a message's mentions do not push out its author", async assert => {
    const heard = gate();
    const { mina, discord } = await startBot({
      events: {
        it: on(
          'messageCreate',
          message => message.mentions.users.size > 0 && heard.open(message.member?.displayName),
        ),
      },
      settings: { cache: { GuildMemberManager: 2 } },
    });
    mina.say('hello');
    mina.say(['a', 'b', 'c'].map(name => `<@${discord.member(name).id}>`).join(' '));
    assert.strictEqual(await heard.opened, 'mina');
  });

  test('DM channels are capped too', async assert => {
    const { bot, discord } = await startBot({
      events: { it: on('messageCreate') },
      settings: { cache: 'lean' },
    });
    for (let index = 0; index < 1050; index++) discord.visitor(`user${index}`).dm.say('hello');
    await discord.gateway.flush();
    assert.strictEqual(bot.client.channels.cache.filter(channel => channel.isDMBased()).size, 1000);
  });

  test('a handler of edits keeps recent messages', async assert => {
    const edited = gate();
    const events = {
      edit: on('messageUpdate', old => edited.open(old.content), {
        intents: ['GuildMessages', 'MessageContent'],
      }),
    };
    const { mina } = await startBot({ events, settings: { cache: 'lean' } });
    mina.edit(mina.say('before'), 'after');
    assert.strictEqual(await edited.opened, 'before');
  });

  test('a limit that would break discord.js is refused', async assert => {
    const { message } = await bootError({
      commands: { ping: ping() },
      settings: { cache: { RoleManager: 10 } },
    });
    assert.true(message.startsWith('discord.cache.RoleManager is not a limit'));
  });
});
