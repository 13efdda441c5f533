import type { JobView, WorkerView } from '../../src/playground/view.ts';
import { Icon } from '../icon.tsx';
import { usePlayground } from '../playground.ts';

function Worker({ worker }: { worker: WorkerView }) {
  const { act } = usePlayground();
  const { name, state, running, concurrency } = worker;
  const isOffline = state === 'offline';
  return (
    <li class="worker" title={worker.handlers.join(', ')}>
      <i class={`dot ${state}`} />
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
            void act(isOffline ? { type: 'startWorker', name } : { type: 'endWorker', name, how: 'stop' })
          }
        >
          {isOffline ? 'Start' : 'Stop'}
        </button>
      )}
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

export function WorkerPanel() {
  const { view, act } = usePlayground();
  return (
    <>
      <section aria-label="Workers">
        <h2>
          Workers
          <button class="quiet" aria-label="Add a worker" onClick={() => void act({ type: 'startWorker' })}>
            <Icon name="plus" />
          </button>
        </h2>
        <ul class="card">
          {view.workers.map(worker => (
            <Worker key={worker.name} worker={worker} />
          ))}
          {view.workers.length === 0 && <li class="muted">No worker is running.</li>}
        </ul>
      </section>
      <section aria-label="Jobs">
        <h2>Jobs</h2>
        <ul class="card jobs">
          {view.jobs.map(job => (
            <Job key={job.id} job={job} />
          ))}
          {view.jobs.length === 0 && <li class="muted">Jobs appear here as commands relay them.</li>}
        </ul>
      </section>
    </>
  );
}
