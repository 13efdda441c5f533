import { useEffect, useState } from 'preact/hooks';
import type { ModalView, View } from '../src/playground/view.ts';
import { Chat } from './chat/chat.tsx';
import { ModalForm } from './chat/modal-form.tsx';
import { Composer } from './composer/composer.tsx';
import { Icon } from './icon.tsx';
import { Inspector } from './inspector/inspector.tsx';
import { Link } from './link.ts';
import { PlaygroundContext, type Playground } from './playground.ts';
import { Sidebar } from './sidebar.tsx';

export function App() {
  const [link] = useState(() => new Link());
  const [view, setView] = useState<View>();
  const [isLost, setLost] = useState(false);
  const [error, setError] = useState<string>();
  const [modal, setModal] = useState<ModalView>();

  useEffect(() => {
    const onView = (next: View) => {
      setView(next);
      setLost(false);
    };
    link.connect(onView, () => setLost(true));
  }, [link]);

  if (!view) return <p class="connecting">Connecting to the simulator…</p>;

  const ask: Playground['ask'] = action =>
    Promise.resolve(action).then(
      ready => link.send(ready),
      (failure: Error) => ({ error: failure.message }),
    );
  const act: Playground['act'] = async action => {
    setError(undefined);
    const result = await ask(action);
    if (result.error) setError(result.error);
    if (result.modal) setModal(result.modal);
    return result;
  };
  const isDm = view.place === 'dm';
  const channelId = view.channels.find(({ name }) => name === view.place)?.id;

  return (
    <PlaygroundContext.Provider value={{ view, act, ask }}>
      <Sidebar />
      <main>
        <header>
          <h1>
            <Icon name={isDm ? 'at' : 'hash'} />
            {isDm ? view.bot.name : view.place}
          </h1>
          <span class="muted">
            {view.guildName} · a simulated server{channelId && ` · channel id ${channelId}`}
          </span>
          <a class="to-inspector" href="#inspector">
            Inside the bot
          </a>
          {view.isInVoice !== undefined && (
            <button class="small" onClick={() => void act({ type: 'voice', join: !view.isInVoice })}>
              {view.isInVoice ? 'Leave voice' : 'Join voice'}
            </button>
          )}
        </header>
        <Chat key={`${view.me} ${view.place}`} />
        {isLost && (
          <p class="notice" role="status">
            The simulator has stopped. This page reconnects when it is back.
          </p>
        )}
        {error && (
          <p class="notice error" role="alert">
            <span>{error}</span>
            <button class="quiet" aria-label="Dismiss" onClick={() => setError(undefined)}>
              <Icon name="close" />
            </button>
          </p>
        )}
        <Composer />
      </main>
      <Inspector />
      {modal && <ModalForm key={modal.id} modal={modal} onClose={() => setModal(undefined)} />}
    </PlaygroundContext.Provider>
  );
}
