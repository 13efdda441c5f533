import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { SocketServer } from '@stonyx/sockets';
import QUnit from 'qunit';
import { tempFolder } from '../../../test/support/folders.ts';
import { gate } from '../support/bot.ts';
import { contents, relay, startPlay } from '../support/relay.ts';

const { module, test } = QUnit;

async function start(options?: Parameters<typeof startPlay>[0]) {
  const app = await startPlay(options);
  const answerTo = async (relayOptions: object, work: () => unknown = () => 'the result') => {
    const { exchange, done } = app.play(app.mina, 'slash', ctx => relay(ctx, work, relayOptions));
    await done;
    return contents(exchange).join('|');
  };
  return { ...app, answerTo };
}

module('what a relay says of its failure', () => {
  test('a job that times out is said to be stopped only if it was running', async assert => {
    const { answerTo } = await start();
    const held = gate();
    assert.equal(
      await answerTo({ timeout: 300 }, () => held.opened),
      'This took too long, so it was stopped.',
    );
    // Handlers that ignore their signal keep every slot taken.
    const work = globalThis.worksByTests.length - 1;
    const blockers = Array.from({ length: 255 }, () => SocketServer.instance.dispatch('work', { work }));
    for (const timeout of [1, 600])
      assert.equal(
        await answerTo({ timeout }),
        'No worker was free in time, so this was taken out of the queue.',
      );
    held.open();
    await Promise.all(blockers);
  });

  test('one sentence says which machine is missing', async assert => {
    const { answerTo, problems } = await start();
    assert.deepEqual(
      [
        await answerTo({ where: { name: 'Attic' } }),
        await answerTo({ where: { gpu: true } }),
        await answerTo({ where: { name: 'attic', gpu: true } }),
      ],
      [
        'This needs `Attic` to be online. Try again later.',
        'This needs a worker with `gpu=true` to be online. Try again later.',
        '`attic` is online, but cannot run this.',
      ],
    );
    assert.true(problems().join().includes('Did you mean "attic"?'));
  });

  test("an app's own wording of a failure is not replaced by a more exact built-in one", async assert => {
    const { answerTo } = await start({ settings: { messages: { relayNoWorker: 'Niemand da.' } } });
    assert.equal(await answerTo({ where: { name: 'cellar' } }), 'Niemand da.');
  });
});

module('a bot that closes before its socket server', () => {
  test('it hands over a job for which the store is still being opened', async assert => {
    const relayDir = join(tempFolder(), 'relay');
    const { mina, play } = await start({ settings: { storeJobs: true, relayDir } });
    const held = gate();
    const { exchange, done } = play(mina, 'slash', async ctx => {
      const outcome = relay(ctx, () => held.opened);
      while (!existsSync(relayDir)) await setImmediate();
      await ctx.services.relay.close();
      return outcome;
    });
    assert.deepEqual(await done, { ok: false, code: 'HANDED_OVER' });
    assert.true(contents(exchange)[0].startsWith('The bot is restarting'), contents(exchange)[0]);
    held.open();
  });
});

module("a relay's options", () => {
  test('a misspelt or mistyped one earns one warning, and the job runs', async assert => {
    const { answerTo, problems } = await start();
    const options = { waitforworker: 5, cancellable: 'no' };
    assert.deepEqual([await answerTo(options), await answerTo(options)], ['the result', 'the result']);
    assert.equal(problems().length, 2, problems().join());
    assert.true(
      /"waitforworker".*Did you mean "waitForWorker"\?.*"cancellable".*true or false/s.test(
        problems().join(),
      ),
    );
  });

  test('one that cannot be used at all is refused by name', async assert => {
    const { mina, play } = await start();
    for (const options of [{ signal: new AbortController() }, { components: {} }]) {
      const { done } = play(mina, 'slash', ctx => relay(ctx, () => 1, options).catch(error => error));
      assert.true((await done).message.includes(`"${Object.keys(options)[0]}" is not valid`));
    }
  });
});
