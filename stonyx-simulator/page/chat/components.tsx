import { useState } from 'preact/hooks';
import type { ComponentNode } from '../../src/messages/component-tree.ts';
import type { MessageView } from '../../src/playground/view.ts';
import { Icon } from '../icon.tsx';
import { usePlayground } from '../playground.ts';
import { Part, choicesOf } from './choices.ts';
import { Markdown, WebLink } from './markdown.tsx';
import { FileCard, Picture, accentStyle } from './media.tsx';

interface Props {
  node: ComponentNode;
  message: MessageView;
}

const BUTTON_STYLES = ['', 'primary', '', 'success', 'danger'];

function Button({ node, message }: Props) {
  const { act } = usePlayground();
  const emoji = node.emoji?.id ? `:${node.emoji.name}:` : node.emoji?.name;
  const label = [emoji, node.label].filter(Boolean).join(' ');
  const customId = node.custom_id;
  if (!customId) {
    return (
      <WebLink class="button" url={node.disabled ? undefined : node.url}>
        {label} <Icon name="link" />
      </WebLink>
    );
  }
  return (
    <button
      class={BUTTON_STYLES[node.style ?? 0]}
      disabled={node.disabled ?? false}
      onClick={() => void act({ type: 'click', messageId: message.id, customId })}
    >
      {label}
    </button>
  );
}

/** Opens in place. Nothing is sent while the keyboard only moves through the choices. */
function Select({ node, message }: Props) {
  const { view, act } = usePlayground();
  const choices = choicesOf(view, node);
  const [isOpen, setOpen] = useState(false);
  const [picked, setPicked] = useState<string[]>();
  const values = picked ?? choices.filter(choice => choice.default).map(choice => choice.value);
  const isSingle = (node.max_values ?? 1) === 1;
  const shown = choices.filter(choice => values.includes(choice.value)).map(choice => choice.label);

  const close = (inside: HTMLElement) => {
    inside.closest('.select')?.querySelector('button')?.focus();
    setOpen(false);
  };
  const send = (next: string[], inside: HTMLElement) => {
    setPicked(next);
    close(inside);
    void act({ type: 'select', messageId: message.id, customId: node.custom_id ?? '', values: next });
  };
  const pick = (value: string, button: HTMLElement) => {
    if (isSingle) send([value], button);
    else setPicked(values.includes(value) ? values.filter(each => each !== value) : [...values, value]);
  };
  return (
    <div class="select" onKeyDown={event => event.key === 'Escape' && close(event.currentTarget)}>
      <button aria-expanded={isOpen} disabled={node.disabled ?? false} onClick={() => setOpen(!isOpen)}>
        {shown.join(', ') || (node.placeholder ?? 'Make a selection')}
      </button>
      {isOpen &&
        choices.map(({ label, value }) => (
          <button
            key={value}
            class="choice"
            aria-pressed={values.includes(value)}
            onClick={event => pick(value, event.currentTarget)}
          >
            {label} {values.includes(value) && <Icon name="check" />}
          </button>
        ))}
      {isOpen && !isSingle && (
        <button class="primary" onClick={event => send(values, event.currentTarget)}>
          Done
        </button>
      )}
    </div>
  );
}

export function Component({ node, message }: Props) {
  const children = node.components?.map(child => (
    <Component key={child.custom_id ?? child.id} node={child} message={message} />
  ));
  switch (node.type) {
    case Part.row:
      return <div class="row">{children}</div>;
    case Part.button:
      return <Button node={node} message={message} />;
    case Part.text:
      return <Markdown text={node.content ?? ''} />;
    case Part.section:
      return (
        <div class="beside">
          <div class="stack">{children}</div>
          {node.accessory && <Component node={node.accessory} message={message} />}
        </div>
      );
    case Part.thumbnail:
      return <Picture url={node.media?.url ?? ''} description={node.description} isThumbnail />;
    case Part.gallery:
      return (
        <div class="row">
          {node.items?.map(item => (
            <Picture url={item.media.url} description={item.description} />
          ))}
        </div>
      );
    case Part.file: {
      const file = message.files.find(({ url }) => url === node.file?.url);
      return file ? <FileCard file={file} /> : null;
    }
    case Part.separator:
      return <hr class={node.divider ? undefined : 'blank'} />;
    case Part.container:
      return (
        <div class="embed" style={accentStyle(node.accent_color)}>
          {children}
        </div>
      );
    default:
      return <Select node={node} message={message} />;
  }
}
