// Small jobs behind a large upload, through a loopback proxy that throttles the worker's uplink.
import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Throttle } from '../../stonyx-sockets/test/support/throttle.ts';
import { printTable } from '../support/report.ts';
import { isQuick } from '../support/rounds.ts';
import { median } from '../support/statistics.ts';
import { RIVAL, startPair, TODAY, type Name, type Pair } from './pairs.ts';

const BYTES_PER_SECOND = 100_000;
const UPLOAD_BYTES = 8_000_000;
const SMALL_JOBS = isQuick ? 3 : 15;
const PAUSE_MS = 500;
/** The whole upload takes 80 s. A job that is still waiting after this long is reported as such. */
const PATIENCE_MS = isQuick ? 2500 : 15_000;
/** This upload is waited for, to show how much of the line carries payload. */
const WHOLE_UPLOAD_BYTES = isQuick ? 200_000 : 1_000_000;

/** The proxy passes raw bytes, so that TLS can go through it. */
async function overSlowLine<Result>(
  name: Name,
  measure: (pair: Pair, carried: () => number) => Promise<Result>,
): Promise<Result> {
  const pair = await startPair(name, { maxMessageBytes: 2 * UPLOAD_BYTES });
  const uplink = Object.assign(new Throttle(), { bytesPerSecond: BYTES_PER_SECOND });
  let carried = 0;
  const proxy = createServer({ noDelay: true }, worker => {
    const server = connect({ port: pair.port, host: '127.0.0.1', noDelay: true });
    worker.on('data', bytes => uplink.send(server, bytes, passed => (carried += passed)));
    server.pipe(worker);
    for (const socket of [worker, server]) {
      socket.on('error', () => {}).on('close', () => [worker, server].forEach(end => end.destroy()));
    }
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  try {
    await pair.connect(1, (proxy.address() as AddressInfo).port);
    return await measure(pair, () => carried);
  } finally {
    await pair.stop();
    proxy.close();
  }
}

function shareOfLine(bytes: number, ms: number): string {
  return `${((100 * bytes) / ((BYTES_PER_SECOND * ms) / 1000)).toFixed(1)}%`;
}

async function behindUpload({ server }: Pair, carried: () => number): Promise<(string | number)[]> {
  const [startedAt, before] = [performance.now(), carried()];
  await server.call('startJob', UPLOAD_BYTES);
  const times: number[] = [];
  while (times.length < SMALL_JOBS && !times.includes(Infinity)) {
    await sleep(PAUSE_MS);
    times.push(
      (await server.call<number | null>('timeJob', { bytes: 100, limitMs: PATIENCE_MS })) ?? Infinity,
    );
  }
  const show = (ms: number) => (Number.isFinite(ms) ? ms : `more than ${PATIENCE_MS.toLocaleString('en')}`);
  return [
    show(median(times)),
    show(Math.max(...times)),
    shareOfLine(carried() - before, performance.now() - startedAt),
  ];
}

async function wholeUpload({ server }: Pair): Promise<string> {
  const ms = await server.call<number | null>('timeJob', { bytes: WHOLE_UPLOAD_BYTES, limitMs: 60_000 });
  if (ms === null) throw new Error('The upload did not finish.');
  return shareOfLine(WHOLE_UPLOAD_BYTES, ms);
}

export async function measureSlowLink(): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const name of [TODAY, RIVAL] as const) {
    rows.push([name, ...(await overSlowLine(name, behindUpload)), await overSlowLine(name, wholeUpload)]);
  }
  printTable(
    'A small job behind an 8 MB upload at 100 KB/s',
    [
      'Contender',
      'Median (ms)',
      'Slowest (ms)',
      'Line in use',
      `Payload share, ${WHOLE_UPLOAD_BYTES / 1e6} MB upload`,
    ],
    rows,
  );
}
