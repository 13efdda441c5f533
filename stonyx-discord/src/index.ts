export { default } from './discord.ts';
export { default as DiscordBot } from './bot.ts';
export { default as Command } from './command.ts';
export { default as EventHandler } from './event-handler.ts';
export { settingsTable } from './config/settings.ts';
export { DiscordError, errorCodes } from './errors.ts';

export { defineCommand, defineComponent, defineGroup, type Definition } from './commands/define.ts';
export { customId } from './components/custom-id.ts';
export { defineEvent, type EventArguments } from './events/define.ts';
export { option } from './options/builders.ts';
export type { Option, OptionValues } from './options/option.ts';
export { usage } from './text/usage.ts';

export {
  botHasPermissions,
  hasPermissions,
  hasRole,
  inChannel,
  inDM,
  inGuild,
  invokerOnly,
  ownerOnly,
} from './guards/built-in.ts';
export { allOf, anyOf, type Guard } from './guards/guard.ts';
export { permissionLevel } from './guards/levels.ts';
export { Refusal } from './guards/refusal.ts';

export type { AutocompleteContext, ComponentContext, Context } from './pipeline/context.ts';
export type { Outcome } from './pipeline/route.ts';
export type { ReplyContent } from './responses/content.ts';

export type { RelayOptions } from './relay/relay.ts';
export type { RelayOutcome } from './relay/relayed-job.ts';
export type { RelayResult } from './relay/result.ts';
export { defineSettings, mapOf, setOf, type Register } from './server-settings/schema.ts';
