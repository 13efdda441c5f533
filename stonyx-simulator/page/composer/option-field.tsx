import { useId, useRef, useState } from 'preact/hooks';
import { OptionKind, type CommandOption, type OptionChoice } from '../../src/commands/definition.ts';
import type { View } from '../../src/playground/view.ts';
import { entityChoices, type Choice } from '../chat/choices.ts';
import { usePlayground } from '../playground.ts';
import { useSuggestions } from './suggestions.tsx';

interface Props {
  /** Such as `/shop buy`. */
  line: string;
  option: CommandOption;
}

function fixedChoices(view: View, { type, choices }: CommandOption): Choice[] | undefined {
  if (choices) return choices.map(({ name, value }) => ({ label: name, value: String(value) }));
  if (type === OptionKind.boolean)
    return [
      { label: 'True', value: 'true' },
      { label: 'False', value: 'false' },
    ];
  const kind = (['user', 'role', 'mentionable', 'channel'] as const).find(each => OptionKind[each] === type);
  return kind && entityChoices(view, kind);
}

function Completing({ line, option, id }: Props & { id: string }) {
  const { ask } = usePlayground();
  const [choices, setChoices] = useState<OptionChoice[]>([]);
  const [{ shown, value }, setEntry] = useState({ shown: '', value: '' });
  const newestQuestion = useRef(0);

  const close = () => {
    newestQuestion.current++;
    setChoices([]);
  };
  const complete = async (field: HTMLInputElement) => {
    const question = ++newestQuestion.current;
    const others = [...new FormData(field.form ?? undefined)].filter(
      (entry): entry is [string, string] =>
        entry[0] !== option.name && typeof entry[1] === 'string' && entry[1] !== '',
    );
    const result = await ask({ type: 'autocomplete', line, values: [...others, [option.name, field.value]] });
    if (question === newestQuestion.current) setChoices(result.choices ?? []);
  };
  const { list, fieldProps, takeKey } = useSuggestions({
    label: `Choices for ${option.name}`,
    items: choices,
    draw: choice => choice.name,
    onDismiss: close,
    onPick: choice => {
      setEntry({ shown: choice.name, value: String(choice.value) });
      close();
    },
  });
  return (
    <>
      {list}
      <input type="hidden" name={option.name} value={value} />
      <input
        {...fieldProps}
        role="combobox"
        aria-expanded={choices.length > 0}
        id={id}
        autocomplete="off"
        required={option.required ?? false}
        value={shown}
        // Tab passes an empty field by, so that an optional one can be left out.
        onKeyDown={event => (event.key !== 'Tab' || shown !== '') && takeKey(event)}
        onBlur={close}
        onFocus={event => void complete(event.currentTarget)}
        onInput={({ currentTarget: field }) => {
          setEntry({ shown: field.value, value: field.value });
          void complete(field);
        }}
      />
    </>
  );
}

function Control({ line, option, id }: Props & { id: string }) {
  const { view } = usePlayground();
  const { type, name, min_value, max_value, min_length, max_length } = option;
  const common = { id, name, required: option.required ?? false };
  const choices = fixedChoices(view, option);
  if (option.autocomplete) return <Completing line={line} option={option} id={id} />;
  if (type === OptionKind.attachment) return <input type="file" {...common} />;
  if (choices) {
    return (
      <select {...common}>
        <option value="" />
        {choices.map(({ label, value }) => (
          <option value={value}>{label}</option>
        ))}
      </select>
    );
  }
  if (type === OptionKind.string) {
    return (
      <input
        autocomplete="off"
        minLength={min_length ?? undefined}
        maxLength={max_length ?? undefined}
        {...common}
      />
    );
  }
  return (
    <input
      type="number"
      step={type === OptionKind.integer ? 1 : 'any'}
      min={min_value ?? undefined}
      max={max_value ?? undefined}
      {...common}
    />
  );
}

export function OptionField({ line, option }: Props) {
  const id = useId();
  return (
    <div class="field">
      <label for={id} class={option.required ? 'required' : undefined}>
        {option.name}
      </label>
      <Control line={line} option={option} id={id} />
      <small>{option.description}</small>
    </div>
  );
}
