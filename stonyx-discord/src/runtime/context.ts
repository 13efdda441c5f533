import { Context } from '../commands/pipeline/context.ts';
import { DiscordError } from '../core/errors.ts';
import type { RelayOptions } from '../features/relay/relay.ts';
import type { RelayOutcome } from '../features/relay/relayed-job.ts';
import type { SettingValues } from '../features/server-settings/schema.ts';
import type DiscordBot from './discord-bot.ts';
import type { RelayArguments, RelayName } from './relay-types.ts';

export type { AutocompleteContext, ComponentContext, Context } from '../commands/pipeline/context.ts';
// These files complete the error codes and the message keys for every entry that reaches this one.
export type {} from './error-codes.ts';
export type {} from './wording.ts';

declare module '../commands/pipeline/context.ts' {
  interface Context<Options> {
    readonly bot: DiscordBot;
    /** This server's settings. Outside a server they are the defaults. */
    readonly settings: SettingValues;
    /**
     * Runs a socket handler on a worker, and posts its result or the reason why there is none. A job
     * that fails does not reject: the outcome says so.
     *
     * @example
     * run: ctx => ctx.relay('render', { size: ctx.options.size }, { where: { gpu: true } })
     */
    relay<Name extends RelayName>(name: Name, ...rest: RelayArguments<Name>): Promise<RelayOutcome>;
  }
}

declare module '../features/schedules/define.ts' {
  interface ScheduleContext {
    readonly bot: DiscordBot;
  }
}

/** The context that handlers get: the pipeline's own, with what the features and the bot add. */
export class BotContext extends Context {
  override get bot(): DiscordBot {
    return this.services.bot;
  }

  override get settings(): SettingValues {
    return this.services.serverSettings.for(this.guildId);
  }

  override relay(name: string, data?: unknown, options?: RelayOptions): Promise<RelayOutcome> {
    const { source } = this;
    if ('author' in source || source.isRepliable())
      return this.services.relay.run(source, name, data, options);
    throw new DiscordError('CANNOT_RESPOND', {
      problem: `${this.route.label} cannot relay during autocomplete.`,
      fix: 'Use SocketServer.instance.dispatch().',
    });
  }
}
