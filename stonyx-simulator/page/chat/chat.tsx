import { usePlayground } from '../playground.ts';
import { Message } from './message.tsx';

export function Chat() {
  const { view } = usePlayground();
  // The outer box is laid out in reverse, which keeps it scrolled to the newest message.
  return (
    <div class="chat">
      <div role="log" aria-label="Messages">
        {view.messages.length === 0 && (
          <div class="welcome">
            <img src="/icon.svg" alt="" width="56" height="56" />
            <h2>Try your bot</h2>
            <p>
              Type <kbd>/</kbd> for its commands, or write a message. Save a file, and the bot reloads it.
            </p>
          </div>
        )}
        {view.messages.map(message => (
          <Message key={message.id} message={message} />
        ))}
      </div>
    </div>
  );
}
