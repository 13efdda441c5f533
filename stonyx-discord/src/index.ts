export { default } from './runtime/discord-module.ts';
export { default as DiscordBot } from './runtime/discord-bot.ts';
export { default as Command } from './command.ts';
export { default as EventHandler } from './event-handler.ts';
export { settingsTable } from './runtime/config.ts';
export { DiscordError } from './core/errors.ts';
export { errorCodes } from './runtime/error-codes.ts';

export {
  defineCommand,
  defineComponent,
  defineGroup,
  type Definition,
} from './commands/definition/define.ts';
export { customId } from './commands/components/custom-id.ts';
export { defineEvent, type EventArguments } from './features/events/define.ts';
export { defineSchedule } from './features/schedules/define.ts';
export { option } from './options/builders.ts';
export type { Option, OptionValues } from './options/option.ts';
export { usage } from './options/text/usage.ts';

export {
  botHasPermissions,
  hasPermissions,
  hasRole,
  inChannel,
  inDM,
  inGuild,
  invokerOnly,
  ownerOnly,
} from './commands/guards/built-in.ts';
export { allOf, anyOf, type Guard } from './commands/guards/guard.ts';
export { permissionLevel } from './commands/guards/levels.ts';
export { Refusal } from './core/refusal.ts';

export type { AutocompleteContext, ComponentContext, Context } from './runtime/context.ts';
export type { Outcome } from './commands/pipeline/route.ts';
export type { Translator } from './core/wording.ts';
export type { ReplyContent } from './replies/content.ts';

export type { RelayOptions } from './features/relay/relay.ts';
export type { RelayOutcome } from './features/relay/relayed-job.ts';
export type { RelayResult } from './features/relay/result.ts';
export { defineSettings, mapOf, setOf, type Register } from './features/server-settings/schema.ts';
