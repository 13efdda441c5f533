import { codeOf, diagnostics } from '@stonyx/internal';
import {
  MessageFlags,
  RESTJSONErrorCodes,
  type InteractionEditReplyOptions,
  type Message,
  type MessageComponentInteraction,
  type MessageResolvable,
  type RepliableInteraction,
} from 'discord.js';
import { DiscordError } from '../core/errors.ts';
import {
  isSlowToSend,
  NOBODY,
  splitBody,
  toOutgoing,
  withVisibility,
  type Outgoing,
  type ReplyContent,
} from './content.ts';
import type { Deadlines, AwaitingResponse } from './deadlines.ts';
import { ignore } from '../core/ignore.ts';
import { Responder, type ResponderServices } from './responder.ts';

/** discord.js's own methods. The interaction's are replaced by ones that come here. */
type Native = MessageComponentInteraction;
type Body = Outgoing['body'];
export type Modal = Parameters<Native['showModal']>[0];

/**
 * - fresh: nothing has been sent
 * - thinking: a placeholder waits to become the reply
 * - held: a component was acknowledged, and its message is the one that edits change
 * - detached: a reply is owed, and it has to be a new message
 */
type State = 'fresh' | 'thinking' | 'held' | 'detached' | 'answered';

/** An app that is not in the server gets five follow-ups. */
const MAX_PARTS_AS_GUEST = 6;

export class InteractionResponder extends Responder implements AwaitingResponse {
  readonly interaction: RepliableInteraction;
  override messageId = '@original';
  /** The command or component sets `ephemeral`. */
  isRoutePrivate = false;
  readonly #native: Native;
  readonly #deadlines: Deadlines;
  #state: State = 'fresh';
  #isPlaceholderPublic = false;
  /** Set once Discord has disowned the interaction. */
  #lost: { error: unknown } | undefined;

  constructor(interaction: RepliableInteraction, services: ResponderServices, deadlines: Deadlines) {
    super(services);
    this.interaction = interaction;
    this.#native = Object.getPrototypeOf(interaction) as Native;
    this.#deadlines = deadlines;
    // An app that routes an interaction itself may have answered already.
    if (interaction.replied) this.#state = 'answered';
    else if (interaction.deferred) this.#state = interaction.ephemeral === null ? 'held' : 'thinking';
    this.ephemeral = interaction.ephemeral ?? false;
    this.#isPlaceholderPublic = this.#state === 'thinking' && !this.ephemeral;
  }

  onDeadline(): void {
    const { interaction } = this;
    const hasMessage = 'message' in interaction && interaction.message !== null;
    void this.#queue(async () => {
      if (this.#state !== 'fresh') return;
      if (this.isHandlerDone && !hasMessage)
        this.services.log.warn(`${this.label} returned without replying, so its user sees "thinking".`);
      await (hasMessage ? this.#hold({}, 'detached') : this.#think({}, this.ephemeral));
      const elapsedMs = performance.now() - this.receivedAt;
      diagnostics.command.publish({ sourceId: interaction.id, step: 'defer', status: 'ok', elapsedMs });
    });
  }

  defer(options: ReplyContent = {}): Promise<unknown> {
    return this.#queue(async () => {
      const { body, ephemeral = this.ephemeral } = toOutgoing(options);
      if (this.#state === 'fresh') return this.#think(body, ephemeral);
      // What follows a private defer cannot go into a reply that is already public.
      const isTooOpen = this.#state === 'answered' && ephemeral && !this.ephemeral;
      if (this.#state === 'held' || isTooOpen) this.#state = 'detached';
      if (this.#state !== 'answered') this.ephemeral ||= ephemeral;
      return undefined;
    });
  }

  reply(content: ReplyContent): Promise<unknown> {
    return this.#queue(() => this.#send(toOutgoing(content), this.ephemeral));
  }

  /** As in discord.js, a follow-up does not take after a private reply, nor change what edits reach. */
  followUp(content: ReplyContent): Promise<unknown> {
    return this.#queue(async () => {
      const outgoing = toOutgoing(content);
      if (this.#state === 'fresh') await this.#think({}, outgoing.ephemeral ?? this.ephemeral);
      if (this.#state !== 'answered' && this.#state !== 'held') return this.#send(outgoing, this.ephemeral);

      const ephemeral = outgoing.ephemeral ?? this.isRoutePrivate;
      const [first, ...others] = this.#split(outgoing.body);
      const message = await this.#native.followUp.call(this.interaction, withVisibility(first, ephemeral));
      await this.#continueWith(others, ephemeral);
      return message;
    });
  }

  edit(content: ReplyContent): Promise<unknown> {
    return this.#queue(() => this.#edit(toOutgoing(content), this.#state === 'answered'));
  }

  /** As in discord.js: after an update, this reaches the component's message too. */
  editReply(content: ReplyContent): Promise<unknown> {
    return this.#queue(() =>
      this.#edit(toOutgoing(content), this.#state === 'answered' || this.#state === 'held'),
    );
  }

  /** Changes the message that holds the component. */
  update(content: ReplyContent): Promise<unknown> {
    return this.#queue(async () => {
      const { body, ephemeral } = toOutgoing(content);
      const message = 'message' in this.interaction ? this.interaction.message : null;
      if (!message) throw this.#cannot('has no message to update.', 'Use reply().');
      const isPrivate = message.flags.has(MessageFlags.Ephemeral);
      if (ephemeral && !isPrivate) return this.#send({ body, ephemeral }, true);
      if (this.#state === 'fresh' && isSlowToSend(body)) await this.#hold({}, 'held');
      this.#returnToMessage();
      if (this.#state !== 'fresh')
        return this.#replace(body, this.interaction.ephemeral === null ? '@original' : message.id);

      const [first, ...others] = this.#split(body);
      const result: unknown = await this.#native.update.call(this.interaction, first);
      this.#acknowledged('held');
      await this.#continueWith(others, isPrivate);
      return result;
    });
  }

  deferUpdate(options: object = {}): Promise<unknown> {
    return this.#queue(async () => {
      if (this.#state === 'fresh') return this.#hold(options, 'held');
      this.#returnToMessage();
      return undefined;
    });
  }

  showModal(modal: Modal, options?: object): Promise<unknown> {
    return this.#queue(async () => {
      if (this.interaction.isModalSubmit())
        throw this.#cannot('cannot answer a modal with a modal.', 'Reply with a button.');
      if (this.#state !== 'fresh') {
        throw new DiscordError('MODAL_TOO_LATE', {
          problem: `${this.label} opened a modal after it was deferred or answered, and a modal must come first.`,
          fix: 'Set autoDefer: false on it, and open the modal within 3 seconds.',
        });
      }
      const result: unknown = await this.#native.showModal.call(this.interaction, modal, options);
      this.#acknowledged('answered');
      return result;
    });
  }

  deleteReply(message?: MessageResolvable): Promise<void> {
    return this.#queue(async () => {
      // There is no reply yet, and '@original' would be the message that holds the component.
      if (!message && this.#state === 'detached') return;
      await this.#native.deleteReply.call(this.interaction, message ?? this.messageId);
      if (!message && this.#state === 'thinking') this.#state = 'detached';
    });
  }

  fetchReply(): Promise<Message> {
    return this.#queue(() => this.#native.fetchReply.call(this.interaction, this.messageId));
  }

  override reportFailure(text: string): Promise<unknown> {
    return this.#queue(() => {
      const body = { content: text, allowedMentions: NOBODY };
      return this.#send({ body, ephemeral: this.#state !== 'thinking' }, true);
    });
  }

  override dismiss(): Promise<void> {
    this.#deadlines.forget(this);
    return this.#queue(async () => {
      if (this.#state === 'thinking') await this.#native.deleteReply.call(this.interaction);
    });
  }

  override hasReported(error: unknown): boolean {
    return this.#lost !== undefined && error === this.#lost.error;
  }

  protected override failed(error: unknown): void {
    if (this.#lost) return;
    const code = codeOf(error);
    const elapsed = `${Math.round(performance.now() - this.receivedAt)} ms after the bot received it`;
    if (code === RESTJSONErrorCodes.UnknownInteraction) {
      this.services.log.warn(
        `${this.label} was answered too late, ${elapsed} (Unknown interaction, 10062). Discord allows 3 seconds, ` +
          'network time included: look for blocking work, a slow link, or autoDefer: false.',
      );
    } else if (code === RESTJSONErrorCodes.InteractionHasAlreadyBeenAcknowledged) {
      this.services.log.warn(
        `${this.label} had already been answered, ${elapsed} (40060). Is a second process running with this token?`,
      );
    } else return super.failed(error);
    this.#lost = { error };
    this.#deadlines.forget(this);
  }

  get #isTargetPrivate(): boolean {
    const { interaction } = this;
    if (this.#state !== 'held') return this.ephemeral;
    return 'message' in interaction && interaction.message?.flags.has(MessageFlags.Ephemeral) === true;
  }

  #queue<Result>(call: () => Promise<Result>): Promise<Result> {
    return this.enqueue(() => {
      if (this.#lost) return Promise.reject(this.#lost.error);
      // Responses that do not come through here, such as launchActivity().
      if (this.#state === 'fresh' && this.interaction.replied) this.#acknowledged('answered');
      return call();
    });
  }

  /** An auto-defer leaves open whether the handler replies or updates. It has chosen to update. */
  #returnToMessage(): void {
    if (this.#state === 'detached' && this.interaction.ephemeral === null) this.#state = 'held';
  }

  #acknowledged(state: State): void {
    this.#state = state;
    this.#deadlines.forget(this);
  }

  async #think(options: object, ephemeral: boolean): Promise<unknown> {
    const flags = ephemeral ? MessageFlags.Ephemeral : undefined;
    const result: unknown = await this.#native.deferReply.call(this.interaction, { ...options, flags });
    this.#acknowledged('thinking');
    [this.ephemeral, this.#isPlaceholderPublic] = [ephemeral, !ephemeral];
    return result;
  }

  async #hold(options: object, state: State): Promise<unknown> {
    const result: unknown = await this.#native.deferUpdate.call(this.interaction, options);
    this.#acknowledged(state);
    return result;
  }

  async #edit(outgoing: Outgoing, hasTarget: boolean): Promise<unknown> {
    const { message } = outgoing.body as InteractionEditReplyOptions;
    if (message && message !== '@original') return this.#replace(outgoing.body, message);
    // Private content never replaces a public message.
    if (!hasTarget || (outgoing.ephemeral && !this.#isTargetPrivate))
      return this.#send(outgoing, this.ephemeral);
    return this.#replace(outgoing.body, this.messageId);
  }

  /** Posts a new message by whichever route is open. */
  async #send({ body, ephemeral: asked }: Outgoing, privateByDefault: boolean): Promise<unknown> {
    const { interaction } = this;
    // An upload that is under way cannot be deferred any more.
    if (this.#state === 'fresh' && isSlowToSend(body)) await this.#think({}, asked ?? privateByDefault);
    const state = this.#state;
    const ephemeral = (asked ?? privateByDefault) || (state === 'thinking' && !this.#isPlaceholderPublic);
    const parts = this.#split(body);
    const first = withVisibility(parts[0], ephemeral);
    let result: unknown;

    if (state === 'fresh') {
      result = await this.#native.reply.call(interaction, first);
    } else if (state === 'thinking' && !(ephemeral && this.#isPlaceholderPublic)) {
      result = await this.#native.editReply.call(interaction, parts[0] as InteractionEditReplyOptions);
    } else {
      if (state === 'thinking') await this.#retirePlaceholder();
      const message = await this.#native.followUp.call(interaction, first);
      if (state !== 'answered') this.messageId = message.id;
      if (state === 'thinking') await this.#native.deleteReply.call(interaction).catch(ignore);
      result = message;
    }
    if (state !== 'answered') this.ephemeral = ephemeral;
    this.#acknowledged('answered');
    if (parts.length > 1) await this.#continueWith(parts.slice(1), ephemeral);
    return result;
  }

  /** A follow-up would fill a waiting placeholder and become as public as it is, so fill that first. */
  async #retirePlaceholder(): Promise<void> {
    const content = this.services.wording.translator(this.interaction.locale)('answeredPrivately');
    await this.#native.editReply.call(this.interaction, { content });
    this.#state = 'detached';
  }

  async #replace(body: Body, message: MessageResolvable): Promise<Message> {
    const [first, ...others] = this.#split(body);
    const edited = await this.#native.editReply.call(this.interaction, { ...first, message });
    await this.#continueWith(others, edited.flags.has(MessageFlags.Ephemeral));
    return edited;
  }

  async #continueWith(parts: Body[], ephemeral: boolean): Promise<void> {
    for (const part of parts)
      await this.#native.followUp.call(this.interaction, withVisibility(part, ephemeral));
  }

  #split(body: Body): [Body, ...Body[]] {
    const { guildId, userId } = this.interaction.authorizingIntegrationOwners;
    return splitBody(body, userId && guildId === null ? MAX_PARTS_AS_GUEST : undefined);
  }

  #cannot(problem: string, fix: string): DiscordError {
    return new DiscordError('CANNOT_RESPOND', { problem: `${this.label} ${problem}`, fix });
  }
}
