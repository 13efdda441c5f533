import QUnit from 'qunit';
import { startRedis } from '../support/redis.ts';
import { moduleNeeding } from '../support/tools.ts';
import { startFleet } from './fleet.ts';
import { liveApp, story, storyIn } from './live-app.ts';

const { test } = QUnit;

moduleNeeding('redis-server', 'a live job among bots that share Redis', hooks => {
  let redis;
  let fleet;
  hooks.afterEach(() => Promise.all([fleet?.stop(), redis.kill()]));

  test('another bot takes over the output, and a click reaches it through the first', async assert => {
    redis = await startRedis();
    const { cwd, open } = liveApp();
    const env = { SOCKET_REDIS_URL: redis.url, DISCORD_REDIS_URL: redis.url };
    fleet = await startFleet(cwd, { bots: 2, env, simulator: { waitTimeout: 40_000 } });
    const [first, second] = await Promise.all([fleet.startBot(0), fleet.startBot(1)]);
    await fleet.startWorker('far', [fleet.ports[1]]);
    const mina = fleet.member('mina', 0);
    const exchange = mina.run('/job handler:tell gate:more');
    await exchange.reply('a1w399');
    await first.stop('SIGKILL');
    open('more');
    await second.waitFor(/Taking over job/);
    await fleet.startBot(0);

    const question = await exchange.reply('Happy?');
    const clicks = [mina.click(question, 'No'), mina.click(question, 'No')];
    await Promise.any(clicks.map(click => click.reply('has been answered')));
    await exchange.reply('Chose No');
    assert.true(storyIn(exchange.messages) === story(1, 0, 800));
    assert.deepEqual(
      exchange.messages.flatMap(message => message.components),
      [],
    );
  });
});
