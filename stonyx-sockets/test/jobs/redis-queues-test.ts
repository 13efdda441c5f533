import QUnit from 'qunit';
import { connectRedis } from '@stonyx/internal/redis';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { Queues } from '../../src/bullmq/queues.ts';
import type { ClusterContext } from '../../src/cluster/context.ts';
import { closeAll, closeLater } from '../support/peers.ts';

const { test } = QUnit;

moduleNeeding('redis-server', 'the open queues', hooks => {
  hooks.afterEach(closeAll);

  test('an empty queue is closed after some ticks, and not by a pause of the process', async assert => {
    const server = await startRedis();
    closeLater(() => server.kill());
    const redis = await connectRedis(server.url, 'SOCKET_REDIS_URL', { socketTimeout: undefined });
    closeLater(() => redis.disconnect());
    const context = { redis, prefix: 'test:', serverId: 'a', closed: new AbortController().signal };
    const queues = new Queues(context as ClusterContext);
    closeLater(() => queues.close());

    const queue = queues.open({ name: 'work' });
    const now = performance.now.bind(performance);
    performance.now = () => now() + 60_000;
    closeLater(() => Reflect.deleteProperty(performance, 'now'));
    await queues.refresh();
    assert.true(queues.named('work') === queue, 'a job that was being admitted can still enter it');
    for (let tick = 0; tick < 5; tick++) await queues.refresh();
    assert.equal(queues.all().length, 0);
  });
});
