// Echo requests, a slow uplink and broadcasts, between two processes on loopback.
import { printTable, ratio } from '../support/report.ts';
import { interleavedMedians, isQuick } from '../support/rounds.ts';
import { median } from '../support/statistics.ts';
import { names, RELEASED, RIVAL, startPair, TODAY, whyNoRelease, type Name, type Pair } from './pairs.ts';
import { measureSlowLink } from './slow-link.ts';

type Memory = { rss: number; heap: number };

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

async function measureEcho({ client, server }: Pair, workload: object) {
  const cpuMs = async (): Promise<number> =>
    (await client.call<number>('cpuMs')) + (await server.call<number>('cpuMs'));
  const before = await cpuMs();
  const figures = await client.call<{ perSecond: number; count: number; p50: number; p99: number }>('echo', {
    ...workload,
    durationMs: ROUND_MS,
  });
  return { ...figures, cpuMicroseconds: (((await cpuMs()) - before) * 1000) / figures.count };
}

async function measureRequests(): Promise<void> {
  const obstacle = whyNoRelease();
  if (obstacle) console.log(`"${RELEASED}" is skipped: it ${obstacle}.\n`);
  const entrants: Name[] = obstacle ? names : [TODAY, RELEASED, ...names.filter(name => name !== TODAY)];
  const pairs = {} as Record<Name, Pair>;
  for (const name of entrants) {
    pairs[name] = await startPair(name);
    await pairs[name].connect(1);
  }

  for (const { title, ...workload } of WORKLOADS) {
    const echo = (name: Name) => measureEcho(pairs[name], workload);
    await interleavedMedians(entrants, echo, WARM_UP_ROUNDS);
    const results = await interleavedMedians(entrants, echo, ROUNDS);
    printTable(
      `Echo requests: ${title}`,
      [
        'Contender',
        'Requests a second',
        'Against Socket.IO',
        'Against ba0042f',
        'p50 (ms)',
        'p99 (ms)',
        'CPU each (µs)',
      ],
      entrants.map(name => {
        const { perSecond, p50, p99, cpuMicroseconds } = results[name];
        const againstRelease = obstacle ? '' : ratio(perSecond, results[RELEASED].perSecond);
        return [
          name,
          perSecond,
          ratio(perSecond, results[RIVAL].perSecond),
          againstRelease,
          p50,
          p99,
          cpuMicroseconds,
        ];
      }),
    );
  }
  await Promise.all(entrants.map(name => pairs[name].stop()));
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
await measureSlowLink();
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
