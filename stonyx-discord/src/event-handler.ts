import type DiscordBot from './runtime/discord-bot.ts';

/** An event handler as a class: set `static event`, and write `handle(...args)`. */
export default class EventHandler {
  static event: string | null = null;

  /** Set once the class has been constructed. */
  declare _bot: DiscordBot;
}
