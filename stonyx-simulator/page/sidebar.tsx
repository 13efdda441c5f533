import { Avatar } from './avatar.tsx';
import { Icon } from './icon.tsx';
import { usePlayground } from './playground.ts';

const THEME_KEY = 'theme';
const root = document.documentElement;
root.style.colorScheme = localStorage.getItem(THEME_KEY) ?? '';

function switchTheme(): void {
  const systemTheme = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  root.style.colorScheme = (root.style.colorScheme || systemTheme) === 'dark' ? 'light' : 'dark';
  localStorage.setItem(THEME_KEY, root.style.colorScheme);
}

export function Sidebar() {
  const { view, act } = usePlayground();
  const sit = (name: string, place: string) => void act({ type: 'sit', name, place });

  return (
    <nav aria-label="Channels and people">
      <header>
        <img src="/icon.svg" alt="" width="24" height="24" />
        <strong>Playground</strong>
        <button class="quiet" aria-label="Switch between light and dark" onClick={switchTheme}>
          <Icon name="theme" />
        </button>
      </header>
      <h2>Channels</h2>
      {view.places.map(({ id, name, kind, note }) =>
        kind === 'category' || kind === 'forum' ? (
          <h3 key={id}>{name}</h3>
        ) : (
          <button
            key={id}
            class={`place ${kind}`}
            aria-current={name === view.place}
            onClick={() => sit(view.me, name)}
          >
            <Icon name={kind === 'text' ? 'hash' : kind} />
            <span>
              {name} {note && <small>{note}</small>}
            </span>
          </button>
        ),
      )}
      <button class="place dm" aria-current={view.place === 'dm'} onClick={() => sit(view.me, 'dm')}>
        <Icon name="at" />
        Direct message
      </button>
      <h2>Act as</h2>
      {view.people.map(({ name, about }) => (
        <button
          key={name}
          class="person"
          aria-current={name === view.me}
          onClick={() => sit(name, view.place)}
        >
          <Avatar name={name} />
          <span>
            {name} <small>{about}</small>
          </span>
        </button>
      ))}
      <footer>
        <Avatar name={view.bot.name} isBot />
        <span>
          {view.bot.name}
          <small>
            <i class={`dot ${view.bot.state}`} /> {view.bot.state}
          </small>
        </span>
        <button
          class="small"
          disabled={view.bot.state === 'starting'}
          onClick={() => void act({ type: 'restartBot' })}
        >
          Restart
        </button>
      </footer>
    </nav>
  );
}
