import { useState } from 'preact/hooks';
import type { JobView, WorkerView } from '../../src/playground/view.ts';
import { Icon } from '../icon.tsx';
import { usePlayground } from '../playground.ts';

function detailsOf({ login, labels, state, lastSeen }: WorkerView): string {
  const seen = state === 'offline' && lastSeen && `last seen ${new Date(lastSeen).toLocaleTimeString()}`;
  const tags = Object.entries(labels).map(([key, value]) => `${key}=${value}`);
  return [login, seen, ...tags].filter(Boolean).join(' · ');
}

function Worker({ worker }: { worker: WorkerView }) {
  const { act } = usePlayground();
  const { name, state, running, concurrency, resting } = worker;
  const isResting = resting.length > 0;
  const isOffline = state === 'offline';
  return (
    <li class="worker" title={worker.handlers.join(', ')}>
      <i class={`dot ${state === 'online' && isResting ? 'resting' : state}`} />
      <b>{name}</b>
      <small>{state !== 'online' ? state : running > 0 ? `${running} of ${concurrency} busy` : 'idle'}</small>
      {worker.isOurs && !isOffline && (
        <button
          class="small"
          aria-label={`Kill ${name}`}
          title="End it at once, like a crash"
          onClick={() => void act({ type: 'endWorker', name, how: 'kill' })}
        >
          Kill
        </button>
      )}
      {worker.isOurs && (
        <button
          key="toggle"
          class="small"
          aria-label={`${isOffline ? 'Start' : 'Stop'} ${name}`}
          onClick={() =>
            void act(
              isOffline ? { type: 'startWorker', line: name } : { type: 'endWorker', name, how: 'stop' },
            )
          }
        >
          {isOffline ? 'Start' : 'Stop'}
        </button>
      )}
      <p class="muted">{detailsOf(worker)}</p>
      {isResting && <p>Resting from {resting.join(', ')} after repeated failures</p>}
    </li>
  );
}

function Job({ job }: { job: JobView }) {
  const { name, state, worker, attempt = 1, progress } = job;
  const isRunning = state === 'running';
  return (
    <li class="job">
      <i class={`dot ${state}`} />
      <b>{name}</b>
      <small>
        {worker}
        {attempt > 1 && ` · attempt ${attempt}`}
      </small>
      <span class={`status ${state}`}>
        {job.errorCode ?? (isRunning && progress !== undefined ? `${Math.round(progress * 100)}%` : state)}
      </span>
      {isRunning && progress !== undefined && (
        <progress aria-label={`Progress of ${name}`} value={progress} />
      )}
    </li>
  );
}

function AddWorker() {
  const { act } = usePlayground();
  const [line, setLine] = useState('');
  const add = async (event: Event) => {
    event.preventDefault();
    setLine('');
    if ((await act({ type: 'startWorker', line })).error) setLine(line);
  };
  return (
    <form class="add-worker" onSubmit={event => void add(event)}>
      <input
        aria-label="A new worker's name and labels"
        placeholder="gpu-1 gpu=true"
        value={line}
        onInput={event => setLine(event.currentTarget.value)}
      />
      <button class="quiet" aria-label="Add a worker">
        <Icon name="plus" />
      </button>
    </form>
  );
}

export function WorkerPanel() {
  const { workers, jobs } = usePlayground().view;
  if (!workers) return null;
  return (
    <>
      <section aria-label="Workers">
        <header>
          <h2>Workers</h2>
          <AddWorker />
        </header>
        <ul class="card">
          {workers.map(worker => (
            <Worker key={worker.name} worker={worker} />
          ))}
          {workers.length === 0 && <li class="muted">No worker is running.</li>}
        </ul>
      </section>
      <section aria-label="Jobs">
        <h2>Jobs</h2>
        <ul class="card jobs">
          {jobs.map(job => (
            <Job key={job.id} job={job} />
          ))}
          {jobs.length === 0 && <li class="muted">Jobs appear here as commands relay them.</li>}
        </ul>
      </section>
    </>
  );
}
