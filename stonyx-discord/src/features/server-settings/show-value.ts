import { isRecord } from '@stonyx/internal';
import type { Guild } from 'discord.js';
import { SNOWFLAKE } from '../../core/config.ts';
import { asCode } from '../../core/as-code.ts';
import type { Translate } from '../../core/wording.ts';
import type { ValueType } from '../../options/option.ts';
import { showDuration } from '../../options/parsed-types.ts';
import type { SettingField } from './schema.ts';
import { isReference } from './values.ts';

/** An item as a user would type it. */
export function itemText(type: ValueType, item: unknown): string {
  if (type.name === 'duration' && typeof item === 'number') return showDuration(item);
  if (type.name === 'emoji' && isRecord(item)) return String(item.text);
  return typeof item === 'string' ? item : JSON.stringify(item);
}

function showItem(type: ValueType, item: unknown, guild: Guild): string {
  if (typeof item !== 'string' || !SNOWFLAKE.test(item) || !isReference(type))
    return asCode(itemText(type, item), 200);
  if (type.name === 'channel' || guild.channels.cache.has(item)) return `<#${item}>`;
  return type.name === 'role' || guild.roles.cache.has(item) ? `<@&${item}>` : `<@${item}>`;
}

export function showValue(
  { kind, type }: SettingField,
  value: unknown,
  scope: { guild: Guild; builtInText: Translate },
  maxItems: number,
): string {
  const { guild, builtInText: t } = scope;
  if (kind === 'single') return value === undefined ? t('settingsNotSet') : showItem(type, value, guild);
  const items =
    kind === 'map'
      ? [...(value as Map<string, unknown>)].map(
          ([name, item]) => `${asCode(name)} → ${showItem(type, item, guild)}`,
        )
      : [...(value as Iterable<unknown>)].map(item => showItem(type, item, guild));
  if (items.length === 0) return t('settingsEmpty');
  const values = items.slice(0, maxItems).join(', ');
  return items.length > maxItems ? t('settingsMore', { values, count: items.length - maxItems }) : values;
}
