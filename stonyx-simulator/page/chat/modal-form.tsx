import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { modalFields, type ComponentNode } from '../../src/messages/component-tree.ts';
import type { Action } from '../../src/playground/action-forms.ts';
import type { ModalView } from '../../src/playground/view.ts';
import { encodeFile } from '../link.ts';
import { usePlayground } from '../playground.ts';
import { Part, choicesOf } from './choices.ts';
import { Markdown } from './markdown.tsx';

const PARAGRAPH_STYLE = 2;

function Input({ input }: { input: ComponentNode }) {
  const { view } = usePlayground();
  const common = { name: input.custom_id ?? '', required: input.required !== false };
  const multiple = (input.max_values ?? 1) > 1;
  if (input.type === Part.checkbox)
    return <input type="checkbox" name={common.name} defaultChecked={input.default ?? false} />;
  if (input.type === Part.fileUpload) return <input type="file" {...common} multiple={multiple} />;
  if (input.type === Part.textInput) {
    const text = {
      ...common,
      defaultValue: input.value ?? '',
      placeholder: input.placeholder ?? undefined,
      minLength: input.min_length ?? undefined,
      maxLength: input.max_length ?? undefined,
    };
    return input.style === PARAGRAPH_STYLE ? (
      <textarea rows={4} {...text} />
    ) : (
      <input autocomplete="off" {...text} />
    );
  }
  return (
    <select {...common} multiple={multiple}>
      {!multiple && <option value="">{input.placeholder ?? 'Make a selection'}</option>}
      {choicesOf(view, input).map(choice => (
        <option value={choice.value} selected={choice.default ?? undefined}>
          {choice.label}
        </option>
      ))}
    </select>
  );
}

function Field({ node }: { node: ComponentNode }) {
  const [field] = modalFields([node]);
  if (!field) return <Markdown text={node.content ?? ''} />;
  const { label, input } = field;
  const description = node.description && <small>{node.description}</small>;
  if (input.type !== Part.radioGroup && input.type !== Part.checkboxGroup) {
    return (
      <label class="field">
        <span>{label}</span>
        {description}
        <Input input={input} />
      </label>
    );
  }
  return (
    <fieldset class="field">
      <legend>{label}</legend>
      {description}
      {input.options?.map(option => (
        <label>
          <input
            type={input.type === Part.radioGroup ? 'radio' : 'checkbox'}
            name={input.custom_id ?? ''}
            value={option.value}
            defaultChecked={option.default ?? false}
          />{' '}
          {option.label}
        </label>
      ))}
    </fieldset>
  );
}

async function submission(modal: ModalView, form: FormData): Promise<Action> {
  const values: Extract<Action, { type: 'submit' }>['values'] = {};
  for (const { input } of modalFields(modal.components)) {
    const name = input.custom_id ?? '';
    const given = form.getAll(name).filter(value => (typeof value === 'string' ? value : value.name) !== '');
    const picks = await Promise.all(
      given.map(async value => (typeof value === 'string' ? value : encodeFile(value))),
    );
    if (input.type === Part.textInput) values[name] = typeof picks[0] === 'string' ? picks[0] : '';
    else values[name] = input.type === Part.checkbox ? picks.length > 0 : picks;
  }
  return { type: 'submit', modalId: modal.id, values };
}

export function ModalForm({ modal, onClose }: { modal: ModalView; onClose: () => void }) {
  const { ask } = usePlayground();
  const dialog = useRef<HTMLDialogElement>(null);
  const [error, setError] = useState<string>();
  const [isSending, setSending] = useState(false);
  useLayoutEffect(() => dialog.current?.showModal(), []);

  const submit = async (form: HTMLFormElement) => {
    setSending(true);
    const result = await ask(submission(modal, new FormData(form)));
    setSending(false);
    setError(result.error);
    if (!result.error) dialog.current?.close();
  };
  return (
    <dialog ref={dialog} aria-label={modal.title} onClose={onClose}>
      <form
        onSubmit={event => {
          event.preventDefault();
          if (!isSending) void submit(event.currentTarget);
        }}
      >
        <h2>{modal.title}</h2>
        {modal.components.map(node => (
          <Field key={node.id} node={node} />
        ))}
        {error && (
          <p class="notice error" role="alert">
            {error}
          </p>
        )}
        <footer>
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button class="primary">Submit</button>
        </footer>
      </form>
    </dialog>
  );
}
