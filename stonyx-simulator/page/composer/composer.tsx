import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { CommandKind, runnables, type Runnable } from '../../src/commands/definition.ts';
import type { Action } from '../../src/playground/action-forms.ts';
import type { View } from '../../src/playground/view.ts';
import { Icon } from '../icon.tsx';
import { encodeFile } from '../link.ts';
import { usePlayground } from '../playground.ts';
import { CommandForm } from './command-form.tsx';
import { useSuggestions } from './suggestions.tsx';

/** Those that start with what was typed come first. */
function matchingCommands(view: View, text: string): Runnable[] {
  if (!text.startsWith('/')) return [];
  const typed = text.slice(1).toLowerCase();
  const rank = ({ path }: Runnable) => Number(!`${path} `.startsWith(typed));
  return view.commands
    .filter(command => command.type === CommandKind.slash)
    .flatMap(runnables)
    .filter(({ path }) => `${path} `.includes(typed))
    .sort((a, b) => rank(a) - rank(b) || a.path.localeCompare(b.path));
}

async function messageAction(content: string, files: File[]): Promise<Action> {
  return { type: 'say', content, files: await Promise.all(files.map(encodeFile)) };
}

function TextForm({ onPick }: { onPick: (command: Runnable) => void }) {
  const { view, act } = usePlayground();
  const field = useRef<HTMLTextAreaElement>(null);
  const [text, setText] = useState('');
  const [files, setFiles] = useState<File[]>([]);
  useLayoutEffect(() => field.current?.focus(), []);

  const send = async (line: string) => {
    if (!line.trim() && files.length === 0) return;
    setText('');
    setFiles([]);
    const { error } = await act(
      line.startsWith('/') ? { type: 'run', line, values: {} } : messageAction(line, files),
    );
    // What was refused comes back, to be corrected.
    if (error) setText(current => current || line);
  };
  const { list, fieldProps, takeKey } = useSuggestions({
    label: 'Commands',
    items: matchingCommands(view, text),
    onDismiss: () => setText(''),
    onPick: command => (command.options.length > 0 ? onPick(command) : void send(`/${command.path}`)),
    draw: ({ path, description, options }) => (
      <>
        <b>/{path}</b>
        {options.map(({ name }) => (
          <code>{name}</code>
        ))}
        <small>{description}</small>
      </>
    ),
  });

  return (
    <form
      class="composer"
      onSubmit={event => {
        event.preventDefault();
        void send(field.current?.value ?? '');
      }}
    >
      {list}
      <label class="button quiet attach">
        <Icon name="plus" />
        {files.map(file => file.name).join(', ')}
        <input
          type="file"
          aria-label="Attach files"
          multiple
          onChange={({ currentTarget: input }) => {
            setFiles([...(input.files ?? [])]);
            input.value = '';
            field.current?.focus();
          }}
        />
      </label>
      <textarea
        {...fieldProps}
        ref={field}
        rows={1}
        aria-label="Message"
        placeholder={`Message ${view.place === 'dm' ? `@${view.bot.name}` : `#${view.place}`} as ${view.me}, or type / for commands`}
        value={text}
        onInput={event => setText(event.currentTarget.value)}
        onKeyDown={event => {
          if (takeKey(event) || event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
          event.preventDefault();
          event.currentTarget.form?.requestSubmit();
        }}
      />
      <button class="primary" aria-label="Send">
        <Icon name="send" />
      </button>
    </form>
  );
}

export function Composer() {
  const [command, setCommand] = useState<Runnable>();
  return command ? (
    <CommandForm command={command} onClose={() => setCommand(undefined)} />
  ) : (
    <TextForm onPick={setCommand} />
  );
}
