import type DiscordBot from './runtime/discord-bot.ts';

/**
 * A slash command as a class: give it `data`, a SlashCommandBuilder, and `execute(interaction)`.
 * It may also have `guards`, `cooldown`, `autocomplete(interaction)` and the other settings of `defineCommand`.
 */
export default class Command {
  static skipAuth = false;

  /** Set once the class has been constructed. */
  declare _bot: DiscordBot;
}
