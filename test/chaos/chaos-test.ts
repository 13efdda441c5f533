import QUnit from 'qunit';
import { relayWording } from '../../stonyx-discord/src/features/relay/wording.ts';
import { moduleNeeding } from '../support/tools.ts';
import { runChaos } from './chaos.ts';
import { judge } from './verdict.ts';

const { module, test } = QUnit;

async function assertCalm(assert: Assert, withRedis: boolean, commands: number, faultEvery: number) {
  assert.timeout(300_000);
  const { violations, leftovers, answers, injected } = await runChaos({
    withRedis,
    commands,
    faultEvery,
    seed: 1,
  });
  assert.deepEqual({ violations, leftovers }, { violations: [], leftovers: [] });
  assert.equal(Object.keys(injected).length, withRedis ? 5 : 3);
  assert.true(answers.result > commands / 3, JSON.stringify(answers));
}

module('a short chaos run', () => {
  test('every command gets one answer while workers die and links fail', assert =>
    assertCalm(assert, false, 400, 90));

  test.each(
    'the judge notices',
    [
      [['Running'], [0], /no final answer/],
      [['result 0'], [0, 0], /started 2 times/],
      [['result 0', 'Running'], [0], /changed after/],
      [['result 7'], [0], /another job's result/],
      [[relayWording.relayNotSent], [0], /ran, but was answered with NOT_SENT/],
    ],
    (assert, [contents, starts, expected]) => {
      const versions = (contents as string[]).map(content => ({ id: '1', content }));
      const { violations } = judge(
        [{ number: 0, attempts: 1, isAccepted: true, versions }],
        starts as number[],
      );
      assert.true((expected as RegExp).test(violations[0]), violations[0]);
    },
  );
});

moduleNeeding('redis-server', 'a short chaos run on Redis', () => {
  test('every command gets one answer while bots and Redis die too', assert =>
    assertCalm(assert, true, 1100, 200));
});
