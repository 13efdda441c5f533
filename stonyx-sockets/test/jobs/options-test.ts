import QUnit from 'qunit';
import { closeAll } from '../support/peers.ts';
import { startSystem } from './harness.ts';

const { module, test } = QUnit;

module('options that would be ignored', hooks => {
  hooks.afterEach(closeAll);

  test.each(
    'each earns one warning, and the call goes ahead',
    {
      'a misspelt key': [
        server => server.dispatch('echo', 1, { waitforworker: 5 }),
        /dispatch.*"waitforworker".*Did you mean "waitForWorker"/,
      ],
      'a key of another call': [
        server => server.gather('echo', 1, { attempts: 2 }),
        /gather.*"attempts".*where, timeout, signal/,
      ],
      'a callback that is none': [
        server => server.dispatch('echo', 1, { onStart: 5 }),
        /"onStart".*a function/,
      ],
      'a number for the options': [server => server.dispatch('echo', 1, 5000), /dispatch.*not an object/],
      'a flag for the options': [server => server.workers(true), /workers.*not an object.*offline/],
    } as Record<string, [(server) => Promise<unknown>, RegExp]>,
    async (assert, [call, warning]) => {
      const { front, addWorker } = await startSystem(undefined);
      await addWorker('a');
      const { lines } = front.log;
      lines.length = 0;
      await call(front);
      await call(front);
      assert.deepEqual(
        lines.map(line => warning.test(line)),
        [true],
        lines.join(),
      );
    },
  );

  test('a callback may be left out with a condition', async assert => {
    const { front, addWorker } = await startSystem(undefined);
    await addWorker('a');
    front.log.lines.length = 0;
    const result = await front.dispatch('echo', 1, { onStart: false, onQueued: null } as never);
    assert.deepEqual([result, front.log.lines], [1, []]);
  });
});
