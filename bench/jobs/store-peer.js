// Stores jobs that wait for a worker, or recovers and runs those that an earlier process stored.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { openStore } from '@stonyx/internal/store';
import { checkDispatch } from '../../stonyx-sockets/dist/jobs/check-order.js';
import { servePeer } from '../support/serve-peer.js';
import { joinInstantWorker, localJobs, log } from './local-jobs.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');
const open = folder => openStore({ folder, secrets: ['a key for this benchmark alone'], log });
const idsUpTo = count => Array.from({ length: count }, (_, index) => `job-${index}`);

function usedBytes() {
  collectGarbage();
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

servePeer({
  async fill({ folder, count }) {
    const [jobs, store] = [localJobs(), await open(folder)];
    await jobs.useStore(store);
    const fill = () => {
      for (const id of idsUpTo(count)) {
        const options = { id, keep: true, owner: id, waitForWorker: 3_600_000 };
        void jobs.dispatch(checkDispatch('noop', { prompt: id.padEnd(200) }, options, 600_000));
      }
      return store.section('bench').put('flushed', Buffer.alloc(0));
    };
    return { store: await timed(fill) };
  },
  async recover({ folder, count }) {
    const jobs = localJobs();
    const before = usedBytes();
    const load = await timed(async () => jobs.useStore(await open(folder)));
    if (jobs.counts().queued !== count) throw new Error('Jobs were lost.');
    const bytes = usedBytes() - before;
    const run = await timed(() => {
      joinInstantWorker(jobs, 'worker');
      return Promise.all(
        idsUpTo(count).map(id => jobs.follow({ id, name: 'noop' }).then(() => jobs.forget(id))),
      );
    });
    return { load, run, bytes };
  },
});
