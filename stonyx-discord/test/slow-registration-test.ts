import { defineCommand } from '@stonyx/discord';
import QUnit from 'qunit';
import { eventually } from '../../test/support/eventually.ts';
import { tempApp } from '../../test/support/folders.ts';
import { startStonyx } from '../../test/support/processes.ts';
import { startRedis } from '../../test/support/redis.ts';
import { moduleNeeding } from '../../test/support/tools.ts';
import { afterTest, gate, prepareBot, startBot, startSimulator } from './support/bot.ts';

process.env.STONYX_WATCH = '1';

const { module, test } = QUnit;
const WRITE = 'PUT /applications/*/commands';
const HOUR_MS = 3_600_000;
const source = (description: string) => `import { defineCommand } from '@stonyx/discord';
  export default defineCommand({ description: '${description}', run: ctx => ctx.reply('${description}') });`;
const descriptions = (discord, guildId?) => discord.commands.list(guildId).map(each => each.description);

module('registration that is slow or stuck', () => {
  test.each(
    'an hour-long rate limit holds up neither the app nor its workers',
    [false, true],
    async (assert, global) => {
      const discord = await startSimulator();
      discord.commands.overwrite([{ name: 'ping', description: 'Old' }]);
      discord.failNext(WRITE, { status: 429, retryAfter: HOUR_MS, global });
      const cwd = tempApp({
        'discord-commands/ping.js': source('New'),
        'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
      });
      const server = startStonyx(['serve'], { cwd, env: { ...discord.env, SOCKET_PORT: '0' } });
      afterTest(() => server.stop('SIGKILL'));
      await server.waitFor(/Listening on/);
      assert.true(/wait.* to be registered globally/.test(server.output), server.output);
      assert.strictEqual((await discord.member('mina').run('/ping')).content, 'New');
      assert.deepEqual([(await server.stop()).code, discord.requestsTo(WRITE).length], [0, 1]);
    },
  );

  test('a rate limit is honoured through a reload, and then the newest files are registered', async assert => {
    const { bot, discord, log, save } = await prepareBot({ commands: { 'ping.js': source('First') } });
    discord.failNext(WRITE, { status: 429, retryAfter: 11_000 });
    await bot.init();
    await log.line(/must wait 11 seconds to be registered globally, because of Discord's rate limit/);
    save({ 'commands/ping.js': source('Second') });
    await log.line(/Reloaded/);
    assert.strictEqual(discord.requestsTo(WRITE).length, 1);
    await log.line(/Registered \/ping globally/);
    assert.deepEqual([descriptions(discord), discord.requestsTo(WRITE).length], [['Second'], 2]);
  });

  test('a write that hangs holds up no reload, and never lands after a newer one', async assert => {
    const { discord, log, mina, save } = await startBot({ commands: { 'ping.js': source('First') } });
    const hold = discord.holdNext(WRITE, { before: true });
    save({ 'commands/ping.js': source('Second') });
    await log.line(/still waiting to be registered globally/);
    save({ 'commands/ping.js': source('Third') });
    await eventually(async () => (await mina.run('/ping')).content === 'Third');
    hold.release();
    await eventually(() => log.lines.filter(line => line.includes('Updated /ping')).length === 2);
    assert.deepEqual(descriptions(discord), ['Third']);
  });

  test("the app's own function that hangs for one server holds up no other", async assert => {
    const answer = gate();
    afterTest(answer.open);
    const guilds = async ({ name }) => name !== 'Slow' || answer.opened.then(() => true);
    const { discord, log } = await startBot({
      commands: { order: defineCommand({ description: 'Order', guilds, run() {} }) },
    });
    const [slow, quick] = [discord.addGuild('Slow'), discord.addGuild('Quick')];
    await log.line(new RegExp(`still waiting to be registered in server ${slow.id}\\.`));
    assert.deepEqual([descriptions(discord, slow.id), descriptions(discord, quick.id)], [[], ['Order']]);
    answer.open();
    await log.line(new RegExp(`Registered /order in server ${slow.id}`));
  });

  test('an outage is tried again, and a refusal is not', async assert => {
    const { bot, discord, log, problems } = await prepareBot({
      commands: {
        'ping.js': source('Ping'),
        lost: defineCommand({ description: 'Lost', guilds: ['123456789012345678'], run() {} }),
      },
    });
    const mend = discord.failWhen(({ method }) => (method === 'PUT' ? { status: 503 } : undefined));
    await bot.init();
    mend();
    await log.line(/Registered \/ping globally/);
    assert.deepEqual(
      problems()
        .map(line => line.includes('tries again in 5 seconds'))
        .sort(),
      [false, true],
    );
  });

  test('discord:deploy gives up on a long rate limit, and says how long it is', async assert => {
    const discord = await startSimulator();
    discord.failNext(WRITE, { status: 429, retryAfter: HOUR_MS });
    const cwd = tempApp({ 'discord-commands/ping.js': source('Ping') }, ['discord']);
    const { code, output } = await startStonyx(['discord:deploy'], { cwd, env: discord.env }).ended;
    assert.deepEqual([code, output.includes('rate limit lasts another 60 minutes')], [1, true], output);
  });
});

moduleNeeding('redis-server', 'registration in turn with other processes', () => {
  const start = async () => {
    const redis = await startRedis({ appendOnly: true });
    afterTest(() => redis.kill());
    const settings = { redisUrl: redis.url };
    return { redis, ...(await prepareBot({ commands: { 'ping.js': source('Ping') }, settings })) };
  };

  test('another process that is stuck does not hold up the boot', async assert => {
    const { redis, bot, discord, log } = await start();
    const lock = 'stonyx:discord:1:registering';
    await redis.use(client => client.set(lock, 'another process'));
    await bot.init();
    assert.true(log.lines.some(line => line.includes('still waiting to be registered globally')));
    await redis.use(client => client.del(lock));
    await log.line(/Registered \/ping/);
    assert.deepEqual(descriptions(discord), ['Ping']);
  });

  test('a turn that Redis refuses is asked for again', async assert => {
    const { redis, bot, discord, log, save } = await start();
    await bot.init();
    await redis.use(client => client.acl('SETUSER', 'default', '-set'));
    save({ 'commands/ping.js': source('Changed') });
    await log.line(/did not get its turn/);
    await redis.use(client => client.acl('SETUSER', 'default', '+set'));
    await log.line(/Updated \/ping/);
    assert.deepEqual(descriptions(discord), ['Changed']);
  });
});
