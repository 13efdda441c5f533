import {
  allOf,
  anyOf,
  botHasPermissions,
  Command,
  defineCommand,
  hasPermissions,
  hasRole,
  inChannel,
  inDM,
  inGuild,
  invokerOnly,
  option,
  ownerOnly,
  permissionLevel,
} from '@stonyx/discord';
import { SlashCommandBuilder } from '@stonyx/discord/base';
import QUnit from 'qunit';
import sinon from 'sinon';
import { spendCooldown, toCooldown } from '../src/commands/cooldowns/cooldown.ts';
import { MemoryCooldownStore } from '../src/commands/cooldowns/store.ts';
import { afterTest, bootError, buttons, finished, gate, startBot, startSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const command = (more = {}) =>
  defineCommand({ description: 'Test', text: true, run: ctx => ctx.reply('Ran'), ...more });
const guarded = (...guards) => command({ guards });
const start = (commands, settings = {}) => startBot({ commands, settings: { prefix: '!', ...settings } });

/** What the person is told, which must be the same for the slash and the text form. */
async function told(person, name) {
  const answers = [];
  for (const act of [() => person.run(`/${name}`, {}, { force: true }), () => person.say(`!${name}`)]) {
    const exchange = act();
    await finished(exchange);
    answers.push(exchange.messages[0]?.content);
  }
  return answers[0] === answers[1] ? answers[0] : answers;
}

module('guards', () => {
  test('the app-wide check runs before everything that does not skip it', async assert => {
    class Open extends Command {
      static skipAuth = true;
      data = new SlashCommandBuilder().setName('open').setDescription('Test');
      execute = interaction => interaction.reply('Ran');
    }
    const auth = async ctx => ctx.user.username === 'mina' || 'Members only.';
    const { mina, discord } = await start(
      { Open, closed: command(), free: command({ skipAuth: true }) },
      { auth },
    );
    const sam = discord.member('sam');
    assert.deepEqual(
      [await told(mina, 'closed'), await told(sam, 'closed'), await told(sam, 'free')],
      ['Ran', 'Members only.', 'Ran'],
    );
    assert.strictEqual((await sam.run('/open')).content, 'Ran');
    assert.true((await sam.run('/closed')).ephemeral);
  });

  test('a guard that throws or gives anything but true denies', async assert => {
    const guards = [
      () => Promise.reject(new Error('Boom')),
      () => undefined,
      () => 1,
      () => '',
      hasPermissions,
    ];
    const { mina, log } = await start(
      Object.fromEntries(guards.map((guard, index) => [`n${index}`, guarded(guard)])),
    );
    for (const index of guards.keys()) assert.notStrictEqual(await told(mina, `n${index}`), 'Ran');
    assert.strictEqual(await told(mina, 'n0'), 'You cannot use this.');
    await log.line(/A guard of \/n0 threw.*Boom/s);
  });

  test('place, role, channel and owner', async assert => {
    const { mina, discord } = await start({
      guild: guarded(inGuild),
      dm: guarded(inDM),
      role: guarded(hasRole('staff', '123456789012345678')),
      channel: guarded(inChannel('bots')),
      owner: guarded(ownerOnly),
    });
    const staff = discord.member('sam', { roles: [discord.guild.addRole('Staff')] });
    const impostor = discord.member('eve', { roles: [discord.guild.addRole('123456789012345678')] });
    for (const [name, allowed, refused, reason] of [
      ['guild', mina, mina.dm, 'This only works in a server.'],
      ['dm', mina.dm, mina, 'This only works in a direct message.'],
      ['role', staff, impostor, 'You need one of these roles: `staff`, <@&123456789012345678>.'],
      ['channel', mina.in(discord.guild.addChannel('bots')), mina, 'This only works in `bots`.'],
      ['owner', discord.member('developer'), discord.member('owner'), "Only the bot's owner can use this."],
    ])
      assert.deepEqual([await told(allowed, name), await told(refused, name)], ['Ran', reason]);
  });

  test('configured owners replace the application owner', async assert => {
    const { mina, discord } = await start({ ping: command() });
    await startBot({
      discord,
      commands: { secret: command({ ownerOnly: true }) },
      settings: { prefix: '!', owners: [mina.id] },
    });
    assert.strictEqual(await told(mina, 'secret'), 'Ran');
    assert.true((await told(discord.member('developer'), 'secret')).includes("Only the bot's owner"));
  });

  test('a permission guard denies in a DM, and when the member cannot be resolved', async assert => {
    let runs = 0;
    const { mina, discord } = await start({
      ban: command({ guards: [hasPermissions('BanMembers')], run: ctx => ctx.reply(`Ran ${++runs}`) }),
    });
    const mod = discord.member('mod', { permissions: ['BanMembers'] });
    assert.strictEqual(await told(mod.dm, 'ban'), 'This only works in a server.');
    assert.strictEqual((await finished(mod.say('!ban', { withoutMember: true }))).status, 'refused');
    const elsewhere = mod.interact({
      type: 2,
      data: { id: mod.id, type: 1, name: 'ban' },
      guild_id: '123456789012345678',
    });
    assert.strictEqual((await finished(elsewhere)).status, 'refused');
    assert.strictEqual(await told(mina, 'ban'), 'You need these permissions: Ban Members.');
    assert.strictEqual(runs, 0);
    assert.deepEqual(await told(mod, 'ban'), ['Ran 1', 'Ran 2']);
  });

  test("permissions follow the channel's overwrites, for members and the bot", async assert => {
    const { mina, discord } = await start({
      member: guarded(hasPermissions('EmbedLinks')),
      bot: guarded(botHasPermissions('EmbedLinks')),
    });
    const plain = discord.guild.addChannel('plain');
    plain.overwrite(discord.guild.everyone, { deny: ['EmbedLinks'] });
    assert.deepEqual([await told(mina, 'member'), await told(mina, 'bot')], ['Ran', 'Ran']);
    assert.strictEqual(await told(mina.in(plain), 'member'), 'You need these permissions: Embed Links.');
    assert.strictEqual(await told(mina.in(plain), 'bot'), 'I need these permissions here: Embed Links.');
  });

  test('what Discord checks for a slash command is checked for its text form', async assert => {
    const { mina, discord } = await start({
      mod: command({ defaultPermissions: ['BanMembers'] }),
      admin: command({ defaultPermissions: [] }),
      guild: command({ contexts: ['guild'] }),
      adult: command({ nsfw: true }),
      there: command({ guilds: guild => guild.name === 'Other' }),
    });
    const status = async (person, name) => (await finished(person.say(`!${name}`))).status;
    const mod = discord.member('mod', { permissions: ['BanMembers'] });
    for (const [name, allowed, refused] of [
      ['mod', mod, mina],
      ['mod', mod, mod.dm],
      ['admin', discord.member('owner'), mod],
      ['guild', mina, mina.dm],
      ['adult', mina.in(discord.guild.addChannel('adult', { nsfw: true })), mina],
      ['there', discord.member('sam', { guild: discord.addGuild('Other') }), mina],
    ])
      assert.deepEqual([await status(allowed, name), await status(refused, name)], ['ok', 'refused'], name);
    assert.strictEqual(
      (await mina.run('/mod', {}, { force: true })).content,
      'Ran',
      'a server may open the slash form to others',
    );
  });

  test('allOf and anyOf', async assert => {
    const [yes, no, broken] = [() => true, () => 'No.', () => Promise.reject(new Error('Boom'))];
    const { mina } = await start({
      a: guarded(anyOf(no, broken, allOf(yes, yes))),
      b: guarded(allOf(yes, no)),
      c: guarded(anyOf(permissionLevel(10), no)),
    });
    assert.deepEqual(
      [await told(mina, 'a'), await told(mina, 'b'), await told(mina, 'c')],
      ['Ran', 'No.', 'No.'],
    );
  });

  test('a guard that would let everyone or nobody through by mistake is refused', assert => {
    assert.throws(() => hasPermissions('BanMember'), /Did you mean "BanMembers"/);
    assert.throws(() => hasPermissions(undefined), /not a permission/);
    for (const make of [hasPermissions, hasRole, inChannel, allOf, anyOf, permissionLevel])
      assert.throws(
        () => make(),
        error => error.code === 'INVALID_DEFINITION',
      );
  });
});

module('permission levels', () => {
  const levels = Object.fromEntries(
    [0, 3, 6, 7, 9, 10].map(level => [`n${level}`, guarded(permissionLevel(level))]),
  );
  const [RAN, NO] = ['Ran', 'You do not have permission to use this.'];
  const ladder = async person => {
    const answers = [];
    for (const name of Object.keys(levels)) answers.push(await told(person, name));
    return answers;
  };

  test('the defaults cascade, and level 10 refuses in silence', async assert => {
    const { mina, discord } = await start(levels);
    assert.deepEqual(await ladder(mina), [RAN, NO, NO, NO, NO, undefined]);
    assert.deepEqual(await ladder(discord.member('manager', { permissions: ['ManageGuild'] })), [
      RAN,
      RAN,
      RAN,
      NO,
      NO,
      undefined,
    ]);
    assert.deepEqual(await ladder(discord.member('owner')), [RAN, RAN, RAN, RAN, NO, undefined]);
    assert.deepEqual(await ladder(discord.member('owner').dm), [RAN, NO, NO, NO, NO, undefined]);
    assert.deepEqual(await ladder(discord.member('developer')), Array(6).fill(RAN));
  });

  test('checks can be replaced, and a break stops the cascade', async assert => {
    const permissionLevels = {
      4: { check: async ctx => ctx.user.username === 'mina', break: true },
      7: { silent: true },
    };
    const { mina, discord } = await start(levels, { permissionLevels });
    assert.deepEqual(await ladder(mina), [RAN, RAN, NO, undefined, NO, undefined]);
    assert.deepEqual(await ladder(discord.member('owner')), [RAN, NO, RAN, RAN, NO, undefined]);
    assert.true(
      (await bootError({ settings: { permissionLevels: { 11: () => true } } })).message.includes(
        'permissionLevels.11',
      ),
    );
  });
});

module('cooldowns', () => {
  test('each scope counts who it says', async assert => {
    const scopes = ['user', 'guild', 'member', 'channel', 'global'];
    const { mina, discord } = await start(
      Object.fromEntries(scopes.map(per => [per, command({ cooldown: { per, seconds: 600 } })])),
    );
    const [other, sam] = [discord.addGuild('Other'), discord.member('sam')];
    const people = [
      mina,
      discord.member('mina', { guild: other }),
      sam,
      discord.member('kim').in(discord.guild.addChannel('second')),
    ];
    const passed = {};
    for (const per of scopes) {
      passed[per] = '';
      for (const person of [...people, mina])
        passed[per] += (await person.run(`/${per}`)).content === 'Ran' ? 'y' : 'n';
    }
    assert.deepEqual(passed, {
      user: 'ynyyn',
      guild: 'yynnn',
      member: 'yyyyn',
      channel: 'yynyn',
      global: 'ynnnn',
    });
  });

  test('of calls at the same moment only the allowed number pass, over slash and text', async assert => {
    const all = gate();
    let waiting = 0;
    const together = async () => {
      if (++waiting === 6) all.open();
      await all.opened;
      return true;
    };
    const { mina } = await start({
      buy: command({ guards: [together], cooldown: { seconds: 600, uses: 2 } }),
    });
    const calls = [0, 1, 2].flatMap(() => [mina.run('/buy'), mina.say('!buy')]);
    const outcomes = await Promise.all(calls.map(finished));
    assert.strictEqual(outcomes.filter(({ status }) => status === 'ok').length, 2);
  });

  test('a refused call spends nothing, and waiting does not start again', async assert => {
    const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
    afterTest(() => clock.restore());
    const buy = command({ guards: [inGuild], cooldown: 90, options: { count: option.integer('Count') } });
    const { mina } = await start({ buy });
    await mina.dm.say('!buy');
    await mina.say('!buy 2x');
    assert.strictEqual((await mina.say('!buy')).content, 'Ran');
    clock.tick(20_000);
    assert.strictEqual((await mina.say('!buy')).content, 'You can use this again in 1m10s.');
    clock.tick(70_000);
    assert.strictEqual((await mina.say('!buy')).content, 'Ran');
  });

  test('expired keys go without their users coming back, and the sweeper stops', assert => {
    const clock = sinon.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] });
    afterTest(() => clock.restore());
    const store = new MemoryCooldownStore();
    for (let user = 0; user < 20_000; user++) store.take(`${user}`, 1, user === 0 ? 90_000 : 10_000);
    clock.tick(60_000);
    assert.strictEqual(store.size, 1);
    clock.tick(60_000);
    assert.deepEqual([store.size, clock.countTimers()], [0, 0]);
  });

  test('a store that fails or hangs follows the policy', async assert => {
    const spend = (cooldownFailure, take) => {
      const services = { cooldowns: { take }, config: { cooldownFailure }, log: { warn() {} } };
      return spendCooldown(toCooldown(5, '/buy'), { user: { id: '1' }, services, builtInText: key => key });
    };
    await spend('allow', () => Promise.reject(new Error('Down')));
    await assert.rejects(
      spend('deny', () => gate().opened),
      /cooldownUnavailable/,
    );
  });
});

module('what Discord leaves unchecked', () => {
  const define = more =>
    defineCommand({ description: 'Test', text: true, run: ctx => ctx.reply('Ran'), ...more });
  const settings = { prefix: '!' };

  test('default permissions keep a command out of DMs, unless its contexts name them', async assert => {
    const defaultPermissions = 'BanMembers';
    const { mina } = await startBot({
      commands: {
        ban: define({ defaultPermissions }),
        appeal: define({ defaultPermissions, contexts: ['guild', 'botDM'] }),
      },
      settings,
    });
    for (const [name, answer] of [
      ['ban', 'This only works in a server.'],
      ['appeal', 'Ran'],
    ]) {
      assert.strictEqual((await mina.dm.run(`/${name}`, {}, { force: true })).content, answer);
      assert.strictEqual((await mina.dm.say(`!${name}`)).content, answer);
    }
    assert.true((await mina.say('!appeal')).content.includes('Ban Members'));
  });

  test("a message's id does not open the history of this channel to a member who may not read it", async assert => {
    const discord = await startSimulator();
    const [mina, sam] = [discord.member('mina'), discord.member('sam')];
    discord.channel.seed(1);
    discord.channel.overwrite(mina, { deny: ['ReadMessageHistory'] });
    const [{ id }] = discord.channel.messages;
    const quote = define({ options: { it: option.message('Which', { required: true }) } });
    await startBot({ discord, commands: { quote }, settings });
    assert.strictEqual((await sam.run('/quote', { it: id })).content, 'Ran');
    assert.true((await mina.run('/quote', { it: id })).content.includes('that you can read'));
  });

  test('invokerOnly knows the invoker of a text command on a later reply, and in a DM', async assert => {
    const components = { press: { guards: [invokerOnly], run: ctx => ctx.reply('Pressed') } };
    const run = async ctx => {
      await ctx.reply('First');
      await ctx.reply({ content: 'Open', components: buttons('press') });
      await ctx.reply({ content: 'Private', components: buttons('press'), ephemeral: true });
    };
    const { mina, discord } = await startBot({ commands: { it: define({ run, components }) }, settings });
    await finished(mina.say('!it'));
    const [open, direct] = [discord.channel.messages.at(-1), mina.dm.channel.messages.at(-1)];
    assert.strictEqual((await mina.click(open, 'press')).content, 'Pressed');
    assert.true((await discord.member('sam').click(open, 'press')).content.startsWith('Only the person'));
    assert.strictEqual((await mina.dm.click(direct, 'press')).content, 'Pressed');
  });
});
