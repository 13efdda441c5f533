import type { APIEmbed } from 'discord.js';

export const MAX_EMBEDS = 10;
/** For all the embeds of one message together. */
export const MAX_EMBED_TEXT = 6000;
const ATTACHMENT = 'attachment://';

/** As Discord counts it, in code points. */
export function embedTextLength({ title, description, author, footer, fields = [] }: APIEmbed): number {
  const texts = [
    title,
    description,
    author?.name,
    footer?.text,
    ...fields.flatMap(field => [field.name, field.value]),
  ];
  return Array.from(texts.join('')).length;
}

/** Packs embeds, in order, into as few messages as Discord allows. */
export function groupEmbeds(embeds: readonly APIEmbed[]): APIEmbed[][] {
  const groups: APIEmbed[][] = [];
  let room = 0;
  for (const embed of embeds) {
    const length = embedTextLength(embed);
    const last = groups.at(-1);
    if (last && last.length < MAX_EMBEDS && length <= room) last.push(embed);
    else {
      groups.push([embed]);
      room = MAX_EMBED_TEXT;
    }
    room -= length;
  }
  return groups;
}

function fileNameOf(url: string | undefined): string | undefined {
  return url?.toLowerCase().startsWith(ATTACHMENT) ? url.slice(ATTACHMENT.length) : undefined;
}

/** The names of the files that an embed shows. */
export function filesShownIn({ image, thumbnail, author, footer }: APIEmbed): string[] {
  return [image?.url, thumbnail?.url, author?.icon_url, footer?.icon_url].flatMap(
    url => fileNameOf(url) ?? [],
  );
}

/** Points an embed's pictures at renamed files. A picture whose file has no new name is removed. */
export function withFilesRenamed(embed: APIEmbed, rename: (name: string) => string | undefined): APIEmbed {
  const relink = (url: string | undefined): string | undefined => {
    const name = fileNameOf(url);
    if (name === undefined) return url;
    const renamed = rename(name);
    return renamed && ATTACHMENT + renamed;
  };
  const picture = (given: { url: string } | undefined): { url: string } | undefined => {
    const url = relink(given?.url);
    return url ? { url } : undefined;
  };
  const { image, thumbnail, author, footer } = embed;
  return {
    ...embed,
    image: picture(image),
    thumbnail: picture(thumbnail),
    author: author && { ...author, icon_url: relink(author.icon_url) },
    footer: footer && { ...footer, icon_url: relink(footer.icon_url) },
  };
}

/** Discord refuses an embed that shows nothing. */
export function isBlank(embed: APIEmbed): boolean {
  return embedTextLength(embed) === 0 && !embed.image && !embed.thumbnail;
}

/** For a place where embeds cannot be shown. */
export function embedAsText({
  author,
  title,
  url,
  description,
  fields = [],
  image,
  footer,
}: APIEmbed): string {
  const lines = [
    author?.name,
    title && `**${title}**`,
    url,
    description,
    ...fields.map(({ name, value }) => `**${name}**\n${value}`),
    fileNameOf(image?.url) === undefined && image?.url,
    footer?.text,
  ];
  return lines.filter(Boolean).join('\n');
}
