import { setTimeout as delay } from 'node:timers/promises';
import { CodedError, importOptional } from '@stonyx/internal';
import type * as Sockets from '@stonyx/sockets/internal';

export type Jobs = Sockets.Jobs;

/** A command can arrive between the bot's login and the start of the socket server. */
const STARTUP_WAIT_MS = 1000;
const POLL_MS = 50;

let sockets: Promise<typeof Sockets> | undefined;

/** The jobs of this process's socket server, if it is running. The package is only loaded for this. */
export async function currentJobs(): Promise<Jobs | undefined> {
  const fix = 'Install it from where @stonyx/discord came from.';
  sockets ??= importOptional(() => import('@stonyx/sockets/internal'), {
    name: '@stonyx/sockets',
    neededBy: 'The relay',
    fix,
  });
  return (await sockets).serverJobs();
}

export async function requireJobs(): Promise<Jobs> {
  for (let waitedMs = 0; waitedMs <= STARTUP_WAIT_MS; waitedMs += POLL_MS) {
    const jobs = await currentJobs();
    if (jobs) return jobs;
    await delay(POLL_MS);
  }
  throw new CodedError('NO_WORKER', {
    problem: 'No socket server is running in this process, so no worker can connect.',
    fix: 'Add an "auth" socket handler. An app with an entry file also sets SOCKET_ROLE=server, or calls init() on SocketServer.',
  });
}
