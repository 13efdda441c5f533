import { inspect, type InspectOptions } from 'node:util';
import type {
  AutocompleteInteraction,
  Client,
  Guild,
  GuildMember,
  Interaction,
  Message,
  MessageComponentInteraction,
  ModalSubmitFields,
  ModalSubmitInteraction,
  TextBasedChannel,
  User,
} from 'discord.js';
import { DiscordError } from '../../core/errors.ts';
import type { Translate, Translator } from '../../core/wording.ts';
import type { AutocompleteContext, Values } from '../../options/option.ts';
import type { ReplyContent } from '../../replies/content.ts';
import type { InteractionResponder, Modal } from '../../replies/interaction-responder.ts';
import type { Responder } from '../../replies/responder.ts';
import { localeOf, serverLocaleOf, type Source } from '../../replies/writer/address.ts';
import { toPlainValue } from './plain-value.ts';
import type { CommandInfo, Route } from './route.ts';
import type { Services } from './services.ts';

const NO_PARAMS = Object.freeze({});

/**
 * One use of a command or a component. It is the same for a slash command and for a text command.
 *
 * @example
 * run: ctx => ctx.reply(`Hello, ${ctx.user.username}. You chose ${ctx.options.item}.`)
 */
export class Context<Options = Values> {
  /** Null for a text command. */
  readonly interaction: Interaction | null;
  /** The message that was typed, or that holds the component. */
  readonly message: Message | null;
  readonly user: User;
  readonly guild: Guild | null;
  readonly member: GuildMember | null;
  /** Empty until the guards have passed. */
  options = {} as Options;
  /** The parameters in a component's id. */
  params: Record<string, string> = NO_PARAMS;
  // These are private, so that printing a context shows nothing of the bot's config.
  readonly #source: Source;
  readonly #route: Route;
  readonly #services: Services;
  #state: Values | undefined;

  /** @internal */
  constructor(source: Source, route: Route, services: Services) {
    this.#source = source;
    this.#route = route;
    this.#services = services;
    const isText = 'author' in source;
    this.interaction = isText ? null : source;
    const componentMessage = 'message' in source ? source.message : null;
    this.message = isText ? source : componentMessage;
    this.user = isText ? source.author : source.user;
    this.guild = source.guild;
    // Read at once, since a limited cache may drop the member later.
    const { member } = source;
    this.member = member && 'guild' in member ? member : null;
  }

  /** @internal */
  get source(): Source {
    return this.#source;
  }

  /** @internal */
  get route(): Route {
    return this.#route;
  }

  /** @internal */
  get services(): Services {
    return this.#services;
  }

  get command(): CommandInfo {
    return this.route;
  }

  get client(): Client<true> {
    return this.source.client;
  }

  get guildId(): string | null {
    return this.source.guildId;
  }

  get channel(): TextBasedChannel | null {
    return this.source.channel;
  }

  get channelId(): string | null {
    return this.source.channelId;
  }

  /** The user's locale. A text command has none, so it gets the server's. */
  get locale(): string | undefined {
    return localeOf(this.source);
  }

  /** Guards and hooks can leave values here for the handler. */
  get state(): Values {
    return (this.#state ??= {});
  }

  /**
   * Translates a key of `discord-locales/` for this user.
   *
   * @example
   * run: ctx => ctx.reply(ctx.t('shop.bought', { count: 2, item: ctx.options.item }))
   */
  get t(): Translator {
    return this.services.wording.appTranslator(this.locale, serverLocaleOf(this.source));
  }

  /** The bot's own messages. They never go through `t`, where an app's key may have the same name. @internal */
  get builtInText(): Translate {
    return this.services.wording.translator(this.locale, serverLocaleOf(this.source));
  }

  /** @internal */
  get responder(): Responder {
    const { source } = this;
    if ('author' in source || source.isRepliable()) return this.services.responders.of(source);
    throw this.#cannot('cannot reply during autocomplete.', 'Return the choices.');
  }

  /** Sends the reply. Later calls send follow-ups. Long text continues in further messages. */
  reply(content: ReplyContent): Promise<void> {
    return this.responder.reply(content) as Promise<void>;
  }

  /** Replaces the reply, or sends it if there is none. */
  edit(content: ReplyContent): Promise<void> {
    return this.responder.edit(content) as Promise<void>;
  }

  /** Shows "thinking" now. A slow handler is deferred without this. */
  defer(options?: { ephemeral?: boolean }): Promise<void> {
    return this.responder.defer(options) as Promise<void>;
  }

  fetchReply(): Promise<Message> {
    return this.responder.fetchReply();
  }

  /** Changes the message that holds the component. */
  update(content: ReplyContent): Promise<void> {
    return this.#interactive('update a message').update(content) as Promise<void>;
  }

  /** Opens a form. Discord allows this only as the first response. */
  showModal(modal: Modal): Promise<void> {
    return this.#interactive('open a modal').showModal(modal) as Promise<void>;
  }

  /** What a context menu was opened on. */
  get target(): unknown {
    if (this.interaction?.isUserContextMenuCommand()) return this.interaction.targetUser;
    return this.interaction?.isMessageContextMenuCommand() ? this.interaction.targetMessage : undefined;
  }

  /** What was picked in a select menu. */
  get values(): string[] {
    return this.interaction?.isAnySelectMenu() ? this.interaction.values : [];
  }

  /** A submitted modal's text inputs, by custom id. `interaction.fields` has the other kinds. */
  get fields(): Record<string, string | undefined> {
    const fields: ModalSubmitFields['fields'] | [] = this.interaction?.isModalSubmit()
      ? this.interaction.fields.fields
      : [];
    return Object.fromEntries(
      [...fields].flatMap(([id, field]) =>
        'value' in field && typeof field.value === 'string' ? [[id, field.value]] : [],
      ),
    );
  }

  /** @internal */
  toJSON(): Values {
    return {
      id: this.source.id,
      command: this.route.name,
      userId: this.user.id,
      guildId: this.guildId,
      channelId: this.channelId,
      options: toPlainValue(this.options),
      params: this.params,
    };
  }

  /**
   * The default form would show the interaction's hidden token under `%o`.
   * @internal
   */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    return `Context ${inspect(this.toJSON(), options)}`;
  }

  #interactive(action: string): InteractionResponder {
    if (this.interaction?.isRepliable()) return this.services.responders.of(this.interaction);
    throw this.#cannot(
      `cannot ${action} from a text command or autocomplete.`,
      'Reply with a button that does.',
    );
  }

  #cannot(problem: string, fix: string): DiscordError {
    return new DiscordError('CANNOT_RESPOND', { problem: `${this.route.label} ${problem}`, fix });
  }
}

// An option declares its autocomplete handler, and this layer supplies the context that the handler gets.
declare module '../../options/option.ts' {
  interface AutocompleteContext extends Context<Record<string, string | number | boolean | undefined>> {
    readonly interaction: AutocompleteInteraction;
    /** The key of the option being typed. */
    readonly focused: string;
  }
}

export type { AutocompleteContext };

export interface ComponentContext<Params = Record<string, string>> extends Omit<
  Context<Record<never, never>>,
  'params'
> {
  readonly interaction: (MessageComponentInteraction | ModalSubmitInteraction) & Interaction;
  readonly params: Params;
}
