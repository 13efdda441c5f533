import { readFileSync } from 'node:fs';
import QUnit from 'qunit';
import { eventually } from '../support/eventually.ts';
import { tempFolder, writeFiles } from '../support/folders.ts';
import { startProcess } from '../support/processes.ts';
import { startRedis } from '../support/redis.ts';
import { moduleNeeding } from '../support/tools.ts';
import { relayApp } from './app.ts';
import { startFleet } from './fleet.ts';

const { test } = QUnit;
const MANAGER = { permissions: ['ManageGuild'] };

moduleNeeding('redis-server', 'bots that share Redis', hooks => {
  let redis;
  let fleet;
  let open;
  const start = async (bots: number, env = {}, simulator = {}) => {
    const app = relayApp();
    const urls = { SOCKET_REDIS_URL: redis.url, DISCORD_REDIS_URL: redis.url };
    open = app.open;
    // It reports no progress, which would put a wrong status right.
    writeFiles(app.cwd, {
      'socket-handlers/quiet.js': 'export default class { client() { return new Promise(() => {}); } }',
    });
    fleet = await startFleet(app.cwd, {
      bots,
      simulator: { waitTimeout: 40_000, ...simulator },
      env: { ...urls, DISCORD_PREFIX: '!', DISCORD_SETTINGS_COMMAND: 'on', ...env },
    });
  };
  const leftovers = () =>
    redis.use(async client =>
      (await client.keys('*')).filter(key => /:(job|line|owner|owed|owes):/.test(key)),
    );
  hooks.beforeEach(async () => {
    redis = await startRedis({ appendOnly: true });
  });
  hooks.afterEach(() => Promise.all([fleet.stop(), redis.kill()]));

  test('two bots start together: one registers, logins are spaced, and workers and cooldowns are shared', async assert => {
    await start(2, {}, { identifyLimit: true });
    const bots = await Promise.all([fleet.startBot(0), fleet.startBot(1)]);
    assert.equal(fleet.discord.requestsTo('PUT /applications/*/commands').length, 1);
    assert.equal(fleet.discord.gateway.identifies.length, 2);

    const worker = await fleet.startWorker('far', [fleet.ports[1]]);
    const exchange = fleet.member('mina', 0).run('/job gate:cancel');
    fleet.member('mina', 0).click(await exchange.reply(/Running on `far`[^]*50%/), 'Cancel');
    await Promise.all([exchange.reply('Cancelled.'), worker.waitFor(/aborted cancel/)]);

    const replies = await Promise.all([0, 1, 0, 1].map(shard => fleet.member('mina', shard).run('/once')));
    assert.equal(replies.filter(reply => reply.content === 'ran').length, 1);
    await eventually(async () => (await leftovers()).length === 0);
    assert.deepEqual(await Promise.all(bots.map(async bot => (await bot.stop()).code)), [0, 0]);
  });

  test('jobs outlive a killed bot: its successor posts the results, and nothing runs twice', async assert => {
    await start(1);
    const bot = await fleet.startBot(0);
    const worker = await fleet.startWorker('home', fleet.ports, { SOCKET_CONCURRENCY: 8 });
    const classic = fleet.member('mina').run('/classic');
    await classic.reply(/"ok"/);
    const exchanges = [
      fleet.member('mina').run('/job gate:early result:rich'),
      fleet.member('mina').run('/job gate:late secret:true'),
      fleet.member('sam').say('!job text late'),
      fleet.member('sam').click(classic.messages[0], 'Again'),
      fleet.member('kim').run('/job gate:never'),
    ];
    const statuses = await Promise.all(exchanges.map(exchange => exchange.reply(/Running/)));

    await redis.use(async client => {
      const entries = await client.keys('*:owed:*');
      assert.equal(entries.length, 5);
      for (const key of entries) {
        const sealed = await client.getBuffer(key);
        assert.true(
          sealed[0] === 1 &&
            (await client.pttl(key)) > 0 &&
            !exchanges.some(({ token }) => token && sealed.includes(token)),
        );
      }
    });

    await bot.stop('SIGKILL');
    open('early');
    const successor = await fleet.startBot(0);
    assert.equal((await exchanges[0].reply('rich')).files[0].name, 'a.bin');
    await successor.waitFor(/(Taking over[^]*){5}/);
    fleet.member('kim').click(statuses[4], 'Cancel');
    await exchanges[4].reply('Cancelled.');
    open('late');
    open('button');
    const results = await Promise.all(exchanges.slice(1, 4).map(exchange => exchange.reply('the result')));
    assert.deepEqual(
      results.map(result => result.ephemeral),
      [true, false, true],
    );
    assert.deepEqual(
      results.map(result => result.id),
      statuses.slice(1, 4).map(status => status.id),
    );
    assert.equal(classic.messages[0].components.length, 1, 'the message with the button is untouched');
    assert.equal(worker.output.match(/started (early|late|button|never)/g).length, 5);
    await eventually(async () => (await leftovers()).length === 0);
  });

  test('a bot that wakes from a freeze leaves alone the answer that another has given', async assert => {
    await start(2);
    const [frozen] = await Promise.all([fleet.startBot(0), fleet.startBot(1)]);
    await fleet.startWorker('far', [fleet.ports[1]]);
    const exchange = fleet.member('mina', 0).run('/job gate:go');
    await exchange.reply(/Running[^]*step/);
    frozen.child.kill('SIGSTOP');
    await fleet
      .member('sam', 1)
      .run('/job gate:marker')
      .reply(/Running[^]*step/);
    open('go');
    await exchange.reply('the result');
    frozen.child.kill('SIGCONT');
    await eventually(
      async () =>
        (
          await fleet
            .member('kim', 0)
            .run('/job')
            .reply(/the result|nothing was run/)
        ).content === 'the result',
    );
    await frozen.stop();
    assert.deepEqual(
      exchange.messages.map(message => message.content),
      ['the result'],
    );
  });

  test('Cancel is refused while Redis is away, and a Redis that comes back empty still gets an answer', async assert => {
    await start(1);
    const bot = await fleet.startBot(0);
    await fleet.startWorker('home', fleet.ports);
    const exchange = fleet.member('mina').run('/job gate:never');
    const status = await exchange.reply(/Running/);
    await redis.kill();
    await bot.waitFor(/(Redis is down[^]*){2}/);
    assert.true(
      (
        await fleet
          .member('mina')
          .click(status, 'Cancel')
          .reply(/cannot be stopped/)
      ).ephemeral,
    );
    await redis.start();
    await fleet.member('mina').run('/once');
    await bot.waitFor(/(Redis is back[^]*){2}/);
    const second = fleet.member('sam').run('/job gate:never');
    await second.reply(/Running/);
    await redis.use(client => client.flushall());
    assert.ok(await second.reply(/was lost/));
  });

  test('a bot that is told to stop leaves its jobs to the other', async assert => {
    await start(2);
    const [leaving] = await Promise.all([fleet.startBot(0), fleet.startBot(1)]);
    await fleet.startWorker('far', [fleet.ports[1]]);
    const exchange = fleet.member('mina', 0).run('/job gate:go');
    await exchange.reply(/Running/);
    assert.equal((await leaving.stop()).code, 0);
    open('go');
    assert.ok(await exchange.reply('the result'));
  });

  test('a job that was handed over is shown as running, even before its worker is back', async assert => {
    await start(1, { SOCKET_DRAIN_TIMEOUT: '0' });
    const leaving = await fleet.startBot(0);
    const worker = await fleet.startWorker('home', fleet.ports);
    const exchange = fleet.member('mina').run('/job handler:quiet');
    await exchange.reply(/Running/);
    await leaving.stop();
    assert.true(exchange.messages[0].content.startsWith('The bot is restarting'));
    worker.child.kill('SIGSTOP');
    await fleet.startBot(0);
    const status = await exchange.until(
      () => exchange.messages.find(({ components }) => components.length > 0),
      'a status',
    );
    assert.equal(status.content, 'Running on `home`…');
  });

  test.each(
    'while Redis is away, commands get an answer at once, and work resumes unaided',
    ['allow', 'deny'],
    async (assert, policy) => {
      await start(1, { DISCORD_COOLDOWN_FAILURE: policy, SOCKET_OPERATIONS_PORT: '0' });
      const bot = await fleet.startBot(0);
      await fleet.startWorker('home', fleet.ports);
      const [base] = await bot.waitFor(/http:\/\/127\.0\.0\.1:\d+(?=\.\n)/);
      const isReady = async () => (await fetch(`${base}/readyz`)).ok;
      const mina = fleet.member('mina', 0, MANAGER);
      await mina.run('/settings set key:greeting value:Hi');
      await eventually(isReady);

      await redis.kill();
      await bot.waitFor(/Redis is down/);
      assert.false(await isReady());
      fleet.discord.clearRequests();
      assert.true((await mina.run('/job')).content.includes('nothing was run'));
      const [first] = fleet.discord.requestsTo('POST /interactions/*/*/callback');
      assert.true(first.body.data.content.includes('nothing was run'), 'no crash can leave it "thinking"');
      assert.equal((await mina.run('/once')).content === 'ran', policy === 'allow');
      assert.equal((await mina.run('/greet')).content, 'Hi');
      assert.true(
        (await mina.run('/settings set key:greeting value:Yo')).content.includes(
          'cannot be changed right now',
        ),
      );

      await redis.start();
      await eventually(isReady);
      assert.ok(await mina.run('/job').reply('the result'));
    },
  );

  test('a demoted primary makes the bot unready until it is promoted, and a running job is answered', async assert => {
    await start(1, { SOCKET_OPERATIONS_PORT: '0' });
    const bot = await fleet.startBot(0);
    await fleet.startWorker('home', fleet.ports);
    const [base] = await bot.waitFor(/http:\/\/127\.0\.0\.1:\d+(?=\.\n)/);
    const readyz = async () => (await fetch(`${base}/readyz`)).status;
    const exchange = fleet.member('mina').run('/job gate:go');
    await exchange.reply(/Running/);

    await redis.demote();
    await bot.waitFor(/(read-only replica[^]*){2}/);
    assert.equal(await readyz(), 503);
    assert.true((await fleet.member('sam').run('/job')).content.includes('nothing was run'));
    open('go');
    await redis.promote();
    assert.ok(await exchange.reply('the result'));
    await eventually(async () => (await readyz()) === 200);
    assert.equal(bot.output.match(/read-only replica/g).length, 2, 'each package says so once');
  });

  test('the ACL in the manual is enough, for the doctor too', async assert => {
    const page = readFileSync(new URL('../../docs/reference/redis.md', import.meta.url), 'utf8');
    const [, ...rules] = /^ACL SETUSER .*/m.exec(page)![0].split(' ');
    await redis.use(client => client.acl(...rules));
    const url = redis.url.replace('//', '//stonyx:password@');
    await start(1, { SOCKET_REDIS_URL: url, DISCORD_REDIS_URL: url });
    const { output } = await fleet.spawn(['doctor'], fleet.discord.env).ended;
    assert.equal(output.match(/ok .*Redis allows/g)?.length, 2, output);
    assert.deepEqual(await redis.use(client => client.keys('*')), []);

    const bot = await fleet.startBot(0);
    await fleet.startWorker('home', fleet.ports);
    const mina = fleet.member('mina', 0, MANAGER);
    await mina.run('/settings set key:greeting value:Hi');
    assert.deepEqual([(await mina.run('/greet')).content, (await mina.run('/once')).content], ['Hi', 'ran']);
    const exchange = mina.run('/job gate:go');
    await exchange.reply(/Running/);
    await bot.stop();
    await fleet.startBot(0);
    open('go');
    await exchange.reply('the result');
    await eventually(async () => (await leftovers()).length === 0);
    const denied = (await redis.use(client => client.acl('LOG'))).map(
      entry => entry[entry.indexOf('object') + 1],
    );
    assert.deepEqual(
      denied.filter(name => !name.startsWith('config')),
      [],
    );
  });

  test('the boot and the doctor name a missing database, and the doctor a URL that is set alone', async assert => {
    await start(1, { SOCKET_REDIS_URL: '', DISCORD_REDIS_URL: `${redis.url}/99` });
    const boot = await fleet.spawnBot(0).ended;
    assert.true(
      boot.code === 1 && /database 99/.test(boot.output) && !/^\s+at /m.test(boot.output),
      boot.output,
    );
    const { code, output } = await fleet.spawn(['doctor'], fleet.discord.env).ended;
    assert.true(code === 1 && /FAIL .*database 99[^]*warn .*SOCKET_REDIS_URL is not/.test(output), output);
  });

  test('a start that fails leaves no connection to keep the process alive', async assert => {
    await start(1);
    const { cwd } = relayApp();
    const script =
      "import { DiscordBot } from '@stonyx/discord'; new DiscordBot().init().catch(error => console.log(error.code));";
    const env = { ...fleet.discord.env, DISCORD_TOKEN: 'a.wrong.token', DISCORD_REDIS_URL: redis.url };
    const { output } = await startProcess(process.execPath, ['--input-type=module', '-e', script], {
      cwd,
      env,
    }).ended;
    assert.true(output.includes('TOKEN_INVALID'), output);
  });

  test('a command moves settings from files into Redis, and a running bot sees them', async assert => {
    await start(1);
    const { id } = fleet.guilds[0];
    const folder = tempFolder({
      [`${id}.json`]: JSON.stringify({
        version: 1,
        values: { greeting: 'From a file', prefix: '?', gone: 1 },
      }),
    });
    const env = { DISCORD_SETTINGS_DIR: folder };
    const bot = await fleet.startBot(0, env);
    assert.true(bot.output.includes('stonyx discord:move-settings'));
    const mina = fleet.member('mina', 0, MANAGER);
    await mina.run('/settings set key:prefix value:>');

    const { code, output } = await fleet.spawn(['discord:move-settings'], env).ended;
    assert.true(code === 0 && /keeps its prefix from Redis[^]*copied to Redis: 1/.test(output), output);
    assert.equal((await mina.say('>greet')).content, 'From a file');
    await fleet.spawn(['discord:move-settings', '--overwrite'], env).ended;
    assert.equal((await mina.say('?greet')).content, 'From a file');
  });
});
