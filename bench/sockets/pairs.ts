// Starts a contender's server and client, each in a process of its own.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { loopbackCertificate } from '../../stonyx-sockets/test/support/certificate.ts';
import { repoRoot, tempApp } from '../../test/support/folders.ts';
import { buildOnce, releaseRoot } from '../../test/upgrade/support/release.ts';
import { startPeer, type Peer } from '../support/peer.ts';
import { contenders } from './contenders.js';

export { whyUnavailable as whyNoRelease } from '../../test/upgrade/support/release.ts';

export const TODAY = 'Stonyx Relay, protocol 2';
export const RELEASED = 'Stonyx Relay at ba0042f';
export const RIVAL = 'Socket.IO over TLS';

export type Name = keyof typeof contenders | typeof RELEASED;

export const names = Object.keys(contenders) as Name[];

export interface Pair {
  server: Peer;
  client: Peer;
  port: number;
  /** Brings the number of clients up to `total`. They connect to the server, or to a proxy's `port`. */
  connect(total: number, port?: number): Promise<unknown>;
  stop(): Promise<unknown>;
}

const tls = loopbackCertificate();
// An empty app, so that no .env or config of this checkout applies.
const today = { file: new URL('peer.js', import.meta.url), cwd: tempApp({}, ['sockets']) };

/** Copies today's benchmark into the built release, where its imports find the release's packages. */
async function copyIntoRelease(): Promise<typeof today> {
  await buildOnce();
  const copy = join(releaseRoot, 'current-bench');
  for (const folder of ['sockets', 'support']) {
    cpSync(join(repoRoot, 'bench', folder), join(copy, folder), { recursive: true });
  }
  cpSync(join(today.cwd, 'package.json'), join(copy, 'package.json'));
  return { file: pathToFileURL(join(copy, 'sockets/peer.js')), cwd: copy };
}

export async function startPair(entrant: Name, serverOptions = {}): Promise<Pair> {
  const { file, cwd } = entrant === RELEASED ? await copyIntoRelease() : today;
  const name = entrant === RELEASED ? TODAY : entrant;
  const [server, client] = await Promise.all([startPeer(file, { cwd }), startPeer(file, { cwd })]);
  const serverPort = await server.call<number>('listen', { name, ...tls, ...serverOptions });
  return {
    server,
    client,
    port: serverPort,
    connect: (total, port = serverPort) => client.call('connect', { name, total, port, cert: tls.cert }),
    stop: () => Promise.all([client.stop(), server.stop()]),
  };
}
