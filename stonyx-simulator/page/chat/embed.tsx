import type { APIEmbed } from 'discord-api-types/v10';
import { Markdown, WebLink } from './markdown.tsx';
import { Picture, accentStyle } from './media.tsx';

export function Embed({ embed }: { embed: APIEmbed }) {
  const { author, title, url, description, fields, image, thumbnail, footer, timestamp } = embed;
  const footnote = [footer?.text, timestamp && new Date(timestamp).toLocaleString()]
    .filter(Boolean)
    .join(' · ');
  return (
    <div class="embed" style={accentStyle(embed.color)}>
      <div class="beside">
        <div class="stack">
          {author && (
            <WebLink class="embed-author" url={author.url}>
              {author.name}
            </WebLink>
          )}
          {title && (
            <WebLink class="embed-title" url={url}>
              <Markdown text={title} />
            </WebLink>
          )}
          {description && <Markdown text={description} />}
          {fields?.length ? (
            <dl>
              {fields.map(field => (
                <div class={field.inline ? 'inline' : undefined}>
                  <dt>
                    <Markdown text={field.name} />
                  </dt>
                  <dd>
                    <Markdown text={field.value} />
                  </dd>
                </div>
              ))}
            </dl>
          ) : null}
        </div>
        {thumbnail?.url && <Picture url={thumbnail.url} isThumbnail />}
      </div>
      {image?.url && <Picture url={image.url} />}
      {footnote && <small>{footnote}</small>}
    </div>
  );
}
