// What a job that does nothing costs in Python, beside the same job in JavaScript on the same worker.
import { tempApp } from '../../test/support/folders.ts';
import { findTool } from '../../test/support/tools.ts';
import { startPeer, type Peer } from '../support/peer.ts';
import { printTable } from '../support/report.ts';
import { interleavedMedians, isQuick } from '../support/rounds.ts';
import { median, percentile } from '../support/statistics.ts';

const JOBS = isQuick ? 50 : 2000;
const LANGUAGES = ['JavaScript', 'Python'] as const;

async function startPeers(peers: Peer[]): Promise<void> {
  const files = {
    'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
    'socket-handlers/JavaScript.js': 'export default class { client() { return 1; } }',
    'socket-handlers/Python.py': 'def client(data):\n    return 1\n',
  };
  const cwd = tempApp(files, ['sockets']);
  const file = new URL('../jobs/relay-peer.js', import.meta.url);
  const env = {
    SOCKET_AUTH_KEY: 'a key for this benchmark alone',
    SOCKET_HOST: '127.0.0.1',
    SOCKET_PORT: '0',
  };
  peers.push(await startPeer(file, { cwd, env }));
  const address = `ws://127.0.0.1:${await peers[0].call<number>('listen')}`;
  peers.push(await startPeer(file, { cwd, env: { ...env, SOCKET_ADDRESS: address } }));
  await peers[1].call('work');
}

export async function benchPython(): Promise<void> {
  if (!findTool('python3')) return console.log('Install python3 to measure Python handlers.\n');
  const peers: Peer[] = [];
  try {
    await startPeers(peers);
    const time = (name: string, jobs: number) => peers[0].call<number[]>('time', { name, jobs });
    const first = { JavaScript: (await time('JavaScript', 1))[0], Python: (await time('Python', 1))[0] };
    const figures = await interleavedMedians(LANGUAGES, async name => {
      const times = await time(name, JOBS);
      return { median: median(times), slow: percentile(times, 0.99) };
    });
    printTable(
      'A job that does nothing, from dispatch to result',
      ['Handler', 'Median (ms)', '99th percentile (ms)', 'First job (ms)'],
      LANGUAGES.map(name => [name, figures[name].median, figures[name].slow, first[name]]),
    );
    const extra = figures.Python.median - figures.JavaScript.median;
    console.log(`Python costs ${extra.toFixed(2)} ms more.\n`);
  } finally {
    await Promise.all(peers.map(peer => peer.stop()));
  }
}
