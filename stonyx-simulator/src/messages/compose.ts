import { ComponentType, MessageFlags, type APIEmbed } from 'discord-api-types/v10';
import { apiError } from '../rest/api-error.ts';
import { invalidField } from '../rest/form.ts';
import type { Attachment, Upload } from '../world/files.ts';
import type { World } from '../world/world.ts';
import { flatten, type ComponentNode } from './component-tree.ts';
import { whoIsPinged } from './mentions.ts';
import { checkWholeMessage, type AllowedMentions, type MessageForm } from './message-rules.ts';
import { embedTexts, type Message } from './message.ts';
import type { Post } from './post.ts';

/** What a sender asks a message to become. */
export interface Draft {
  form: MessageForm;
  /** By the `n` of `files[n]`. */
  uploads: ReadonlyMap<string, Upload>;
  /** Applies when the form has no `allowed_mentions`. */
  defaultMentions: AllowedMentions;
  attachmentSizeLimit: number;
}

const SETTABLE_FLAGS =
  MessageFlags.SuppressEmbeds | MessageFlags.SuppressNotifications | MessageFlags.IsComponentsV2;
const PERMANENT_FLAGS = MessageFlags.Ephemeral | MessageFlags.IsComponentsV2;

function composeFiles(
  world: World,
  before: Attachment[],
  { form, uploads, attachmentSizeLimit }: Draft,
): Attachment[] {
  if ([...uploads.values()].some(({ data }) => Buffer.byteLength(data) > attachmentSizeLimit)) {
    throw apiError('tooLarge');
  }
  const listed = (id: string) => form.attachments?.find(attachment => attachment.id === id);
  const added = [...uploads].map(([index, { name, data }]) =>
    world.attach({
      name: listed(index)?.filename ?? name,
      data,
      description: listed(index)?.description ?? undefined,
    }),
  );
  return [...before.filter(file => form.attachments === undefined || listed(file.id)), ...added];
}

/** Drops nulls, as Discord does, and turns `attachment://` into the file's address. */
function composeEmbeds(embeds: NonNullable<MessageForm['embeds']>, files: Attachment[]): APIEmbed[] {
  const resolve = (key: string, value: unknown): unknown =>
    (key.endsWith('url') ? fileAt(value, files)?.url : undefined) ?? value ?? undefined;
  return embeds.map(embed => JSON.parse(JSON.stringify({ type: 'rich', ...embed }, resolve)) as APIEmbed);
}

function fileAt(url: unknown, files: Attachment[]): Attachment | undefined {
  return files.find(file => url === `attachment://${file.name}` || url === file.url);
}

function composeComponents(
  world: World,
  components: ComponentNode[],
  files: Attachment[],
): Message['components'] {
  for (const node of flatten(components)) {
    for (const media of [node.media, node.file, ...(node.items ?? []).map(item => item.media)]) {
      if (!media) continue;
      const file = fileAt(media.url, files);
      if (!file && media.url.startsWith('attachment://')) {
        throw invalidField(
          'components',
          'UNFURLED_MEDIA_ITEM_REFERENCED_ATTACHMENT_NOT_FOUND',
          `The referenced attachment ("${media.url}") was not found.`,
        );
      }
      const url = file?.url ?? media.url;
      Object.assign(media, { id: world.nextId(), url, proxy_url: url });
      if (node.type === Number(ComponentType.File))
        Object.assign(node, { name: file?.name ?? null, size: file?.size ?? null });
    }
  }
  return components as Message['components'];
}

/** The next version of a message. Fields that the draft leaves out are kept, and null clears one. */
export function compose(world: World, post: Post, draft: Draft): Message {
  const { form } = draft;
  const before = post.message;
  const files = composeFiles(world, before.files, draft);
  const flags = (before.flags & PERMANENT_FLAGS) | ((form.flags ?? before.flags) & SETTABLE_FLAGS);
  const content = form.content === undefined ? before.content : (form.content ?? '').trim();
  const embeds = form.embeds === undefined ? before.embeds : composeEmbeds(form.embeds ?? [], files);
  const components =
    form.components === undefined
      ? before.components
      : composeComponents(world, form.components ?? [], files);
  checkWholeMessage({ content, embeds, components, files, flags });

  const displayed = flatten(components).flatMap(node => node.content ?? []);
  const pinged = whoIsPinged(
    [content, ...displayed].join('\n'),
    form.allowed_mentions ?? draft.defaultMentions,
    {
      channel: post.channel,
      author: before.author,
      repliedTo: post.replyTo?.message.author,
      isUser: id => world.accounts.has(id),
    },
  );
  const text = [content, ...embeds.flatMap(embedTexts), ...displayed].filter(Boolean).join('\n');
  return { ...before, content, embeds, components, files, flags, thinking: false, pinged, text };
}
