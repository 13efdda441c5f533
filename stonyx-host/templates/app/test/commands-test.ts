import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';

QUnit.config.testTimeout = 60_000;

QUnit.module('commands', hooks => {
  let app: Awaited<ReturnType<typeof startApp>>;

  hooks.before(async () => {
    app = await startApp({ workers: 1 });
  });
  hooks.after(() => app?.stop());

  QUnit.test('/ping answers', async assert => {
    const reply = await app.member('mina').run('/ping');
    assert.strictEqual(reply.content, 'Pong!');
  });

  QUnit.test('/machine is answered by a worker', async assert => {
    const reply = await app.member('mina').run('/machine about:processors');
    assert.true(reply.content.startsWith('This worker can use'), reply.content);
  });
});
