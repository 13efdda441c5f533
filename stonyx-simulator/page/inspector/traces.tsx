import type { TraceView } from '../../src/playground/view.ts';
import { usePlayground } from '../playground.ts';

function formatMs(milliseconds: number): string {
  return milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(2)} s`;
}

function Trace({ trace, isNewest }: { trace: TraceView; isNewest: boolean }) {
  const { status, rows } = trace;
  return (
    <details class="card trace" open={isNewest}>
      <summary>
        <i class={`dot ${status}`} />
        <b>{trace.label}</b>
        <small>{trace.user}</small>
        <span class={`status ${status}`}>
          {status === 'ok' ? formatMs(Math.max(0, ...rows.map(row => row.atMs))) : status}
        </span>
      </summary>
      <ol>
        {rows.map(row => (
          <li class={`${row.kind} ${row.status}`}>
            <time>{formatMs(row.atMs)}</time>
            <i />
            <span>
              <b>{row.name}</b> {row.kind === 'step' && row.status !== 'ok' && `${row.status} `}
              <small>
                {row.detail}
                {row.times && ` ×\u00a0${row.times}`}
              </small>
            </span>
          </li>
        ))}
        {rows.length === 0 && <li class="muted">Nothing from the bot.</li>}
      </ol>
    </details>
  );
}

export function Traces() {
  const { traces } = usePlayground().view;
  if (traces.length === 0)
    return <p class="card muted">Run a command to see its guards, relay and REST calls.</p>;
  return (
    <>
      {traces.map((trace, index) => (
        <Trace key={trace.id} trace={trace} isNewest={index === 0} />
      ))}
    </>
  );
}
