import DiscordBot from './bot.ts';

/** What the host starts and stops. */
export default class Discord {
  init(): Promise<void> {
    return new DiscordBot().init();
  }

  async shutdown(): Promise<void> {
    const bot = DiscordBot.instance;
    await bot?.finish();
    await bot?.close();
  }

  async reset(): Promise<void> {
    await DiscordBot.instance?.reset();
  }
}
