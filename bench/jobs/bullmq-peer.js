// Plain BullMQ, with the result awaited in the way that its guide shows.
import { Queue, QueueEvents, Worker } from 'bullmq';
import { servePeer } from '../support/serve-peer.js';
import { jobsPerSecond } from './load.js';

const connection = { host: '127.0.0.1', port: Number(process.env.REDIS_PORT) };

servePeer({
  work: concurrency =>
    new Worker('noop', async () => 1, { connection, concurrency }).waitUntilReady().then(() => true),
  async measure(options) {
    const queue = new Queue('noop', { connection }).setMaxListeners(0);
    const events = new QueueEvents('noop', { connection, lastEventId: '0' });
    await events.waitUntilReady();
    // A job that is removed as it completes can be gone before waitUntilFinished looks.
    const run = async () =>
      (await queue.add('noop', { n: 1 }, { removeOnComplete: 1000 })).waitUntilFinished(events);
    return jobsPerSecond(run, options);
  },
});
