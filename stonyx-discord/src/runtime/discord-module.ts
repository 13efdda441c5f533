import { stopLaunched } from '../compat/own-client/launched.ts';
import DiscordBot from './discord-bot.ts';
import { fromHost } from './from-host.ts';

/** What the host starts and stops. */
export default class Discord {
  /** Kept because `close()` frees the singleton at once, and older apps do not await it. */
  #started: DiscordBot | undefined;

  async init(): Promise<void> {
    const bot = (this.#started = new DiscordBot());
    if (process.env.NODE_ENV !== 'test') return bot.init();

    // `stonyx test` starts every module, and .env may hold the real token.
    const { config, log } = await fromHost();
    if (config.apiUrl) return bot.init();
    log.info('NODE_ENV is "test" and discord.apiUrl is not set, so the bot stays offline.');
    bot.stayOffline();
  }

  async shutdown(): Promise<void> {
    const bot = DiscordBot.instance ?? this.#started;
    await stopLaunched();
    await bot?.finish();
    await bot?.close();
  }

  async reset(): Promise<void> {
    await DiscordBot.instance?.reset();
  }
}
