// What a request may say about a channel, and what Discord makes of it.
import { ChannelType } from 'discord-api-types/v10';
import { z } from 'zod';
import type { ChannelSettings } from '../../world/channel.ts';
import type { World } from '../../world/world.ts';
import { given, invalidField, parseForm, snowflake, text } from '../form.ts';
import { overwritesForm } from './overwrites.ts';

const { GuildText, GuildVoice, GuildCategory, GuildAnnouncement, GuildStageVoice, GuildForum, GuildMedia } =
  ChannelType;

export const slowModeSeconds = z.int().min(0).max(21_600).nullish();
export const archiveMinutes = z.literal([60, 1440, 4320, 10_080]).nullish();

export const channelForm = z.object({
  name: z.string().trim().pipe(text(1, 100)),
  type: z
    .literal([
      GuildText,
      GuildVoice,
      GuildCategory,
      GuildAnnouncement,
      GuildStageVoice,
      GuildForum,
      GuildMedia,
    ])
    .nullish(),
  position: z.int().min(0).nullish(),
  nsfw: z.boolean().nullish(),
  parent_id: snowflake.nullish(),
  permission_overwrites: overwritesForm.nullish(),
});

const emoji = {
  emoji_id: snowflake.nullable().default(null),
  emoji_name: text(0, 100).nullable().default(null),
};
const textSettings = z.object({
  topic: text(0, 1024).nullish(),
  rate_limit_per_user: slowModeSeconds,
  default_auto_archive_duration: archiveMinutes,
  default_thread_rate_limit_per_user: slowModeSeconds,
});
const forumSettings = textSettings.extend({
  topic: text(0, 4096).nullish(),
  flags: z.int().min(0).nullish(),
  default_reaction_emoji: z.object(emoji).nullish(),
  default_sort_order: z.literal([0, 1]).nullish(),
  default_forum_layout: z.literal([0, 1, 2]).nullish(),
  available_tags: z
    .array(
      z.object({
        id: snowflake.nullish(),
        name: text(1, 20),
        moderated: z.boolean().nullish().transform(Boolean),
        ...emoji,
      }),
    )
    .max(20)
    .nullish(),
});
const voiceSettings = z.object({
  bitrate: z.int().min(8000).max(384_000).nullish(),
  user_limit: z.int().min(0).max(99).nullish(),
  rate_limit_per_user: slowModeSeconds,
  rtc_region: z.string().nullish(),
  video_quality_mode: z.literal([1, 2]).nullish(),
});

function parseSettings(world: World, type: ChannelType, body: unknown): object {
  if (type === GuildCategory) return {};
  if (type === GuildVoice || type === GuildStageVoice) return parseForm(voiceSettings, body);
  if (type !== GuildForum && type !== GuildMedia) return parseForm(textSettings, body);
  const form = parseForm(forumSettings, body);
  const tags = form.available_tags?.map(tag => ({ ...tag, id: tag.id ?? world.nextId() }));
  return { ...form, ...(tags && { available_tags: tags }) };
}

/** Null puts a setting back to its default. Those of other kinds of channel are ignored. */
export function settingsFrom(
  world: World,
  type: ChannelType,
  body: unknown,
  before: ChannelSettings = {},
): ChannelSettings {
  return given({ ...before, ...parseSettings(world, type, body) });
}

/** A text channel's name is in lower case, with dashes for spaces and no other ASCII punctuation but `_`. */
export function storedChannelName(type: ChannelType, name: string): string {
  if ([GuildVoice, GuildStageVoice, GuildCategory].includes(type)) return name;
  const stored = name
    .toLowerCase()
    .replace(/[!-,./:-@[-^`{-~]/g, '')
    .replace(/[\s-]+/g, '-')
    .replace(/^-|-$/g, '');
  if (stored === '')
    throw invalidField('name', 'BASE_TYPE_BAD_LENGTH', 'Must be between 1 and 100 in length.');
  return stored;
}
