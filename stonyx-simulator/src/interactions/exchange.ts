import { InteractionResponseType } from 'discord-api-types/v10';
import { SimulatorError } from '../errors.ts';
import type { ComponentNode } from '../messages/component-tree.ts';
import { describeMatch, describeMessages, matchesMessage } from '../messages/message.ts';
import type { Message, MessageMatch } from '../messages/message.ts';
import type { Post } from '../messages/post.ts';
import type { RecordedRequest } from '../rest/traffic.ts';
import type { Channel } from '../world/channel.ts';
import { pushRecent } from '../world/recent.ts';
import type { User } from '../world/user.ts';
import { realTimers } from '../world/waits.ts';
import type { World } from '../world/world.ts';

export interface Callback {
  /** An `InteractionResponseType`. */
  readonly type: number;
  readonly data?: unknown;
}

export interface Modal {
  readonly customId: string;
  readonly title: string;
  readonly components: ComponentNode[];
  /** The message whose component opened it. */
  readonly messageId?: string;
}

export interface ExchangeFacts {
  id: string;
  kind: 'command' | 'component' | 'modal' | 'autocomplete' | 'message';
  label: string;
  user: User;
  channel: Channel;
  token?: string;
}

const MAX_KEPT = 1000;
const TIMER_SLACK_MS = 5;

/** One thing that a person did, and all that the bot did in return. Await it for the reply. */
export class Exchange implements PromiseLike<Message> {
  /** The id of the interaction, or of the person's message. */
  readonly id: string;
  readonly kind: ExchangeFacts['kind'];
  /** What the person did, such as `/buy count:2`. */
  readonly label: string;
  readonly user: User;
  readonly channel: Channel;
  /** The interaction's token. Undefined for a message. */
  readonly token: string | undefined;
  /** The initial response that was accepted. */
  callback: Callback | undefined;
  /** The bot's REST requests for it, including refused ones. */
  readonly requests: RecordedRequest[] = [];
  /** Every version of every reply, in order. */
  readonly history: Message[] = [];
  /** @internal */
  openedModal: Modal | undefined;
  /** @internal */
  isTokenExpired = false;
  readonly #startedAt: number;
  readonly #posts: Post[] = [];
  readonly #world: World;

  /** @internal */
  constructor(world: World, facts: ExchangeFacts) {
    this.#world = world;
    this.#startedAt = world.clock.steadyNow();
    this.id = facts.id;
    this.kind = facts.kind;
    this.label = facts.label;
    this.user = facts.user;
    this.channel = facts.channel;
    this.token = facts.token;
  }

  /** The replies as they are now. */
  get messages(): Message[] {
    return this.#posts.filter(post => !post.isDeleted).map(post => post.message);
  }

  acknowledged(): Promise<Callback> {
    return this.until(() => this.callback, 'an acknowledgement');
  }

  /** The first version of a reply, past or future, that matches. A "thinking" placeholder is not a reply. */
  reply(match?: MessageMatch): Promise<Message> {
    return this.until(
      () => {
        const reply = this.history.find(message => matchesMessage(message, match));
        if (!reply && this.openedModal)
          throw this.#answeredOtherwise('with a modal', 'Await .modal() instead.');
        return reply;
      },
      `a reply${describeMatch(match)}`,
    );
  }

  async modal(): Promise<Modal> {
    const { type } = await this.acknowledged();
    if (this.openedModal) return this.openedModal;
    throw this.#answeredOtherwise(
      `with ${InteractionResponseType[type]}, not a modal`,
      `${describeMessages(this.history)}.`,
    );
  }

  /** Ends the interaction's token now, as if its 15 minutes had passed, without moving any clock. */
  expireToken(): void {
    if (this.token === undefined) {
      throw new SimulatorError('INVALID_ARGUMENT', {
        problem: `${this.label} is a message, which has no token.`,
        fix: 'Call expireToken() on a command, a click or a submitted modal.',
      });
    }
    this.isTokenExpired = true;
    this.#world.waits.changed(this);
  }

  // The wait starts only here, so an exchange that nobody awaits sets no timer and cannot reject.
  // oxlint-disable-next-line unicorn/no-thenable
  then<Fulfilled = Message, Rejected = never>(
    onFulfilled?: ((reply: Message) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    return (this.#world.outcomeOf?.(this) ?? this.reply()).then(onFulfilled, onRejected);
  }

  /** @internal Negative once an interaction can no longer be acknowledged. */
  get msToAcknowledge(): number {
    if (this.token === undefined || this.callback) return Infinity;
    if (this.isTokenExpired) return -1;
    return this.#startedAt + this.#world.options.responseDeadline - this.#world.clock.steadyNow();
  }

  /** @internal Waits for a result, and gives up early when the bot misses the deadline. */
  async until<Result>(check: () => Result | undefined, awaited: string, timeoutMs?: number): Promise<Result> {
    const { waits } = this.#world;
    const remaining = this.msToAcknowledge;
    const deadline =
      remaining === Infinity
        ? undefined
        : realTimers.setTimeout(() => waits.changed(this), Math.max(0, remaining) + TIMER_SLACK_MS);
    try {
      return await waits.until(
        this,
        () => {
          const result = check();
          if (result === undefined && this.msToAcknowledge < 0) throw this.#missedDeadline();
          return result;
        },
        () => `${awaited} to ${this.label}. ${describeMessages(this.history)}${this.#describeRefusal()}`,
        timeoutMs,
      );
    } finally {
      realTimers.clearTimeout(deadline);
    }
  }

  /** @internal */
  record(post: Post): void {
    if (!this.#posts.includes(post)) pushRecent(this.#posts, post, MAX_KEPT);
    pushRecent(this.history, post.message, MAX_KEPT);
    this.#world.waits.changed(this);
  }

  /** @internal */
  recordRequest(request: RecordedRequest): void {
    pushRecent(this.requests, request, MAX_KEPT);
  }

  #describeRefusal(): string {
    const refused = this.requests.findLast(({ status = 0 }) => status >= 400);
    return refused ? `. Discord refused its ${refused.method} with ${JSON.stringify(refused.response)}` : '';
  }

  #missedDeadline(): SimulatorError {
    const seconds = this.#world.options.responseDeadline / 1000;
    return new SimulatorError('NO_RESPONSE', {
      problem: `The bot did not respond to ${this.label} within ${seconds} s${this.#describeRefusal()}.`,
    });
  }

  #answeredOtherwise(how: string, fix: string): SimulatorError {
    return new SimulatorError('NO_RESPONSE', { problem: `The bot answered ${this.label} ${how}.`, fix });
  }
}
