import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Runnable } from '../../src/commands/definition.ts';
import type { Action } from '../../src/playground/action-forms.ts';
import { Icon } from '../icon.tsx';
import { encodeFile } from '../link.ts';
import { usePlayground } from '../playground.ts';
import { OptionField } from './option-field.tsx';

async function invocation(line: string, form: FormData): Promise<Action> {
  const values: Extract<Action, { type: 'run' }>['values'] = {};
  for (const [name, value] of form) {
    if (typeof value === 'string' ? value : value.name)
      values[name] = typeof value === 'string' ? value : await encodeFile(value);
  }
  return { type: 'run', line, values };
}

export function CommandForm({ command, onClose }: { command: Runnable; onClose: () => void }) {
  const { act } = usePlayground();
  const form = useRef<HTMLFormElement>(null);
  const line = `/${command.path}`;
  useLayoutEffect(
    () => form.current?.querySelector<HTMLElement>('input:not([type=hidden]), select')?.focus(),
    [],
  );

  return (
    <form
      ref={form}
      class="composer command"
      aria-label={line}
      onSubmit={event => {
        event.preventDefault();
        void act(invocation(line, new FormData(event.currentTarget)));
        onClose();
      }}
      onKeyDown={event => {
        if (event.key === 'Escape') onClose();
        if (event.key !== 'Enter' || !(event.target instanceof HTMLSelectElement)) return;
        event.preventDefault();
        event.currentTarget.requestSubmit();
      }}
    >
      <p>
        <b>{line}</b> <span class="muted">{command.description}</span>
      </p>
      <div class="fields">
        {command.options.map(option => (
          <OptionField key={option.name} line={line} option={option} />
        ))}
      </div>
      <footer>
        <small>
          <kbd>Enter</kbd> runs it · <kbd>Esc</kbd> goes back
        </small>
        <button class="primary">
          Run <Icon name="send" />
        </button>
      </footer>
    </form>
  );
}
