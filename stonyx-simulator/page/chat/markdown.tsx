// Tokens become elements one by one, and no text is ever parsed as HTML.
import type { MarkedToken, Token } from 'marked';
import type { ComponentChildren } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { usePlayground } from '../playground.ts';
import { tokenize } from './tokens.ts';

type DiscordToken = {
  type: 'mention' | 'everyone' | 'emoji' | 'time' | 'spoiler' | 'underline' | 'subtext';
  raw: string;
  text: string;
  detail?: string;
  tokens?: Token[];
};

const TIME_STYLES: Record<string, Intl.DateTimeFormatOptions> = {
  t: { timeStyle: 'short' },
  T: { timeStyle: 'medium' },
  d: { dateStyle: 'short' },
  D: { dateStyle: 'long' },
  F: { dateStyle: 'full', timeStyle: 'short' },
};
const TIME_UNITS = [
  ['year', 31_536_000],
  ['month', 2_592_000],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

function formatTime(seconds: number, style = 'f'): string {
  if (style !== 'R') {
    return new Date(seconds * 1000).toLocaleString(
      [],
      TIME_STYLES[style] ?? { dateStyle: 'long', timeStyle: 'short' },
    );
  }
  const ahead = seconds - Date.now() / 1000;
  const [unit, size] = TIME_UNITS.find(([, each]) => Math.abs(ahead) >= each) ?? ['second', 1];
  return new Intl.RelativeTimeFormat().format(Math.round(ahead / size), unit);
}

/** Only a web address becomes a link. */
export function WebLink({
  url,
  class: className,
  children,
}: {
  url?: string | null;
  class?: string;
  children: ComponentChildren;
}) {
  if (!url || !/^(https?:\/\/|\/attachments\/)/i.test(url)) return <span class={className}>{children}</span>;
  return (
    <a class={className} href={url} target="_blank" rel="noreferrer">
      {children}
    </a>
  );
}

function Mention({ sign, id }: { sign: string; id?: string }) {
  const { view } = usePlayground();
  const named = (sign === '#' ? view.channels : sign === '@&' ? view.roles : view.users).find(
    each => each.id === id,
  );
  return <span class="mention">{`${sign[0]}${named?.name.replace(/^@/, '') ?? 'unknown'}`}</span>;
}

function Spoiler({ children }: { children: ComponentChildren }) {
  const [isShown, setShown] = useState(false);
  return (
    <button
      class="spoiler"
      aria-label={isShown ? undefined : 'Spoiler'}
      aria-expanded={isShown}
      onClick={() => setShown(!isShown)}
    >
      <span>{children}</span>
    </button>
  );
}

function draw(tokens: Token[] = []): ComponentChildren {
  return tokens.map(token => drawToken(token as MarkedToken | DiscordToken));
}

function drawToken(token: MarkedToken | DiscordToken): ComponentChildren {
  switch (token.type) {
    case 'paragraph':
      return <p>{draw(token.tokens)}</p>;
    case 'text':
      return token.tokens ? draw(token.tokens) : token.raw;
    case 'escape':
    case 'emoji':
      return token.text;
    case 'space':
      return null;
    case 'br':
      return <br />;
    case 'heading':
      return token.depth > 3 ? (
        <p>{token.raw}</p>
      ) : (
        <p class={`heading h${token.depth}`}>{draw(token.tokens)}</p>
      );
    case 'strong':
      return <strong>{draw(token.tokens)}</strong>;
    case 'em':
      return <em>{draw(token.tokens)}</em>;
    case 'underline':
      return <u>{draw(token.tokens)}</u>;
    case 'del':
      return token.raw.startsWith('~~') ? <del>{draw(token.tokens)}</del> : token.raw;
    case 'subtext':
      return <small>{draw(token.tokens)}</small>;
    case 'spoiler':
      return <Spoiler>{draw(token.tokens)}</Spoiler>;
    case 'codespan':
      return <code>{token.text}</code>;
    case 'code':
      return <pre tabIndex={0}>{token.text}</pre>;
    case 'blockquote':
      return <blockquote>{draw(token.tokens)}</blockquote>;
    case 'list': {
      const items = token.items.map(item => <li>{draw(item.tokens)}</li>);
      return token.ordered ? <ol start={Number(token.start)}>{items}</ol> : <ul>{items}</ul>;
    }
    case 'link':
      return /^https?:\/\//i.test(token.href) ? (
        <WebLink url={token.href}>{draw(token.tokens)}</WebLink>
      ) : (
        token.raw
      );
    case 'mention':
      return <Mention sign={token.text} id={token.detail} />;
    case 'everyone':
      return <span class="mention">{token.text}</span>;
    case 'time':
      return <time class="stamp">{formatTime(Number(token.text), token.detail)}</time>;
    default:
      return token.raw;
  }
}

export function Markdown({ text }: { text: string }) {
  const tokens = useMemo(() => tokenize(text), [text]);
  return <div class="markdown">{draw(tokens)}</div>;
}
