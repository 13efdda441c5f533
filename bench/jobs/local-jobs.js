import { LocalJobs } from '../../stonyx-sockets/dist/jobs/local-jobs.js';
import { valueCodec } from '../../stonyx-sockets/dist/protocol/frames.js';

const ignore = () => {};
export const log = { debug: ignore, info: ignore, warn: console.error, error: console.error };

/** One server's jobs, with no sockets. */
export function localJobs() {
  const settings = { maxQueuedJobs: 100_000, maxJobsPerOwner: 5, workerGrace: 10_000 };
  return new LocalJobs({ settings, log, codec: valueCodec, maxMessageBytes: 1_000_000 });
}

/** A worker that answers every job at once. */
export function joinInstantWorker(jobs, name) {
  const hear = () => queueMicrotask(() => member.heard());
  const profile = { name, labels: {}, handlers: ['noop'], concurrency: 8 };
  const member = jobs.join({ ...profile, request: async () => 1, askForSignOfLife: hear, settle: ignore });
}
