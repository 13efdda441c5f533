import { CommandKind } from '../../src/commands/definition.ts';
import type { MessageView } from '../../src/playground/view.ts';
import { Avatar } from '../avatar.tsx';
import { Icon } from '../icon.tsx';
import { usePlayground } from '../playground.ts';
import { Component } from './components.tsx';
import { Embed } from './embed.tsx';
import { Markdown } from './markdown.tsx';
import { FileCard } from './media.tsx';

const QUICK_REACTION = '👍';

/** A reaction, and the context-menu commands for the message and its author. */
function Tools({ message }: { message: MessageView }) {
  const { view, act } = usePlayground();
  const menus = view.commands.filter(({ type }) => type === CommandKind.user || type === CommandKind.message);
  return (
    <div class="tools">
      <button
        class="small"
        aria-label={`React with ${QUICK_REACTION}`}
        onClick={() => void act({ type: 'react', messageId: message.id, emoji: QUICK_REACTION, add: true })}
      >
        +1
      </button>
      {menus.map(({ id, name, type }) => (
        <button
          key={id}
          class="small"
          onClick={() =>
            void act({
              type: 'contextMenu',
              name,
              targetId: type === CommandKind.user ? message.author.id : message.id,
            })
          }
        >
          {name}
        </button>
      ))}
    </div>
  );
}

export function Message({ message }: { message: MessageView }) {
  const { act } = usePlayground();
  const { id, author, cause, embeds, components, reactions } = message;
  // As in Discord, a file that an embed or a component shows is not shown again.
  const layout = JSON.stringify([embeds, components]);
  const files = message.files.filter(file => !layout.includes(JSON.stringify(file.url)));
  const tone = message.ephemeral ? 'ephemeral' : message.pingsMe ? 'pinged' : '';

  return (
    <article class={`message ${tone}`}>
      {cause && (
        <p class="cause">
          <Avatar name={cause.name} /> <b>{cause.name}</b> {cause.isCommand && 'used '}
          <span class={cause.isCommand ? 'invocation' : undefined}>{cause.text}</span>
        </p>
      )}
      <Avatar name={author.name} isBot={author.bot} />
      <div class="stack">
        <p class="byline">
          <b>{author.name}</b> {author.bot && <span class="badge">APP</span>}{' '}
          <small>
            {new Date(message.time).toLocaleTimeString([], { timeStyle: 'short' })}
            {message.edited && ' · edited'}
          </small>
        </p>
        {message.thinking && (
          <p class="thinking">
            <i /> <i /> <i /> {author.name} is thinking…
          </p>
        )}
        {message.content && <Markdown text={message.content} />}
        {files.map(file => (
          <FileCard key={file.url} file={file} />
        ))}
        {embeds.map(embed => (
          <Embed embed={embed} />
        ))}
        {components.map(node => (
          <Component key={node.id} node={node} message={message} />
        ))}
        {reactions.length > 0 && (
          <div class="row">
            {reactions.map(({ emoji, count, isMine }) => (
              <button
                key={emoji}
                class="small reaction"
                aria-pressed={isMine}
                onClick={() => void act({ type: 'react', messageId: id, emoji, add: !isMine })}
              >
                {emoji.replace(/^(.+):\d+$/, ':$1:')} {count}
              </button>
            ))}
          </div>
        )}
        {message.ephemeral && (
          <small class="private">
            <Icon name="eye" /> Only you can see this
          </small>
        )}
      </div>
      {!message.ephemeral && <Tools message={message} />}
    </article>
  );
}
