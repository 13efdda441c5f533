import { codeOf, nearest } from '@stonyx/internal';
import type { Guild } from 'discord.js';
import { defineCommand } from '../../commands/definition/define.ts';
import { hasPermissions, inGuild } from '../../commands/guards/built-in.ts';
import { Refusal } from '../../core/refusal.ts';
import { asCode } from '../../core/as-code.ts';
import { option } from '../../options/builders.ts';
import type { Choice } from '../../options/option.ts';
import type { AutocompleteContext, Context } from '../../commands/pipeline/context.ts';
import { NOBODY } from '../../replies/content.ts';
import { editToAdd, editToRemove, editToSet, type Edit } from './edits.ts';
import type { SettingField } from './schema.ts';
import type { ServerSettings } from './server-settings.ts';
import { itemText, showValue } from './show-value.ts';

type GuildContext = Context & { guild: Guild };

const ITEMS_IN_A_SUMMARY = 10;

function valueOf(settings: ServerSettings, guildId: string | null, field: SettingField): unknown {
  return (settings.for(guildId) as Record<string, unknown>)[field.key];
}

function findField(settings: ServerSettings, typed: unknown): SettingField | undefined {
  const key = String(typed);
  return (
    settings.fields.get(key) ??
    [...settings.fields.values()].find(field => field.key.toLowerCase() === key.toLowerCase())
  );
}

function requireField(ctx: GuildContext, key: string): SettingField {
  const settings = ctx.services.serverSettings;
  const field = findField(settings, key);
  if (field) return field;
  const problem = ctx.builtInText('settingsUnknown', { key: asCode(key) });
  const close = nearest(key, settings.fields.keys());
  throw new Refusal(close ? ctx.builtInText('settingsSuggestion', { problem, key: asCode(close) }) : problem);
}

function describe(ctx: GuildContext, field: SettingField, maxItems: number): { key: string; value: string } {
  const settings = ctx.services.serverSettings;
  const current = valueOf(settings, ctx.guild.id, field);
  const value = showValue(field, current, ctx, maxItems);
  const isDefault = current !== undefined && !settings.isSet(ctx.guild.id, field);
  return { key: asCode(field.key), value: isDefault ? ctx.builtInText('settingsDefault', { value }) : value };
}

async function show(ctx: GuildContext, key: string | undefined): Promise<void> {
  const fields =
    key === undefined ? [...ctx.services.serverSettings.fields.values()] : [requireField(ctx, key)];
  const maxItems = key === undefined ? ITEMS_IN_A_SUMMARY : Infinity;
  const lines = fields.map(
    field => `${ctx.builtInText('settingsLine', describe(ctx, field, maxItems))}\n-# ${field.description}`,
  );
  if (ctx.services.serverSettings.isUnreadable(ctx.guild.id))
    lines.unshift(ctx.builtInText('settingsUnreadable'));
  await ctx.reply({ content: lines.join('\n'), allowedMentions: NOBODY });
}

async function save(ctx: GuildContext, field: SettingField, edit: Edit): Promise<void> {
  try {
    await ctx.services.serverSettings.update(ctx.guild.id, current => ({
      [field.key]: edit((current as Record<string, unknown>)[field.key]),
    }));
  } catch (error) {
    if (!String(codeOf(error)).startsWith('SERVER_SETTING')) throw error;
    ctx.services.log.error(`The setting "${field.key}" could not be changed.`, error);
    throw new Refusal(ctx.builtInText('settingsUnavailable'));
  }
  await ctx.reply({
    content: ctx.builtInText('settingsSaved', describe(ctx, field, ITEMS_IN_A_SUMMARY)),
    allowedMentions: NOBODY,
  });
}

function containing(typed: string, choices: { name: string; value: string }[]): Choice[] {
  const text = typed.toLowerCase();
  return choices.filter(({ name, value }) => name.toLowerCase().includes(text) || value === typed);
}

function suggestKeys(kinds: SettingField['kind'][]): (typed: string, ctx: AutocompleteContext) => Choice[] {
  return (typed, ctx) => {
    const fields = [...ctx.services.serverSettings.fields.values()].filter(field =>
      kinds.includes(field.kind),
    );
    return containing(
      typed,
      fields.map(({ key, description }) => ({ name: `${key}: ${description}`, value: key })),
    );
  };
}

function suggestNew(typed: string, ctx: AutocompleteContext): Choice[] {
  const field = findField(ctx.services.serverSettings, ctx.options.key);
  if (!field || field.kind === 'map' || !ctx.guild) return [];
  const { type } = field;
  const fixed =
    type.name === 'boolean' ? ['true', 'false'] : type.slash.choices?.map(choice => String(choice.value));
  if (fixed)
    return containing(
      typed,
      fixed.map(value => ({ name: value, value })),
    );
  const known =
    type.name === 'channel'
      ? ctx.guild.channels.cache
      : type.name === 'role'
        ? ctx.guild.roles.cache
        : undefined;
  // Parsing leaves out the channels that this member cannot see.
  const usable = [...(known?.values() ?? [])].filter(({ id }) => type.parse(id, ctx) !== undefined);
  return containing(
    typed,
    usable.map(({ name, id }) => ({ name, value: id })),
  );
}

function suggestPresent(typed: string, ctx: AutocompleteContext): Choice[] {
  const field = findField(ctx.services.serverSettings, ctx.options.key);
  if (!field || field.kind === 'single') return [];
  const current = valueOf(ctx.services.serverSettings, ctx.guildId, field);
  const texts =
    field.kind === 'map'
      ? [...(current as Map<string, unknown>).keys()]
      : [...(current as Iterable<unknown>)].map(item => itemText(field.type, item));
  const nameOf = (id: string): string =>
    (ctx.guild?.roles.cache.get(id) ?? ctx.guild?.channels.cache.get(id))?.name ?? id;
  return containing(
    typed,
    texts.map(value => ({ name: nameOf(value), value })),
  );
}

const COLLECTIONS: SettingField['kind'][] = ['list', 'set', 'map'];
const EVERY_KIND: SettingField['kind'][] = ['single', ...COLLECTIONS];

function editCommand(
  description: string,
  kinds: SettingField['kind'][],
  suggest: typeof suggestNew,
  editFor: typeof editToSet,
) {
  return defineCommand({
    description,
    guards: [inGuild],
    options: {
      key: option.string('The setting', { required: true, autocomplete: suggestKeys(kinds) }),
      value: option.string('The value', { required: true, autocomplete: suggest }),
    },
    async run(ctx) {
      const field = requireField(ctx, ctx.options.key);
      await save(ctx, field, await editFor(field, ctx.options.value.trim(), ctx));
    },
  });
}

export const settingsCommand = defineCommand({
  name: 'settings',
  description: "See and change this server's settings",
  contexts: ['guild'],
  defaultPermissions: 'ManageGuild',
  guards: [inGuild, hasPermissions('ManageGuild')],
  ephemeral: true,
  text: true,
  subcommands: {
    show: defineCommand({
      description: 'Show the settings',
      guards: [inGuild],
      options: { key: option.string('One setting, in full', { autocomplete: suggestKeys(EVERY_KIND) }) },
      run: ctx => show(ctx, ctx.options.key),
    }),
    set: editCommand('Change a setting', ['single'], suggestNew, editToSet),
    add: editCommand('Add to a setting that holds several values', COLLECTIONS, suggestNew, editToAdd),
    remove: editCommand(
      'Remove from a setting that holds several values',
      COLLECTIONS,
      suggestPresent,
      editToRemove,
    ),
    reset: defineCommand({
      description: 'Put a setting back to its default',
      guards: [inGuild],
      options: {
        key: option.string('The setting', { required: true, autocomplete: suggestKeys(EVERY_KIND) }),
      },
      run: ctx => save(ctx, requireField(ctx, ctx.options.key), () => undefined),
    }),
  },
});
