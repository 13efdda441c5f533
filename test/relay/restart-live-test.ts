import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { liveApp, story, storyIn } from './live-app.ts';

const { module, test } = QUnit;
const MINUTE = 60_000;
const buttonRows = messages => messages.flatMap(message => message.components);

module('a streamed answer that outlasts something', hooks => {
  let app;
  const start = async (workers = 1) => {
    const { cwd, open } = liveApp();
    const env = { DISCORD_PREFIX: '!', SOCKET_DRAIN_TIMEOUT: '0', SOCKET_JOB_TIMEOUT: String(60 * MINUTE) };
    app = await startApp({ cwd, workers, env, simulator: { waitTimeout: 40_000 } });
    return open;
  };
  hooks.afterEach(() => app.stop());

  test.each(
    'a restart loses and repeats nothing, and a question survives it',
    ['crash', 'stop'],
    async (assert, how) => {
      const open = await start();
      const [mina, sam] = [app.member('mina'), app.member('sam')];
      const [writing, asking] = [mina.run('/job handler:tell gate:more'), sam.say('!job handler=tell')];
      const [, question] = await Promise.all([writing.reply('a1w399'), asking.reply('Happy?')]);
      const [firstPage] = asking.messages;
      const restarted = app.restartBot({ kill: how === 'crash' });
      open('more');
      await restarted;
      const askedAgain = message => message !== question && message.content.includes('Happy?');
      sam.click(how === 'crash' ? question : await asking.reply(askedAgain), 'No');
      mina.click(await writing.reply('Happy?'), 'Yes');
      await Promise.all([writing.reply('Chose Yes'), asking.reply('Chose No')]);
      for (const { messages } of [writing, asking])
        assert.deepEqual([storyIn(messages) === story(1, 0, 800), buttonRows(messages)], [true, []]);
      assert.strictEqual(asking.messages[0], firstPage, 'a finished page is not edited again');
    },
  );

  test('a new attempt replaces the output, and a lost worker leaves it', async assert => {
    const open = await start();
    const mina = app.member('mina');
    const [again, once] = [2, 1].map(count => mina.run(`/job handler:tell gate:more attempts:${count}`));
    await Promise.all([again.reply('a1w399'), once.reply('a1w399')]);
    await app.killWorker('worker-1');
    await app.startWorker('worker-1');
    open('more');
    mina.click(await again.reply('Happy?'), 'Yes');
    await Promise.all([again.reply('Chose Yes'), once.reply('may or may not have finished')]);
    assert.true(storyIn(again.messages) === story(2, 0, 800));
    assert.true(storyIn(once.messages) === story(1, 0, 400));
    assert.deepEqual(buttonRows([...again.messages, ...once.messages]), []);
  });

  test("it moves before the interaction's token expires, and a private one stays private", async assert => {
    const open = await start();
    const [mina, sam] = [app.member('mina'), app.member('sam')];
    const exchanges = [
      mina.run('/job handler:tell gate:more'),
      sam.run('/job handler:tell gate:more secret:true'),
    ];
    const places = [app.discord.channel, sam.dm.channel];
    await Promise.all(exchanges.map(exchange => exchange.reply('a1w399')));
    const originals = exchanges.flatMap(({ messages }) => messages.map(({ id }) => id));
    const deleted = new Promise(resolve => {
      const left = new Set(originals);
      app.discord.on(
        'message',
        ({ id }, change) => change === 'deleted' && left.delete(id) && left.size === 0 && resolve(0),
      );
    });
    await app.advanceClock(14.5 * MINUTE);
    await deleted;
    await app.advanceClock(2 * MINUTE);
    open('more');
    for (const [index, person] of [mina, sam.dm].entries()) {
      person.click(await places[index].waitForMessage('Happy?'), 'Yes');
      await places[index].waitForMessage('Chose Yes');
      const { messages } = places[index];
      assert.deepEqual([storyIn(messages) === story(1, 0, 800), buttonRows(messages)], [true, []]);
    }
  });
});
