import { isDeepStrictEqual } from 'node:util';
import type { AuditLogEvent } from 'discord-api-types/v10';
import type { Guild } from './guild.ts';
import { allows } from './permissions.ts';
import { pushRecent } from './recent.ts';
import type { User } from './user.ts';
import type { World } from './world.ts';

export interface AuditChange {
  key: string;
  old_value?: unknown;
  new_value?: unknown;
}

export interface AuditEntry {
  id: string;
  action_type: AuditLogEvent;
  user_id: string;
  target_id: string | null;
  reason?: string;
  changes?: AuditChange[];
  options?: Record<string, string>;
}

const MAX_ENTRIES = 1000;
/** Fields of a payload that no entry lists as a change. */
const UNLISTED = new Set(['id', 'guild_id', 'last_message_id', 'member', 'user', 'token']);

/** Compares two payloads. Leave out `before` for something new, and `after` for something deleted. */
export function changesBetween(before: object | undefined, after: object | undefined): AuditChange[] {
  const [old, next] = [new Map(Object.entries(before ?? {})), new Map(Object.entries(after ?? {}))];
  return [...new Set([...old.keys(), ...next.keys()])]
    .map((key): AuditChange => ({
      key,
      old_value: old.get(key) ?? undefined,
      new_value: next.get(key) ?? undefined,
    }))
    .filter(
      ({ key, old_value, new_value }) => !UNLISTED.has(key) && !isDeepStrictEqual(old_value, new_value),
    );
}

/** Records an action, unless it lists its changes and there are none. */
export function audit(
  { world, actor, reason }: { world: World; actor: User; reason?: string },
  guild: Guild,
  action: AuditLogEvent,
  targetId: string | null,
  details: Pick<AuditEntry, 'changes' | 'options'> = {},
): void {
  if (details.changes?.length === 0) return;
  const entry = {
    id: world.nextId(),
    action_type: action,
    user_id: actor.id,
    target_id: targetId,
    reason,
    ...details,
  };
  pushRecent(guild.auditLog, entry, MAX_ENTRIES);
  if (allows(guild.permissionsOf(world.bot), 'ViewAuditLog'))
    guild.announce('GUILD_AUDIT_LOG_ENTRY_CREATE', entry);
}
