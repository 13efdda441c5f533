// Our server and our worker, through the public API with default settings.
import { openStore } from '@stonyx/internal/store';
import { SocketClient, SocketServer } from '@stonyx/sockets';
import { serverJobs } from '@stonyx/sockets/internal';
import { servePeer } from '../support/serve-peer.js';
import { jobsPerSecond } from './load.js';

const storeFolder = process.env.BENCH_STORE;
const isDurable = storeFolder || process.env.SOCKET_REDIS_URL;
let lastId = 0;

/** Stores the job, and forgets it once the result is in, as the relay does. The next job does not wait for that. */
async function dispatchStored() {
  const id = `job-${++lastId}`;
  const result = await serverJobs().dispatch('noop', { n: 1 }, { id, keep: true });
  void serverJobs().forget(id);
  return result;
}

servePeer({
  async listen() {
    await new SocketServer().init();
    const secrets = [process.env.SOCKET_AUTH_KEY];
    if (storeFolder)
      await serverJobs().useStore(await openStore({ folder: storeFolder, secrets, log: console }));
    return SocketServer.instance.port;
  },
  work: () => new SocketClient().init().then(() => true),
  async time({ name, jobs }) {
    const times = [];
    while (times.length < jobs) {
      const start = performance.now();
      await SocketServer.instance.dispatch(name, { n: 1 });
      times.push(performance.now() - start);
    }
    return times;
  },
  measure: options =>
    jobsPerSecond(
      isDurable ? dispatchStored : () => SocketServer.instance.dispatch('noop', { n: 1 }),
      options,
    ),
});
