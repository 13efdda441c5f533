import { defineCommand, defineSettings, DiscordBot, option } from '@stonyx/discord';
import QUnit from 'qunit';
import sinon from 'sinon';
import { eventually } from '../../test/support/eventually.ts';
import { startRedis } from '../../test/support/redis.ts';
import { moduleNeeding } from '../../test/support/tools.ts';
import { ChangedServers } from '../src/features/registration/changed-servers.ts';
import { SharedState } from '../src/runtime/redis/shared-state.ts';
import { afterTest, asFiles, bootError, prepareBot, startBot } from './support/bot.ts';

const { module, test } = QUnit;
const WRITE = 'PUT /applications/*/guilds/*/commands';
const schema = defineSettings({
  dish: option.string('Dish', { default: 'tea' }),
  motto: option.string('Motto'),
});
const order = (dishOf: (guildId: string) => string) =>
  defineCommand({
    description: 'Order',
    guildOptions: ({ id }) => ({ dish: option.string('What', { required: true, choices: [dishOf(id)] }) }),
    run: ctx => ctx.reply(ctx.options.dish),
  });
const offered = (discord, guild = discord.guild) =>
  discord.commands.list(guild.id)[0]?.options[0].choices[0].value;

async function startWithSettings(settings = {}) {
  const app = await prepareBot({
    commands: { order: order(id => new DiscordBot().serverSettings.for(id).dish) },
    settings,
  });
  app.save(asFiles('.', { 'discord-settings': schema }));
  const other = app.discord.addGuild('Other');
  await app.bot.init();
  app.discord.clearRequests();
  return { ...app, other };
}

module('registering again', () => {
  test('a setting that guildOptions reads is registered, and another costs no request', async assert => {
    const { bot, discord, mina, other, log, problems } = await startWithSettings();
    await bot.serverSettings.update(other.id, { motto: 'Hello' });
    await bot.serverSettings.update(discord.guild.id, { dish: 'cake' });
    await log.line(/Updated \/order/);
    assert.strictEqual((await mina.run('/order dish:cake')).content, 'cake');
    assert.deepEqual(
      [offered(discord, other), discord.requestsTo(/\/commands/).length, problems()],
      ['tea', 2, []],
    );
  });

  test('syncCommands writes what differs, even with sync off, and rejects if it cannot', async assert => {
    let dish = 'tea';
    const { bot, discord } = await prepareBot({
      commands: { order: order(() => dish) },
      settings: { sync: false },
    });
    const other = discord.addGuild('Other');
    await bot.init();
    await bot.syncCommands();
    dish = 'cake';
    discord.clearRequests();
    await Promise.all(Array.from({ length: 20 }, () => bot.syncCommands(discord.guild.id)));
    assert.deepEqual(
      [offered(discord), offered(discord, other), discord.requestsTo(/\/commands/).length],
      ['cake', 'tea', 2],
    );
    await bot.syncCommands();
    assert.deepEqual([offered(discord, other), discord.requestsTo(WRITE).length], ['cake', 2]);

    await assert.rejects(bot.syncCommands('123'), /no server with the id "123"/);
    dish = 'x'.repeat(101);
    await assert.rejects(bot.syncCommands(), /choices\[0\]/);
    dish = 'soup';
    discord.failNext(WRITE, { status: 429, retryAfter: 3_600_000 });
    for (let call = 0; call < 2; call++) await assert.rejects(bot.syncCommands(other.id), /rate limit/);
    assert.strictEqual(discord.requestsTo(WRITE).length, 3);
  });

  test("a server's choices may be none or many, and one command's failure spares the others", async assert => {
    let servers: string[] = [];
    let dishOf = () => 'tea';
    const restart = defineCommand({
      description: 'Restart',
      text: true,
      guildOptions: () => ({ server: option.string('Which', { required: true, choices: servers }) }),
      run: ctx => ctx.reply(ctx.options.server),
    });
    const { bot, discord, mina, problems } = await startBot({
      commands: { order: order(() => dishOf()), restart },
      settings: { prefix: '!', prune: true },
    });
    assert.true((await mina.say('!restart')).content.includes('there are none yet'));
    assert.true((await mina.run('/restart server:main')).content.includes('there are none yet'));
    assert.deepEqual(problems(), []);

    servers = Array.from({ length: 26 }, (_, index) => `s${index}`);
    dishOf = () => {
      throw new Error('No menu.');
    };
    await assert.rejects(bot.syncCommands(), /\/order \(.*order\.js\) could not be registered.*No menu/);
    assert.deepEqual([discord.commands.list(discord.guild.id).length, problems().length], [2, 1]);
    assert.deepEqual(await mina.autocomplete('/restart', { server: 'S25' }), [{ name: 's25', value: 's25' }]);
    assert.strictEqual((await mina.run('/restart server:s25')).content, 's25');
    assert.true((await mina.run('/restart server:s26')).content.includes('cannot be'));

    const fixed = defineCommand({
      description: 'A',
      options: { a: option.string('A', { choices: [] }) },
      run() {},
    });
    assert.true((await bootError({ commands: { fixed } })).message.includes('options.a.choices is empty'));
  });

  test('a ready handler may call syncCommands', async assert => {
    const { discord } = await startBot({
      commands: { order: order(() => 'tea') },
      events: { ready: { name: 'clientReady', execute: () => new DiscordBot().syncCommands() } },
      settings: { sync: false },
    });
    await eventually(() => offered(discord));
    assert.strictEqual(offered(discord), 'tea');
  });

  test('changes are gathered, and a server that was just registered waits without holding up others', async assert => {
    const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const batches: string[] = [];
    const changed = new ChangedServers(async guildIds => (batches.push(guildIds.join('')), guildIds));
    const after = async (guildIds: string, ms: number) => {
      for (const guildId of guildIds) changed.add(guildId);
      await clock.tickAsync(ms);
      return batches.splice(0);
    };
    try {
      assert.deepEqual(await after('aab', 1000), ['ab']);
      assert.deepEqual(await after('aca', 14_000), ['c']);
      assert.deepEqual(await after('', 60_000), ['a']);
      changed.add('d');
      changed.close();
      assert.deepEqual(await after('e', 60_000), []);
    } finally {
      clock.restore();
    }
  });
});

moduleNeeding('redis-server', 'registering again, with Redis', () => {
  test("another process's change is registered by the one that has the server", async assert => {
    const redis = await startRedis();
    afterTest(() => redis.kill());
    const { discord, log } = await startWithSettings({ redisUrl: redis.url, redisPrefix: 'bot:' });
    const elsewhere = await SharedState.connect(redis.url, 'bot:', log);
    afterTest(() => elsewhere.close());
    await (await elsewhere.openSettings()).update(discord.guild.id, () => ({ dish: 'cake' }));
    await log.line(/Updated \/order/);
    assert.strictEqual(offered(discord), 'cake');
  });
});
