import { ComponentType, MessageFlags, type APIEmbed } from 'discord-api-types/v10';
import { apiError } from '../rest/api-error.ts';
import { invalidField } from '../rest/form.ts';
import { storedFileName, type Attachment, type Upload } from '../world/files.ts';
import type { World } from '../world/world.ts';
import { flatten, type ComponentNode } from './component-tree.ts';
import { whoIsPinged } from './mentions.ts';
import { checkWholeMessage, isBlankEmbed, type AllowedMentions, type MessageForm } from './message-rules.ts';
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

const ATTACHMENT_SCHEME = 'attachment://';
const EDITABLE_FLAGS = MessageFlags.SuppressEmbeds | MessageFlags.IsComponentsV2;
/** An edit can neither set nor clear the last of these. Discord ignores the attempt. */
const NEW_MESSAGE_FLAGS = EDITABLE_FLAGS | MessageFlags.SuppressNotifications;
const PERMANENT_FLAGS = ~(MessageFlags.SuppressEmbeds | MessageFlags.Loading);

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

/**
 * Drops nulls, and turns `attachment://` into the file's address. As in Discord, a picture that names no file
 * is dropped without an error, and so is an embed that held nothing else.
 */
function composeEmbeds(embeds: NonNullable<MessageForm['embeds']>, files: Attachment[]): APIEmbed[] {
  const resolve = (key: string, value: unknown): unknown => {
    const isAttachment =
      key.endsWith('url') && typeof value === 'string' && value.startsWith(ATTACHMENT_SCHEME);
    return isAttachment ? fileAt(value, files)?.url : (value ?? undefined);
  };
  return embeds.flatMap(form => {
    const embed = JSON.parse(JSON.stringify({ type: 'rich', ...form }, resolve)) as APIEmbed;
    if (!embed.image?.url) delete embed.image;
    if (!embed.thumbnail?.url) delete embed.thumbnail;
    const hadPicture = Boolean(form.image?.url ?? form.thumbnail?.url);
    return hadPicture && isBlankEmbed(embed) ? [] : [embed];
  });
}

/** Discord cleans the name in an `attachment://` URL as it cleans an upload's name. */
function fileAt(url: string, files: Attachment[]): Attachment | undefined {
  if (!url.startsWith(ATTACHMENT_SCHEME)) return files.find(file => file.url === url);
  const name = storedFileName(url.slice(ATTACHMENT_SCHEME.length));
  return files.find(file => file.name === name);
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
      if (!file && media.url.startsWith(ATTACHMENT_SCHEME)) {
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
  const removedFlags = before.flags & ~(form.flags ?? before.flags);
  if (removedFlags & MessageFlags.IsComponentsV2) {
    throw invalidField(
      'flags',
      'MESSAGE_CANNOT_REMOVE_COMPONENTS_V2_FLAG',
      'MessageFlags.IS_COMPONENTS_V2 cannot be removed from a message',
    );
  }
  const files = composeFiles(world, before.files, draft);
  const settable = post.channel.posts.has(post) ? EDITABLE_FLAGS : NEW_MESSAGE_FLAGS;
  const flags = (before.flags & PERMANENT_FLAGS) | ((form.flags ?? before.flags) & settable);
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
      isWebhook: world.webhooks.has(before.author.id),
    },
  );
  const text = [content, ...embeds.flatMap(embedTexts), ...displayed].filter(Boolean).join('\n');
  return { ...before, content, embeds, components, files, flags, thinking: false, pinged, text };
}
