import { defineCommand } from '@stonyx/discord';
import { Routes } from '@stonyx/discord/base';
import fc from 'fast-check';
import QUnit from 'qunit';
import { eventually } from '../../test/support/eventually.ts';
import { tempApp } from '../../test/support/folders.ts';
import { startProcess, startStonyx } from '../../test/support/processes.ts';
import { AT_START, loginDelay } from '../src/runtime/connection/login-pacer.ts';
import { afterTest, prepareBot, startBot, startSimulator } from './support/bot.ts';

const { module, test } = QUnit;
const DAY_MS = 86_400_000;
const ping = defineCommand({ description: 'Ping', run: ctx => ctx.reply('Pong') });
const files = {
  'discord-commands/ping.js': `import { defineCommand } from '@stonyx/discord';
    export default defineCommand({ description: 'Ping', run: ctx => ctx.reply('Pong') });`,
  'discord-commands/post.js': `import { defineCommand } from '@stonyx/discord';
    export default defineCommand({ description: 'Post', run: ctx => ctx.channel.send('Hello') });`,
  'app.js': `setInterval(() => {}, 1000);
    console.log('app is up');
    export default { shutdown: () => console.log('app has stopped') };`,
};

function serve(discord, env = {}) {
  const server = startStonyx(['serve'], {
    cwd: tempApp(files, ['discord']),
    env: { ...discord.env, ...env },
  });
  afterTest(() => server.stop('SIGKILL'));
  return server;
}

module('a connection that ends for good', () => {
  test.each(
    'stonyx serve shuts down and exits with 1',
    [4004, 4010, 4011, 4012, 4013, 4014],
    async (assert, code) => {
      const discord = await startSimulator();
      const server = serve(discord);
      await server.waitFor(/app is up/);
      discord.gateway.drop({ code });
      const ended = await server.ended;
      assert.true(/for good[^]*app has stopped/.test(ended.output), ended.output);
      assert.deepEqual([ended.code, discord.gateway.identifies.length], [1, 1]);
    },
  );

  test('so does a close while the commands are being registered', async assert => {
    const discord = await startSimulator();
    const hold = discord.holdNext('PUT /applications/*/commands');
    const server = serve(discord);
    await hold.arrived;
    discord.gateway.drop({ code: 4004 });
    assert.strictEqual((await server.ended).code, 1);
  });

  test('so does a reset token that only a request reveals', async assert => {
    const discord = await startSimulator();
    const server = serve(discord);
    await server.waitFor(/app is up/);
    discord.failWhen(request => (request.hasBotToken ? { status: 401 } : undefined));
    discord.member('mina').run('/post');
    const { code, output } = await server.ended;
    assert.true(/refused the bot token[^]*app has stopped/.test(output), output);
    assert.strictEqual(code, 1);
  });

  test('a 401 about something else costs the bot nothing', async assert => {
    const { bot, discord, problems } = await startBot({ commands: { ping } });
    discord.failNext('POST /webhooks/*/*', { code: 50027, status: 401 });
    await assert.rejects(bot.client.rest.post(Routes.webhook(discord.applicationId, 'expired')));
    assert.strictEqual((await bot.sendMessage('Still here', discord.channel.id)).content, 'Still here');
    assert.deepEqual(problems(), []);
  });

  test('a program that embeds the bot is left running', async assert => {
    const discord = await startSimulator();
    const main = `import { DiscordBot } from '@stonyx/discord';
      await new DiscordBot().init();
      console.log('embedded');
      process.stdin.on('end', () => console.log('still here')).resume();`;
    const cwd = tempApp({ ...files, 'main.js': main }, ['discord']);
    const program = startProcess(process.execPath, ['main.js'], { cwd, env: discord.env });
    afterTest(() => program.stop('SIGKILL'));
    await program.waitFor(/embedded/);
    discord.gateway.drop({ code: 4004 });
    await program.waitFor(/for good/);
    program.child.stdin.end();
    const { code, output } = await program.ended;
    assert.deepEqual([code, output.endsWith('still here\n')], [0, true]);
  });
});

module('few logins left', () => {
  test('no loop of restarts spends the reserve, and a day of them never waits an hour at once', assert => {
    const restarts = fc.property(fc.integer({ min: 0, max: 60_000 }), restartMs => {
      let [remaining, longestMs] = [1000, 0];
      for (let now = 0; now < DAY_MS; now += restartMs + 1000) {
        const limit = { remaining, total: 1000, reset_after: DAY_MS - now, max_concurrency: 1 };
        const waitMs = loginDelay(limit, 1, AT_START);
        longestMs = Math.max(longestMs, waitMs);
        now += waitMs;
        if (now < DAY_MS) remaining--;
      }
      return remaining >= AT_START.reserve && longestMs < 3_600_000;
    });
    assert.strictEqual(fc.check(restarts, { seed: 1, numRuns: 50 }).counterexample, null);
  });

  test('the bot says that it waits, and logs in after the reset', async assert => {
    const { bot, discord, log, mina } = await prepareBot({ commands: { ping } });
    discord.configure({ loginsRemaining: 3, loginsResetAfter: 2500 });
    const started = bot.init();
    await log.line(/Only 3 of 1000 logins are left.*The bot waits/);
    assert.strictEqual(discord.gateway.identifies.length, 0);
    await started;
    const { session_start_limit: limit } = await bot.client.rest.get(Routes.gatewayBot());
    assert.deepEqual([limit.remaining, (await mina.run('/ping')).content], [999, 'Pong']);
  });

  test('the wait does not count towards the boot timeout, and a signal ends it', async assert => {
    const discord = await startSimulator({ loginsRemaining: 0 });
    const server = serve(discord, { STONYX_BOOT_TIMEOUT: '8000' });
    await server.waitFor(/The bot waits 24 hours/);
    const late = new Promise(resolve => setTimeout(resolve, 8500, 'still waiting'));
    assert.strictEqual(await Promise.race([late, server.ended]), 'still waiting');
    assert.deepEqual([(await server.stop()).code, discord.gateway.identifies.length], [0, 0]);
  });

  test('a running bot that loses its session uses the reserve, but never the last login', async assert => {
    const { discord, log, problems } = await startBot({ commands: { ping } });
    discord.configure({ loginsRemaining: 8 });
    discord.gateway.drop({ code: 4007 });
    await eventually(() => discord.gateway.identifies.length === 2);
    assert.deepEqual(problems(), []);
    discord.configure({ loginsRemaining: 1 });
    discord.gateway.drop({ code: 4007 });
    await log.line(/Only 1 of 1000 logins/);
    assert.strictEqual(discord.gateway.identifies.length, 2);
  });
});

module('the status', () => {
  const shown = discord => discord.gateway.presence?.activities[0]?.name;

  test('it is kept at a new login, however it was set', async assert => {
    const { bot, discord } = await startBot({ commands: { ping } });
    const setters = {
      chess: () => bot.updateStatus('chess', 5),
      go: () => bot.client.user.setPresence({ status: 'dnd', activities: [{ name: 'go' }] }),
    };
    for (const [name, set] of Object.entries(setters)) {
      await set();
      await eventually(() => shown(discord) === name);
      const before = discord.gateway.presence;
      const logins = discord.gateway.identifies.length;
      discord.gateway.drop({ code: 4007 });
      await eventually(() => discord.gateway.identifies.length > logins && shown(discord) === name);
      assert.deepEqual(discord.gateway.presence, before);
    }
  });

  test('one that is set while the gateway is down is shown when it is back', async assert => {
    const { bot, discord, problems } = await startBot({ commands: { ping } });
    const setting = new Promise(resolve =>
      bot.client.once('shardReconnecting', () => resolve(bot.updateStatus('back'))),
    );
    discord.gateway.drop();
    await setting;
    await eventually(() => shown(discord) === 'back');
    assert.deepEqual(problems(), []);
  });
});
