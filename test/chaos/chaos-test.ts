import QUnit from 'qunit';
import { moduleNeeding } from '../support/tools.ts';
import { runChaos } from './chaos.ts';

const { module, test } = QUnit;
const COMMANDS = 600;

async function assertCalm(assert: Assert, withRedis: boolean, kindsOfFault: number) {
  assert.timeout(300_000);
  const report = await runChaos({ withRedis, commands: COMMANDS, seed: 1 });
  const { violations, leftovers, answers, injected, mishaps } = report;
  assert.deepEqual({ violations, leftovers }, { violations: [], leftovers: [] });
  assert.equal(Object.keys(injected).length, kindsOfFault);
  assert.true(Object.keys(mishaps).length >= 3, JSON.stringify(mishaps));
  // This shows that jobs ran at all. How many commands meet a Redis that is down is up to the machine.
  assert.true(answers.result > COMMANDS / (withRedis ? 10 : 3), JSON.stringify(answers));
  if (!withRedis) assert.true(report.rolledOver > 0, 'some output filled several messages');
}

module('a short chaos run', () => {
  test('every command gets one answer while the bot, workers, links and Discord fail', assert =>
    assertCalm(assert, false, 14));
});

moduleNeeding('redis-server', 'a short chaos run on Redis', () => {
  test('every command gets one answer while Redis dies too', assert => assertCalm(assert, true, 17));
});
