import QUnit from 'qunit';
import { eventually } from '../support/eventually.ts';
import { writeFiles } from '../support/folders.ts';
import { startRedis } from '../support/redis.ts';
import { moduleNeeding } from '../support/tools.ts';
import { relayApp } from './app.ts';
import { startFleet } from './fleet.ts';
import { story, storyIn } from './live-app.ts';

const { test } = QUnit;
const WARNING = /see that part twice/;
const handlers = {
  'socket-handlers/grow.js': `
    import { existsSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    const pieces = ${JSON.stringify([story(1, 0, 400), story(1, 400, 800), story(1, 800, 850)])};
    export default class {
      async *client() {
        for (const [index, piece] of pieces.entries()) {
          while (index > 0 && !existsSync('gates/piece-' + index)) await setTimeout(20);
          yield piece;
        }
        return 'The end.';
      }
    }`,
  // Its output is stored in many batches, so a successor has the first well before the result.
  'socket-handlers/rush.js': `
    import { existsSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    export default class {
      async *client() {
        while (!existsSync('gates/piece-1')) await setTimeout(20);
        for (let count = 0; count < 40; count++) yield await setTimeout(30, count + ' ');
        while (!existsSync('gates/go')) await setTimeout(20);
        return 'The end';
      }
    }`,
};

moduleNeeding('redis-server', 'a bot that takes over from a stale save', hooks => {
  let redis;
  let fleet;
  hooks.afterEach(() => Promise.all([fleet.stop(), redis.kill()]));

  test('it repeats nothing that it can read, and warns of what it cannot', async assert => {
    const { cwd, open } = relayApp();
    writeFiles(cwd, handlers);
    redis = await startRedis({ appendOnly: true });
    const urls = { SOCKET_REDIS_URL: redis.url, DISCORD_REDIS_URL: redis.url };
    const env = { ...urls, DISCORD_PREFIX: '!', SOCKET_CONCURRENCY: 8, SOCKET_WORKER_GRACE: 60_000 };
    fleet = await startFleet(cwd, { env, simulator: { waitTimeout: 60_000, responseDeadline: 60_000 } });
    const { discord, guilds } = fleet;
    const bot = await fleet.startBot(0);
    await fleet.startWorker('home', fleet.ports);
    const alone = (name: string) => fleet.member(name).in(guilds[0].addChannel(name));
    const owedKeys = (): Promise<string[]> => redis.use(client => client.keys('*:owed:*'));

    const result = alone('a').run('/job result:long gate:go');
    const secret = alone('b').run('/job result:long gate:go secret:true');
    const untouched = alone('c').run('/job result:long gate:later secret:true');
    const ended = alone('g').run('/job handler:rush');
    const streams = [alone('d').run('/job handler:grow'), alone('e').say('!job handler=grow')];
    await Promise.all([
      ...[result, secret, untouched, ended].map(exchange => exchange.reply(/Running/)),
      ...streams.map(exchange => exchange.reply('a1w399')),
    ]);
    const keys = await owedKeys();
    const saves = await redis.use(client => client.mgetBuffer(keys));

    // This one keeps its latest save, which says that a post is on its way.
    const asker = alone('f');
    const unsent = asker.run('/job result:long gate:go');
    open('piece-1');
    await Promise.all([
      unsent.reply(/Running/),
      ended.reply('39'),
      ...streams.map(exchange => exchange.reply('a1w799')),
    ]);
    const holdLastPart = ({ token }, before: boolean) =>
      discord.holdNext(({ path, body }) => path.includes(token) && body?.content?.endsWith('end'), {
        before,
      });
    const held = [
      ...[result, secret, ended].map(each => holdLastPart(each, false)),
      holdLastPart(unsent, true),
    ];
    open('go');
    await Promise.all(held.map(({ arrived }) => arrived));
    await bot.stop('SIGKILL');
    for (const [index, key] of keys.entries())
      await redis.use(client => client.set(key, saves[index], 'KEEPTTL'));

    open('piece-2');
    open('later');
    discord.clearRequests();
    await fleet.startBot(0);
    await eventually(async () => (await owedKeys()).length === 0, 120_000);

    const warnings = ({ messages }) => messages.filter(({ content }) => WARNING.test(content));
    assert.deepEqual(
      [result, unsent, untouched].map(exchange => [exchange.messages.length, warnings(exchange)]),
      Array.from({ length: 3 }, () => [3, []]),
    );
    assert.deepEqual(
      warnings(secret).map(({ ephemeral }) => ephemeral),
      [true],
    );
    const versions = ended.history.map(({ content }) => content.endsWith('The end'));
    assert.deepEqual(
      new Set(versions.slice(versions.indexOf(true))),
      new Set([true]),
      'no status hides an answer',
    );
    for (const { messages } of streams) {
      assert.strictEqual(storyIn(messages), story(1, 0, 850));
      assert.deepEqual(
        messages.flatMap(message => message.components),
        [],
      );
    }
    assert.strictEqual(
      discord.requestsTo(`GET /channels/${asker.channel.id}/messages`).length,
      1,
      'one search',
    );
  });
});
