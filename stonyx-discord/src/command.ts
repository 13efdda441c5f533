import type DiscordBot from './runtime/discord-bot.ts';

/**
 * A slash command as a class. It may also have `guards`, `cooldown`, `autocomplete(interaction)` and the
 * other settings of `defineCommand`.
 *
 * @example
 * export default class Ping extends Command {
 *   data = new SlashCommandBuilder().setName('ping').setDescription('Check the bot');
 *   execute(interaction: ChatInputCommandInteraction) {
 *     return interaction.reply('Pong!');
 *   }
 * }
 */
export default class Command {
  static skipAuth = false;

  /** Set once the class has been constructed. */
  declare _bot: DiscordBot;
}
