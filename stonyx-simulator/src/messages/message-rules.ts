import { ComponentType, MessageFlags, type APIEmbed } from 'discord-api-types/v10';
import { z } from 'zod';
import { apiError } from '../rest/api-error.ts';
import { fault, invalidField, lengthOf, snowflake, text } from '../rest/form.ts';
import { messageComponents } from './component-rules.ts';
import { flatten } from './component-tree.ts';
import { embedTexts, type Message } from './message.ts';

const trimmed = (min: number, max: number) => z.string().trim().pipe(text(min, max));
const url = text(0, 2048)
  .refine(
    value => value === '' || (/^(https?|attachment):\/\//i.test(value) && URL.canParse(value)),
    fault('URL_TYPE_INVALID_URL', 'Not a well formed URL.'),
  )
  .nullish();
const picture = z.object({ url }).nullish();

const embed = z.object({
  title: trimmed(0, 256).nullish(),
  description: trimmed(0, 4096).nullish(),
  url,
  timestamp: z.iso.datetime({ offset: true }).nullish(),
  color: z.int().min(0).max(0xffffff).nullish(),
  author: z.object({ name: trimmed(0, 256), url, icon_url: url }).nullish(),
  footer: z.object({ text: trimmed(0, 2048), icon_url: url }).nullish(),
  image: picture,
  thumbnail: picture,
  fields: z
    .array(
      z.object({
        name: trimmed(0, 256),
        value: trimmed(0, 1024),
        inline: z.boolean().nullish().transform(Boolean),
      }),
    )
    .max(25)
    .nullish(),
});

const allowedMentions = z
  .object({
    parse: z.array(z.enum(['users', 'roles', 'everyone'])).nullish(),
    users: z.array(snowflake).max(100).nullish(),
    roles: z.array(snowflake).max(100).nullish(),
    replied_user: z.boolean().nullish(),
  })
  .refine(
    allowed =>
      (['users', 'roles'] as const).every(kind => !(allowed.parse?.includes(kind) && allowed[kind]?.length)),
    fault('MESSAGE_ALLOWED_MENTIONS_PARSE_EXCLUSIVE', 'A type in parse cannot also have a list of ids.'),
  );

export const messageForm = z.object({
  content: text(0, 2000).nullish(),
  embeds: z.array(embed).max(10).nullish(),
  components: messageComponents.nullish(),
  attachments: z
    .array(
      z.object({
        id: z.union([z.string(), z.int()]).transform(String),
        filename: text(1, 1024).nullish(),
        description: text(0, 1024).nullish(),
      }),
    )
    .max(10)
    .nullish(),
  allowed_mentions: allowedMentions.nullish(),
  flags: z.int().min(0).nullish(),
  nonce: z.union([text(0, 25), z.int()]).nullish(),
  enforce_nonce: z.boolean().nullish(),
  message_reference: z.object({ message_id: snowflake, fail_if_not_exists: z.boolean().nullish() }).nullish(),
  poll: z.null('The simulator does not support polls.').optional(),
  sticker_ids: z.array(snowflake).max(0, 'The simulator does not support stickers.').nullish(),
});

export type MessageForm = z.output<typeof messageForm>;
export type AllowedMentions = z.output<typeof allowedMentions>;

function total(texts: (string | undefined)[]): number {
  return texts.reduce((sum, part) => sum + lengthOf(part), 0);
}

export function isBlankEmbed(each: APIEmbed): boolean {
  return !embedTexts(each).some(Boolean) && !each.image && !each.thumbnail;
}

/** The rules that hold for a whole message, so an edit is checked together with what it keeps. */
export function checkWholeMessage({
  content,
  embeds,
  components,
  files,
  flags,
}: Pick<Message, 'content' | 'embeds' | 'components' | 'files' | 'flags'>): void {
  if (!content && embeds.length + components.length + files.length === 0) throw apiError('emptyMessage');
  if (files.length > 10)
    throw invalidField('attachments', 'BASE_TYPE_MAX_LENGTH', 'Must be 10 or fewer in length.');
  if (total(embeds.flatMap(embedTexts)) > 6000) {
    throw invalidField('embeds', 'MAX_EMBED_SIZE_EXCEEDED', 'Embed size exceeds maximum size of 6000');
  }
  const blank = embeds.findIndex(isBlankEmbed);
  if (blank >= 0)
    throw invalidField(`embeds.${blank}.description`, 'BASE_TYPE_REQUIRED', 'This field is required');

  if (!(flags & MessageFlags.IsComponentsV2)) {
    if (components.length > 5)
      throw invalidField('components', 'BASE_TYPE_MAX_LENGTH', 'Must be 5 or fewer in length.');
    const other = components.findIndex(({ type }) => type !== ComponentType.ActionRow);
    if (other < 0) return;
    throw invalidField(
      `components.${other}`,
      'UNION_TYPE_CHOICES',
      'Value of field "type" must be one of (1,).',
    );
  }
  if (content || embeds.length > 0) {
    throw invalidField(
      content ? 'content' : 'embeds',
      'MESSAGE_CANNOT_USE_LEGACY_FIELDS_WITH_COMPONENTS_V2',
      'This field cannot be used when using MessageFlags.IS_COMPONENTS_V2',
    );
  }
  const nodes = flatten(components);
  if (nodes.length > 40) {
    throw invalidField(
      'components',
      'COMPONENT_MAX_TOTAL_COMPONENTS_EXCEEDED',
      'Total number of components cannot exceed 40',
    );
  }
  if (total(nodes.map(node => node.content)) > 4000) {
    throw invalidField(
      'components',
      'COMPONENT_DISPLAYABLE_TEXT_SIZE_EXCEEDED',
      'Components displayable text size exceeds maximum size of 4000',
    );
  }
}
