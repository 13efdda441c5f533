import type DiscordBot from './runtime/discord-bot.ts';

/**
 * An event handler as a class.
 *
 * @example
 * export default class Welcome extends EventHandler {
 *   static event = 'guildMemberAdd';
 *   handle(member: GuildMember) {
 *     return member.send('Welcome!');
 *   }
 * }
 */
export default class EventHandler {
  static event: string | null = null;

  /** Set once the class has been constructed. */
  declare _bot: DiscordBot;
}
