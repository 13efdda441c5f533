import { useState } from 'preact/hooks';
import { usePlayground } from '../playground.ts';
import { WorkerPanel } from './workers.tsx';
import { Traces } from './traces.tsx';

const PANES = ['Trace', 'Log'] as const;

function Log() {
  const { log } = usePlayground().view;
  return (
    <div class="card log" tabIndex={0}>
      <div>
        {log.map(({ source, text }) => (
          <p>
            <b>{source}</b> {text}
          </p>
        ))}
      </div>
    </div>
  );
}

export function Inspector() {
  const [pane, setPane] = useState<(typeof PANES)[number]>('Trace');
  return (
    <aside id="inspector" aria-label="Inside the bot">
      <WorkerPanel />
      <div class="tabs">
        {PANES.map(name => (
          <button key={name} aria-pressed={name === pane} onClick={() => setPane(name)}>
            {name}
          </button>
        ))}
      </div>
      <section class="pane" aria-label={pane}>
        {pane === 'Trace' ? <Traces /> : <Log />}
      </section>
    </aside>
  );
}
