import QUnit from 'qunit';
import { writeFiles } from '../support/folders.ts';
import { startRedis } from '../support/redis.ts';
import { moduleNeeding } from '../support/tools.ts';
import { relayApp } from './app.ts';
import { startFleet } from './fleet.ts';

const [DISCORD, SOCKETS] = [{ '@stonyx/discord': '*' }, { '@stonyx/sockets': '*' }];
const manifests = {
  'the bot first': { dependencies: { ...DISCORD, ...SOCKETS } },
  'the sockets first': { dependencies: { ...SOCKETS, ...DISCORD } },
  'the bot in devDependencies': { dependencies: SOCKETS, devDependencies: DISCORD },
};

moduleNeeding('redis-server', 'the order of package.json', () => {
  QUnit.test.each('commands are answered while jobs drain', manifests, async (assert, manifest) => {
    const redis = await startRedis({ appendOnly: true });
    const { cwd, open } = relayApp();
    writeFiles(cwd, {
      'package.json': JSON.stringify({ name: 'app', type: 'module', ...manifest }),
      'app.js': `console.log('loaded'); export default { shutdown: () => console.log('stopping') };`,
    });
    const env = { SOCKET_REDIS_URL: redis.url, DISCORD_REDIS_URL: redis.url, SOCKET_ROLE: 'server' };
    const fleet = await startFleet(cwd, { env, simulator: { responseDeadline: 20_000 } });
    try {
      const bot = await fleet.startBot(0);
      const worker = await fleet.startWorker('far', fleet.ports);
      const mina = fleet.member('mina');
      const job = mina.run('/job gate:slow');
      await Promise.all([worker.waitFor(/started slow/), bot.waitFor(/loaded/)]);

      const stopped = bot.stop();
      await bot.waitFor(/stopping/);
      for (let count = 0; count < 5; count++) assert.strictEqual((await mina.run('/greet')).content, 'Hello');
      open('slow');
      assert.strictEqual((await stopped).code, 0);
      await fleet.startBot(0);
      assert.ok(await job.reply('the result'));
    } finally {
      await Promise.all([fleet.stop(), redis.kill()]);
    }
  });
});
