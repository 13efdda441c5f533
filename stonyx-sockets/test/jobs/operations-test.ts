import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { authFile, serve, socketsApp } from '../support/apps.ts';
import { closeAll, closeLater, failureOf, startServer } from '../support/peers.ts';
import { startSystem } from './harness.ts';

const { module, test } = QUnit;
const ADDRESS = /http:\/\/127\.0\.0\.1:(\d+)/;

async function get(base: string, path: string) {
  const response = await fetch(base + path);
  return `${response.status} ${(await response.text()).trim()}`;
}

module('health checks and metrics', hooks => {
  hooks.afterEach(closeAll);

  test('they count jobs and workers, on loopback, and a draining server is not ready', async assert => {
    const { front, addWorker, run } = await startSystem(undefined, { operationsPort: 0 });
    const [base] = ADDRESS.exec(await front.log.line(ADDRESS))!;
    await addWorker('a', { concurrency: 3 });
    await front.dispatch('echo');
    await failureOf(front.dispatch('fail'));
    const held = front.dispatch('work');
    await run(0);

    const metrics = (await get(base, '/metrics')).split('\n');
    for (const line of [
      'stonyx_jobs_total{handler="echo",outcome="ok"} 1',
      'stonyx_jobs_total{handler="fail",outcome="HANDLER_FAILED"} 1',
      'stonyx_jobs_in_flight 1',
      'stonyx_workers 1',
      'stonyx_worker_slots 3',
    ]) {
      assert.true(metrics.includes(line), line);
    }
    assert.deepEqual(
      [await get(base, '/readyz?probe'), (await get(base, '/other')).slice(0, 3)],
      ['200 ready', '404'],
    );
    const drained = front.drain();
    assert.deepEqual(
      [await get(base, '/healthz'), (await get(base, '/readyz')).slice(0, 3)],
      ['200 ok', '503'],
    );
    (await run(0)).finish();
    await Promise.all([held, drained]);
  });

  test('a port in use names its setting', async assert => {
    const { port } = await startServer();
    const { code, message } = await failureOf(startServer({}, { operationsPort: port }));
    assert.equal(code, 'PORT_IN_USE');
    assert.true(message.includes('SOCKET_OPERATIONS_PORT'));
  });
});

moduleNeeding('redis-server', 'readiness with Redis', hooks => {
  hooks.afterEach(closeAll);

  test('it is false while Redis is away, and the process stays alive', async assert => {
    const redis = await startRedis();
    closeLater(() => redis.kill());
    const server = await serve(socketsApp(authFile), {
      SOCKET_REDIS_URL: redis.url,
      SOCKET_OPERATIONS_PORT: '0',
    });
    const [base] = await server.waitFor(ADDRESS);
    await eventually(async () => (await get(base, '/readyz')) === '200 ready');
    await redis.kill();
    await server.waitFor(/Redis is down/);
    assert.deepEqual(
      [await get(base, '/readyz'), await get(base, '/healthz')],
      ['503 not ready: jobs', '200 ok'],
    );
    await redis.start();
    await eventually(async () => (await get(base, '/readyz')) === '200 ready');
    assert.equal((await server.stop()).code, 0);
  });
});
