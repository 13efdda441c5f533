import { z } from 'zod';
import { channelPayload, guildPayload } from '../../world/payloads.ts';
import { userPayload } from '../../world/user.ts';
import { parseForm, snowflake } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import type { PermissionName } from '../../world/permissions.ts';
import { guildOf, pageOf } from './access.ts';

const GUILD = '/guilds/{guild_id}';

const auditForm = z
  .object({ user_id: snowflake, target_id: snowflake, action_type: z.coerce.number().int() })
  .partial();

function auditLog(call: Call): object {
  const { accounts, channels } = call.world;
  const wanted = Object.entries(parseForm(auditForm, call.request.query));
  const matching = guildOf(call, 'ViewAuditLog').auditLog.filter(entry =>
    wanted.every(([key, value]) => entry[key as keyof typeof entry] === value),
  );
  const entries = pageOf(call, matching, ({ id }) => id, { usual: 50, max: 100, newestFirst: true });
  const ids = [...new Set(entries.flatMap(({ user_id, target_id }) => [user_id, target_id ?? '']))];
  return {
    audit_log_entries: entries,
    users: ids.flatMap(id => accounts.get(id) ?? []).map(userPayload),
    threads: ids
      .flatMap(id => channels.get(id) ?? [])
      .filter(({ isThread }) => isThread)
      .map(channelPayload),
    integrations: [],
    webhooks: [],
    guild_scheduled_events: [],
    application_commands: [],
    auto_moderation_rules: [],
  };
}

/** For what bots list at boot, and a simulated guild never has. */
function none(call: Call, ...needed: PermissionName[]): [] {
  guildOf(call, ...needed);
  return [];
}

export const guildEndpoints: Endpoints = {
  [`GET ${GUILD}`]: call => {
    const guild = guildOf(call);
    const counts = { approximate_member_count: guild.members.size, approximate_presence_count: 0 };
    return { ...guildPayload(guild), ...(call.request.query.with_counts === 'true' && counts) };
  },
  [`GET ${GUILD}/audit-logs`]: auditLog,
  [`GET ${GUILD}/stickers`]: call => none(call),
  [`GET ${GUILD}/scheduled-events`]: call => none(call),
  [`GET ${GUILD}/auto-moderation/rules`]: call => none(call, 'ManageGuild'),
};
