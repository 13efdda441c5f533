import { repeat, type Logger } from '@stonyx/internal';
import type { Client } from 'discord.js';
import { currentJobs, type Jobs } from './find-jobs.ts';

const POLL_MS = 250;
const EVENTS = ['workerOnline', 'workerOffline', 'workerNotice'];

/** Notices wait for the login, since a handler can do little before it. */
function emitNotices(jobs: Jobs, client: () => Client | null): () => void {
  return jobs.notices.listen({
    state() {
      if (!client()?.listenerCount('workerNotice')) return 'absent';
      return client()?.isReady() ? 'ready' : 'starting';
    },
    hear: notice => client()?.emit('workerNotice', notice),
  });
}

/**
 * Emits the events about workers on the bot's client. The socket server starts after the bot, so this keeps
 * looking for it, but only while something listens. Returns a function that stops it.
 */
export function emitWorkerEvents(client: () => Client | null, log: Logger): () => void {
  let watched: Jobs | undefined;
  let stopWatching: (() => void) | undefined;
  let stopListening: (() => void) | undefined;
  let hasFailed = false;

  const watch = async (): Promise<void> => {
    const isHeard = EVENTS.some(event => client()?.listenerCount(event));
    const jobs = isHeard && !hasFailed ? await currentJobs() : undefined;
    if (!jobs || jobs === watched) return;
    stopWatching?.();
    stopListening?.();
    watched = jobs;
    stopListening = emitNotices(jobs, client);
    const announced = new Set<string>();
    let isCatchingUp = true;
    stopWatching = jobs.watchWorkers(({ online, worker }) => {
      if (isCatchingUp) announced.add(worker.name);
      client()?.emit(online ? 'workerOnline' : 'workerOffline', worker);
    });
    // A worker may have connected before the watching began.
    const known = await jobs.workers({ offline: true }).catch(() => []);
    isCatchingUp = false;
    for (const worker of known.filter(({ online }) => online)) {
      if (!announced.has(worker.name)) client()?.emit('workerOnline', worker);
      announced.add(worker.name);
    }
  };
  const stopPolling = repeat(
    POLL_MS,
    watch,
    error => {
      hasFailed = true;
      log.error('The events about workers cannot be sent.', error);
    },
    { keepsAlive: false },
  );
  return () => {
    stopPolling();
    stopListening?.();
    stopWatching?.();
  };
}
