// Echo requests and broadcasts between two processes on loopback.
import { loopbackCertificate } from '../../stonyx-sockets/test/support/certificate.ts';
import { tempApp } from '../../test/support/folders.ts';
import { startPeer, type Peer } from '../support/peer.ts';
import { printTable, ratio } from '../support/report.ts';
import { interleavedMedians, isQuick } from '../support/rounds.ts';
import { median } from '../support/statistics.ts';
import { contenders } from './contenders.js';

type Name = keyof typeof contenders;
type Memory = { rss: number; heap: number };

interface Pair {
  server: Peer;
  client: Peer;
  /** Brings the number of clients up to `total`. */
  connect(total: number): Promise<unknown>;
  stop(): Promise<unknown>;
}

const names = Object.keys(contenders) as Name[];
const RIVAL: Name = 'Socket.IO over TLS';
const ROUND_MS = isQuick ? 100 : 300;
// Many short rounds stand up to a noisy machine better than a few long ones.
const ROUNDS = 15;
const WARM_UP_ROUNDS = isQuick ? 1 : 4;
const BROADCASTS = isQuick ? 1 : 9;
const CROWDS = isQuick ? [20, 60] : [500, 5000];
const WORKLOADS = [
  { title: '100-byte payload, 64 in flight', shape: 'text', bytes: 100, inFlight: 64 },
  { title: '100-byte payload, 1 in flight', shape: 'text', bytes: 100, inFlight: 1 },
  { title: '64 KiB payload (one text), 8 in flight', shape: 'text', bytes: 65_536, inFlight: 8 },
  { title: '64 KiB payload (1,024 small objects), 8 in flight', shape: 'rows', bytes: 65_536, inFlight: 8 },
];
const tls = loopbackCertificate();
// An empty app, so that no .env or config of this checkout applies.
const cwd = tempApp({}, ['sockets']);

async function startPair(name: Name): Promise<Pair> {
  const file = new URL('peer.js', import.meta.url);
  const [server, client] = await Promise.all([startPeer(file, { cwd }), startPeer(file, { cwd })]);
  const port = await server.call<number>('listen', { name, ...tls });
  return {
    server,
    client,
    connect: total => client.call('connect', { name, total, port, cert: tls.cert }),
    stop: () => Promise.all([client.stop(), server.stop()]),
  };
}

async function measureRequests(): Promise<void> {
  const pairs = {} as Record<Name, Pair>;
  for (const name of names) {
    pairs[name] = await startPair(name);
    await pairs[name].connect(1);
  }

  for (const { title, ...workload } of WORKLOADS) {
    const echo = (name: Name) =>
      pairs[name].client.call<{ perSecond: number; p50: number; p99: number }>('echo', {
        ...workload,
        durationMs: ROUND_MS,
      });
    await interleavedMedians(names, echo, WARM_UP_ROUNDS);
    const results = await interleavedMedians(names, echo, ROUNDS);
    printTable(
      `Echo requests: ${title}`,
      ['Contender', 'Requests a second', 'Against Socket.IO', 'p50 (ms)', 'p99 (ms)'],
      names.map(name => {
        const { perSecond, p50, p99 } = results[name];
        return [name, perSecond, ratio(perSecond, results[RIVAL].perSecond), p50, p99];
      }),
    );
  }
  await Promise.all(names.map(name => pairs[name].stop()));
}

/** Memory is the server's, beyond what it held with one client. A broadcast ends when the last client has it. */
async function measureCrowd(name: Name, crowd: number) {
  const pair = await startPair(name);
  await pair.connect(1);
  const before = await pair.server.call<Memory>('memory');
  await pair.connect(crowd);
  const after = await pair.server.call<Memory>('memory');

  const times: number[] = [];
  for (let count = 0; count < BROADCASTS; count++) {
    const startedAt = await pair.server.call<number>('broadcast');
    times.push((await pair.client.call<number>('whenAllHeard')) - startedAt);
  }
  await pair.stop();
  const kibEach = (key: keyof Memory): number => (after[key] - before[key]) / (crowd - 1) / 1024;
  return { heap: kibEach('heap'), rss: kibEach('rss'), broadcastMs: median(times) };
}

await measureRequests();
for (const crowd of CROWDS) {
  const results = await interleavedMedians(names, name => measureCrowd(name, crowd), 1);
  printTable(
    `${crowd.toLocaleString('en')} idle clients`,
    ['Contender', 'Heap each (KiB)', 'Resident each (KiB)', 'Broadcast (ms)', 'Broadcast each (µs)'],
    names.map(name => {
      const { heap, rss, broadcastMs } = results[name];
      return [name, heap, rss, broadcastMs, (broadcastMs * 1000) / crowd];
    }),
  );
}
