import { checkDispatch } from '../../stonyx-sockets/dist/jobs/check-order.js';
import { tempApp, tempFolder } from '../../test/support/folders.ts';
import { startRedis } from '../../test/support/redis.ts';
import { findTool } from '../../test/support/tools.ts';
import { startPeer, type Peer } from '../support/peer.ts';
import { printTable, ratio } from '../support/report.ts';
import { interleavedMedians, isQuick } from '../support/rounds.ts';
import { jobsPerSecond } from './load.js';
import { joinInstantWorker, localJobs } from './local-jobs.js';

const milliseconds = isQuick ? 200 : 1500;
const cwd = tempApp(
  {
    'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
    'socket-handlers/noop.js': 'export default class { client() { return 1; } }',
  },
  ['sockets'],
);

type Start = (peers: Peer[], inFlight: number, redis: { url: string; port: number }) => Promise<unknown>;

async function startOurs(peers: Peer[], inFlight: number, extra: object): Promise<void> {
  const file = new URL('./relay-peer.js', import.meta.url);
  const env = {
    SOCKET_AUTH_KEY: 'a key for this benchmark alone',
    SOCKET_HOST: '127.0.0.1',
    SOCKET_PORT: '0',
  };
  peers.push(await startPeer(file, { cwd, env: { ...env, ...extra } }));
  const address = `ws://127.0.0.1:${await peers[0].call<number>('listen')}`;
  peers.push(
    await startPeer(file, {
      cwd,
      env: { ...env, SOCKET_ADDRESS: address, SOCKET_CONCURRENCY: String(inFlight) },
    }),
  );
  await peers[1].call('work');
}

const contenders = {
  'No broker': (peers, inFlight) => startOurs(peers, inFlight, {}),
  'Embedded store': (peers, inFlight) => startOurs(peers, inFlight, { BENCH_STORE: tempFolder() }),
  'Redis mode': (peers, inFlight, redis) => startOurs(peers, inFlight, { SOCKET_REDIS_URL: redis.url }),
  async BullMQ(peers, inFlight, redis) {
    const start = () =>
      startPeer(new URL('./bullmq-peer.js', import.meta.url), { env: { REDIS_PORT: String(redis.port) } });
    peers.push(await start(), await start());
    await peers[1].call('work', inFlight);
  },
} satisfies Record<string, Start>;

async function measure(start: Start, inFlight: number) {
  const redis = await startRedis();
  const peers: Peer[] = [];
  try {
    await start(peers, inFlight, redis);
    return { rate: await peers[0].call<number>('measure', { inFlight, milliseconds }) };
  } finally {
    await Promise.all(peers.map(peer => peer.stop()));
    await redis.kill();
  }
}

/** The pool alone, with workers that answer at once, so that nothing hides the cost of choosing one. */
async function dispatchCost(workers: number) {
  const pool = localJobs();
  for (let index = 0; index < workers; index++) joinInstantWorker(pool, `w${index}`);
  const rate = await jobsPerSecond(() => pool.dispatch(checkDispatch('noop', 0, {}, 1000)), {
    inFlight: 64,
    milliseconds: milliseconds / 8,
  });
  await pool.close();
  return { microseconds: 1e6 / rate };
}

if (findTool('redis-server')) {
  const names = Object.keys(contenders) as (keyof typeof contenders)[];
  const rows = [];
  for (const inFlight of [64, 8]) {
    const rates = await interleavedMedians(names, name => measure(contenders[name], inFlight));
    rows.push(
      ...names.map(name => [
        String(inFlight),
        name,
        rates[name].rate,
        ratio(rates[name].rate, rates.BullMQ.rate),
      ]),
    );
  }
  printTable('No-op jobs, result awaited', ['In flight', 'Queue', 'Jobs/s', 'Against BullMQ'], rows);
  await import('./waiting.ts');
} else {
  console.log('The comparison with BullMQ is skipped: install redis-server.\n');
}

const sizes = ['10', '100', '1000'];
const costs = await interleavedMedians(sizes, size => dispatchCost(Number(size)), 9);
printTable(
  'Cost of a dispatch in the pool',
  ['Workers', 'µs per job', 'Against 10 workers'],
  sizes.map(size => [
    size,
    costs[size].microseconds,
    ratio(costs[size].microseconds, costs['10'].microseconds),
  ]),
);

/** Each step has a process of its own, as a restart would, and the first is killed. */
async function storedJobsCost(count: number) {
  const [file, folder] = [new URL('./store-peer.js', import.meta.url), tempFolder()];
  const step = async <Result>(name: string) => {
    const peer = await startPeer(file, {});
    return peer.call<Result>(name, { folder, count }).finally(() => peer.stop());
  };
  return {
    ...(await step<{ store: number }>('fill')),
    ...(await step<{ load: number; run: number; bytes: number }>('recover')),
  };
}

const counts = ['1000', '10000'];
const stored = await interleavedMedians(counts, count => storedJobsCost(Number(count)));
const measures = [
  ['ms to store them', 'store', 1],
  ['ms to load them after a crash', 'load', 1],
  ['ms to run and forget them', 'run', 1],
  ['KiB of memory while they wait', 'bytes', 1024],
] as const;
printTable(
  'Jobs in the embedded store',
  ['Measure', '1,000 jobs', '10,000 jobs', 'Growth'],
  measures.map(([title, key, unit]) => [
    title,
    ...counts.map(count => stored[count][key] / unit),
    ratio(stored['10000'][key], stored['1000'][key]),
  ]),
);
