import QUnit from 'qunit';
import { startApp } from '@stonyx/simulator/testing';
import { relayApp } from './app.ts';

const { module, test } = QUnit;
const MINUTE = 60_000;

module('a relayed command that outlasts something', hooks => {
  let app;
  const start = async (env = {}, workers = 1) => {
    const { cwd, open } = relayApp();
    app = await startApp({ cwd, workers, env: { SOCKET_JOB_TIMEOUT: String(60 * MINUTE), ...env } });
    return open;
  };
  hooks.afterEach(() => app.stop());

  test.each(
    'past the token, a public result goes to the channel and a private one never does',
    ['by the clock', 'by a refusal'],
    async (assert, how) => {
      const open = await start();
      const [mina, sam, kim] = [
        app.member('mina'),
        app.member('sam'),
        app.member('kim', { acceptsDms: false }),
      ];
      const exchanges = [
        mina.run('/job gate:late result:rich'),
        sam.run('/job gate:late secret:true'),
        kim.run('/job gate:late secret:true'),
      ];
      await Promise.all(exchanges.map(exchange => exchange.reply(/Running/)));
      if (how === 'by the clock') {
        await app.advanceClock(14.6 * MINUTE);
        await exchanges[0].reply(/will come in a new message/);
        await app.advanceClock(1.4 * MINUTE);
      } else {
        app.discord.failNext('PATCH /webhooks/*/*/messages/*', { code: 50027 }, 1000);
      }
      open('late');

      const posted = await app.discord.channel.waitForMessage(/has finished/);
      assert.deepEqual(
        [posted.content, posted.files[0].name, posted.pinged.users],
        [`<@${mina.id}>, your command has finished.\nrich`, 'a.bin', [mina.id]],
      );
      assert.true((await sam.dm.channel.waitForMessage()).content.endsWith('the result'));
      await app.waitForOutput(new RegExp(`undeliverable to user ${kim.id}`));
      assert.false(app.discord.channel.messages.some(message => message.content.endsWith('the result')));
      assert.equal((await mina.run('/once')).content, 'ran', 'the bot still has its token');
    },
  );

  test("a private relay that ends first does not fill another's public reply", async assert => {
    const open = await start();
    const exchange = app.member('mina').run('/mixed together');
    await exchange.reply(/Running/);
    open('together');
    await exchange;
    assert.deepEqual(
      exchange.messages.map(({ content, ephemeral }) => [content, ephemeral]),
      [
        ['the result', false],
        ['rich', true],
      ],
    );
    assert.false(exchange.history.some(message => message.content === 'rich' && !message.ephemeral));
  });

  test('a killed worker gives a plain failure, or a second attempt where one is allowed', async assert => {
    const open = await start({ SOCKET_WORKER_GRACE: '3000' });
    const [once, twice] = ['gate:a', 'gate:b attempts:2'].map(options =>
      app.member('mina').run(`/job ${options}`),
    );
    await Promise.all([once.reply(/Running/), twice.reply(/Running/)]);
    await app.killWorker('worker-1');
    await once.reply(/Contact with `worker-1` was lost, so the job is waiting/);
    assert.equal(once.messages[0].components.length, 1, 'it can still be cancelled');
    await app.startWorker('worker-2');
    assert.true((await once).content.includes('may or may not have finished'));
    await twice.reply(/again on `worker-2` \(attempt 2\)/);
    open('b');
    assert.equal((await twice).content, 'the result');
  });

  test('a bot that stores no jobs first posts what finishes in time, and explains the rest', async assert => {
    const open = await start({ SOCKET_DRAIN_TIMEOUT: '3000', DISCORD_STORE_JOBS: 'off' });
    const [quick, stuck] = ['quick', 'stuck'].map(gate => app.member('mina').run(`/job gate:${gate}`));
    await Promise.all([quick.reply(/Running/), stuck.reply(/Running/)]);
    const restarted = app.restartBot();
    await app.waitForOutput(/Jobs in flight \(2\)/);
    open('quick');
    await restarted;
    assert.equal(quick.messages[0].content, 'the result');
    assert.true(/restarted before|may or may not/.test(stuck.messages[0].content), stuck.messages[0].content);
  });

  test('a command that is still being acknowledged when the bot stops is answered too', async assert => {
    await start({ SOCKET_DRAIN_TIMEOUT: '0', SOCKET_LOG: 'on' });
    const held = app.discord.holdNext('POST /interactions/*/*/callback');
    const exchange = app.member('mina').run('/job gate:never');
    await held.arrived;
    const restarted = app.restartBot();
    await app.waitForOutput(/Worker worker-1 is offline/);
    held.release();
    await restarted;
    assert.true(
      /restarted before|nothing was run/.test(exchange.messages[0].content),
      exchange.messages[0].content,
    );
  });

  test('one job id runs through the JSON logs of the bot and the worker', async assert => {
    await start({ STONYX_LOG_FORMAT: 'json', SOCKET_LOG: 'on', DISCORD_LOG: 'on' });
    await app.member('mina').run('/job');
    const { id } = await app.waitForJob({ state: 'done' });
    await app.waitForOutput(new RegExp(`\\[worker-1\\].*${id}`));
    const lines = app.output
      .split('\n')
      .filter(line => line.includes(id))
      .map(line => /^\[(.*?)\] (.*)/.exec(line)!);
    assert.deepEqual([...new Set(lines.map(([, process]) => process))].sort(), ['bot', 'worker-1']);
    assert.true(lines.every(([, , json]) => JSON.parse(json).jobId === id));
  });
});
