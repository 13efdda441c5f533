import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { openStore } from '@stonyx/internal/store';
import { eventually } from '../../../test/support/eventually.ts';
import { tempFolder } from '../../../test/support/folders.ts';
import { authKey, closeLater, deferred, startClient, startServer } from '../support/peers.ts';
import { startProxy } from '../support/proxy.ts';

/** A handler whose runs end when the test says so. */
export function manualHandler() {
  const runs: { data; job; worker: string; finish(value?): void }[] = [];
  const events = new EventEmitter();
  return {
    runs,
    handlersFor: (worker: string) => ({
      echo: { client: data => data },
      name: { client: () => worker },
      fail: { client: () => Promise.reject(new Error('out of tea')) },
      work: {
        client(data, job) {
          const result = deferred();
          runs.push({ data, job, worker, finish: result.resolve });
          closeLater(() => result.resolve());
          events.emit('run');
          return result;
        },
      },
    }),
    /** The run with this number, from 0, once it has started. */
    async run(index: number) {
      while (runs.length <= index) await once(events, 'run');
      return runs[index];
    },
  };
}

/** A caller that notes a job's output and questions. `text` is the output of the latest attempt. */
export function watchLive() {
  const changes = new EventEmitter();
  let shown = 0;
  const seen = {
    text: '',
    pieces: 0,
    /** The starts, and the first output of each attempt. */
    events: [] as string[],
    questions: [] as { question; choices; id; until; signal; after: string; answer(choice?): void }[],
    watchers: {
      onStart: ({ attempt }) => {
        if (!seen.events.includes(`start ${attempt}`)) seen.events.push(`start ${attempt}`);
      },
      onOutput: (text, { attempt }) => {
        if (attempt !== shown) seen.events.push(`output ${attempt}`);
        seen.text = attempt === shown ? seen.text + text : text;
        shown = attempt;
        seen.pieces++;
        changes.emit('change');
      },
      onAsk: (question, choices, info) =>
        new Promise<string | undefined>(answer => {
          seen.questions.push({ question, choices, ...info, after: seen.text, answer });
          changes.emit('change');
        }),
    },
    async reaches(text: string) {
      while (seen.text !== text) await once(changes, 'change');
    },
    async question(index: number) {
      while (seen.questions.length <= index) await once(changes, 'change');
      return seen.questions[index];
    },
  };
  return seen;
}

/** Opens the embedded store and gives it to the server, as a bot does. */
export async function giveStore(server, folder = tempFolder()) {
  const store = (await openStore({ folder, secrets: [authKey], log: server.log }))!;
  closeLater(() => store.close());
  await server.jobs.useStore(store);
  return store;
}

/** Makes every dispatch a stored job, which is forgotten once it has ended, as the relay's are. */
export function storeEveryJob(server) {
  const { jobs } = server;
  server.dispatch = (name, data, options) => {
    const id = randomUUID();
    return jobs.dispatch(name, data, { id, keep: true, ...options }).finally(() => jobs.forget(id));
  };
}

let prefixes = 0;

/** Jobs are dispatched on `front`, and workers dial `back`. In memory those are one server. */
export async function startSystem(redisUrl: string | undefined, settings = {}) {
  const shared = { redisUrl, redisPrefix: `test${++prefixes}`, ...settings };
  const front = await startServer({}, shared);
  const back = redisUrl ? await startServer({}, shared) : front;
  const manual = manualHandler();

  async function addWorker(name: string, workerSettings = {}, server = back) {
    const proxy = await startProxy(server.port!);
    closeLater(() => proxy.close());
    const client = await startClient(proxy, manual.handlersFor(name), {
      name,
      concurrency: 1,
      reconnectBaseDelay: 10,
      ...workerSettings,
    });
    await eventually(async () => (await front.workers()).some(worker => worker.name === name));
    const kill = () => {
      proxy.refuse();
      proxy.cut();
    };
    return { client, proxy, kill };
  }

  /** Resolves with the job's promise in an object, once the job is waiting in the queue. */
  async function enqueue(data: unknown, options = {}) {
    const queued = deferred();
    const result = front.dispatch('work', data, { onQueued: queued.resolve, ...options });
    result.catch(queued.reject);
    await queued;
    return { result };
  }

  const isIdle = () =>
    [front, back].every(server => Object.values(server.jobs?.counts() ?? {}).every(count => count === 0));
  return { front, back, shared, addWorker, enqueue, idle: () => eventually(isIdle), ...manual };
}

/** With the embedded store, every job is a stored one unless `areStored` is false. */
export type StartSystem = (
  settings?: object,
  jobs?: { areStored: boolean },
) => ReturnType<typeof startSystem>;
