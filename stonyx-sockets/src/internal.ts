// What the Discord relay needs beyond the public API. It is not for apps, and may change in any release.
import type { Jobs } from './jobs/jobs.ts';
import { SocketServer } from './server/socket-server.ts';

export type { WorkerListener } from './jobs/known-workers.ts';
export type { Jobs };

/** The jobs of this process's socket server, if it is running. */
export function serverJobs(): Jobs | undefined {
  return SocketServer.instance?.jobs;
}
