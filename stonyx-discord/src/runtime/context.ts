import { Context } from '../commands/pipeline/context.ts';
import { DiscordError } from '../core/errors.ts';
import { confirm } from '../features/dialogs/confirm.ts';
import type { ConfirmOptions, PaginateOptions } from '../features/dialogs/options.ts';
import type { Page } from '../features/dialogs/pages.ts';
import { paginate } from '../features/dialogs/paginate.ts';
import type { RelayOptions } from '../features/relay/relay.ts';
import type { RelayOutcome } from '../features/relay/relayed-job.ts';
import type { SettingValues } from '../features/server-settings/schema.ts';
import type { ReplyContent } from '../replies/content.ts';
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
    /**
     * Asks the user a question with two buttons. It is false unless they agree in time.
     *
     * @example
     * if (await ctx.confirm('Delete all notes?')) await ctx.edit('Deleted.');
     */
    confirm(question: ReplyContent, options?: ConfirmOptions): Promise<boolean>;
    /**
     * Replies with pages that the user can turn. It resolves once the first is shown.
     *
     * @example
     * run: ctx => ctx.paginate(['First page', new EmbedBuilder().setTitle('Second page')])
     */
    paginate(pages: readonly Page[], options?: PaginateOptions): Promise<void>;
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

  override confirm(question: ReplyContent, options?: ConfirmOptions): Promise<boolean> {
    return confirm(this, question, options);
  }

  override paginate(pages: readonly Page[], options?: PaginateOptions): Promise<void> {
    return paginate(this, pages, options);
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
