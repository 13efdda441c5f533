import { AuditLogEvent } from 'discord-api-types/v10';
import { z } from 'zod';
import { audit, changesBetween } from '../../world/audit-log.ts';
import type { Emoji, Guild } from '../../world/guild.ts';
import { emojiPayload } from '../../world/payloads.ts';
import { allows } from '../../world/permissions.ts';
import { apiError, found } from '../api-error.ts';
import { fault, given, parseForm, snowflake, text } from '../form.ts';
import { Created, type Call, type Endpoints } from '../router.ts';
import { guildOf } from './access.ts';

const EMOJIS = '/guilds/{guild_id}/emojis';
/** By premium tier. Animated emojis are counted apart. */
const MAX_EMOJIS = [50, 100, 150, 250];
const MAX_IMAGE_BYTES = 256 * 1024;

const emojiForm = z.object({
  name: text(2, 32).refine(
    name => /^\w*$/.test(name),
    fault('STRING_TYPE_REGEX', 'String value did not match validation regex.'),
  ),
  roles: z.array(snowflake).nullish(),
});
const createForm = emojiForm.extend({
  image: z
    .string()
    .refine(uri => /^data:image\/\w+;base64,/.test(uri), fault('IMAGE_INVALID', 'Invalid image data'))
    .transform(uri => Buffer.from(uri.slice(uri.indexOf(',') + 1), 'base64'))
    .refine(
      bytes => bytes.length <= MAX_IMAGE_BYTES,
      fault('BINARY_TYPE_MAX_SIZE', 'File cannot be larger than 256.0 kb.'),
    ),
});

function emojiOf(call: Call): Emoji {
  return found(
    guildOf(call).emojis.find(({ id }) => id === call.param('emoji_id')),
    'unknownEmoji',
  );
}

/** Its creator needs only the permission to create one. */
function manageableEmojiOf(call: Call): { guild: Guild; emoji: Emoji } {
  const emoji = emojiOf(call);
  const isOwn =
    emoji.creatorId === call.actor.id &&
    allows(guildOf(call).permissionsOf(call.actor), 'CreateGuildExpressions');
  return { guild: isOwn ? guildOf(call) : guildOf(call, 'ManageGuildExpressions'), emoji };
}

function create(call: Call): Created {
  const guild = guildOf(call, 'CreateGuildExpressions');
  const { name, roles, image } = parseForm(createForm, call.request.body);
  const animated = image.toString('latin1', 0, 3) === 'GIF';
  const alike = guild.emojis.filter(each => Boolean(each.animated) === animated);
  if (alike.length >= (MAX_EMOJIS[guild.premiumTier] ?? 0)) throw apiError('tooManyEmojis');
  const emoji = { id: call.world.nextId(), name, animated, roleIds: roles ?? [], creatorId: call.actor.id };
  guild.emojis.push(emoji);
  guild.announceEmojis();
  audit(call, guild, AuditLogEvent.EmojiCreate, emoji.id, { changes: changesBetween(undefined, { name }) });
  return new Created(emojiPayload(emoji));
}

export const emojiEndpoints: Endpoints = {
  [`GET ${EMOJIS}`]: call => guildOf(call).emojis.map(emojiPayload),
  [`POST ${EMOJIS}`]: create,
  [`GET ${EMOJIS}/{emoji_id}`]: call => emojiPayload(emojiOf(call)),
  [`PATCH ${EMOJIS}/{emoji_id}`]: call => {
    const { guild, emoji } = manageableEmojiOf(call);
    const { name, roles } = parseForm(emojiForm.partial(), call.request.body);
    const before = emojiPayload(emoji);
    Object.assign(emoji, given({ name, roleIds: roles === null ? [] : roles }));
    guild.announceEmojis();
    audit(call, guild, AuditLogEvent.EmojiUpdate, emoji.id, {
      changes: changesBetween(before, emojiPayload(emoji)),
    });
    return emojiPayload(emoji);
  },
  [`DELETE ${EMOJIS}/{emoji_id}`]: call => {
    const { guild, emoji } = manageableEmojiOf(call);
    guild.emojis.splice(guild.emojis.indexOf(emoji), 1);
    guild.announceEmojis();
    audit(call, guild, AuditLogEvent.EmojiDelete, emoji.id, {
      changes: changesBetween({ name: emoji.name }, undefined),
    });
  },
};
