import { randomBytes } from 'node:crypto';
import { ignore, messageOf } from '@stonyx/internal';
import {
  ComponentType,
  type APIActionRowComponent,
  type APIButtonComponent,
  type APIButtonComponentWithCustomId,
} from 'discord.js';
import { customId } from '../../commands/components/custom-id.ts';
import type { Context } from '../../commands/pipeline/context.ts';
import { DiscordError } from '../../core/errors.ts';
import { plainText, toValue, usesLayoutComponents } from '../../replies/writer/reply-value.ts';
import { ReplyWriter } from '../../replies/writer/reply-writer.ts';
import type { Body } from './pages.ts';

export const DIALOG_ROUTE = 'stonyx-dialog/:user/:key/:action';
/** An interaction's token lasts 15 minutes, and the buttons have to be disabled with it. */
const MAX_TIMEOUT_MS = 14 * 60_000;
const TOKEN_MARGIN_MS = 20_000;
/** A user is waiting for each of these writes, or the bot is closing. */
const IN_PLACE = { inPlace: true, patienceMs: 10_000 };

/** A command's context or a component's. */
export type Caller = Omit<Context, 'options'>;

export interface Button extends Pick<APIButtonComponentWithCustomId, 'label' | 'style' | 'disabled'> {
  action: string;
}

/** What a dialog shows at one time. */
export interface View {
  body: Body;
  buttons: Button[];
}

export interface DialogSettings {
  view: View;
  /** How long it waits for each click. */
  timeoutMs: number;
  /** About how many bytes it keeps in memory. */
  size: number;
  onClick(action: string, dialog: Dialog, click: Caller): Promise<void>;
}

export function cannotAsk(ctx: Caller, problem: string, fix: string): DiscordError {
  return new DiscordError('CANNOT_RESPOND', { problem: `${ctx.route.label} ${problem}`, fix });
}

export function checkTimeout(ctx: Caller, timeout: unknown): number {
  if (typeof timeout === 'number' && timeout > 0 && timeout <= MAX_TIMEOUT_MS) return timeout;
  throw cannotAsk(
    ctx,
    `gave its buttons the timeout ${String(timeout)}.`,
    `Give milliseconds, up to ${MAX_TIMEOUT_MS}.`,
  );
}

/** One message with buttons for one user, from when it is sent until they stop working. */
export class Dialog {
  readonly key = randomBytes(9).toString('base64url');
  readonly userId: string;
  readonly size: number;
  /** Resolves when it has ended, and its message shows that. */
  readonly finished: Promise<void>;
  onEnd: (isAnswered: boolean) => void = ignore;
  readonly #ctx: Caller;
  readonly #settings: DialogSettings;
  #view: View;
  #shown: View;
  #writer: ReplyWriter | undefined;
  /** Writes with the latest click's token, which outlives the command's. */
  #clickWriter: ReplyWriter | undefined;
  /** The message that holds the buttons, if that is another one. */
  #controls: ReplyWriter | undefined;
  #tail: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #hasEnded = false;
  #finish: () => void = ignore;

  constructor(ctx: Caller, settings: DialogSettings) {
    this.userId = ctx.user.id;
    this.size = settings.size;
    this.finished = new Promise(resolve => (this.#finish = resolve));
    this.#ctx = ctx;
    this.#settings = settings;
    this.#view = settings.view;
    this.#shown = settings.view;
  }

  /** `send` posts the first view, and gives its writer. */
  open(send: (body: Body) => Promise<ReplyWriter>): Promise<void> {
    const opened = send(this.#withButtons(this.#view)).then(async writer => {
      this.#writer = writer;
      if (this.#missesClicksIn(writer)) await this.#moveButtonsToChannel(writer);
      this.#wait();
    });
    // A click can overtake the response to our own request, so later writes wait for it.
    this.#tail = opened.catch(() => void this.end());
    return opened;
  }

  click(action: string, click: Caller): Promise<void> {
    return this.#settings.onClick(action, this, click);
  }

  /** Of several views that wait for their turn, only the last is written. */
  show(view: View, click: Caller): Promise<void> {
    this.#view = view;
    return this.#inTurn(async () => {
      const writer = this.#writer;
      if (!writer || this.#view !== view || this.#hasEnded) return;
      const { at, lists } = writer.state;
      // A click reaches only its own message.
      if (this.#controls || lists[at]?.messages.length !== 1) await this.#rewrite(writer, view);
      else {
        const cleared = usesLayoutComponents(view.body)
          ? {}
          : { content: view.body.content ?? '', embeds: view.body.embeds ?? [] };
        const whole = { ...this.#withButtons(view), ...cleared, attachments: [] };
        const update = click.update(whole);
        this.#clickWriter = await click.responder.writerOf(update, false);
      }
      this.#shown = view;
      this.#wait();
    });
  }

  /** A click that answers it takes the buttons away, and any other end disables them. */
  end(answer?: Caller): Promise<void> {
    if (this.#hasEnded) return this.finished;
    this.#hasEnded = true;
    clearTimeout(this.#timer);
    this.onEnd(answer !== undefined);
    const { route, services } = this.#ctx;
    void this.#inTurn(() => this.#showEnd(answer))
      // The message may be gone, or out of the bot's reach. A click on it is still refused.
      .catch((error: unknown) => services.log.debug(`${route.label} left its buttons: ${messageOf(error)}`))
      .finally(this.#finish);
    return this.finished;
  }

  async #rewrite(writer: ReplyWriter, view: View): Promise<void> {
    const controls = this.#controls;
    const value = await toValue(this.#ctx.user, controls ? view.body : this.#withButtons(view));
    await writer.write(value, { ...IN_PLACE, isWhole: true });
    await controls?.write({ body: { components: [this.#row(view)] } }, IN_PLACE);
  }

  async #showEnd(answer: Caller | undefined): Promise<void> {
    const owner = this.#controls ?? this.#writer;
    const isOurs = (row: object): boolean => JSON.stringify(row).includes(this.key);
    // The handler may have put something else in that message since.
    if (!owner?.components?.some(isOurs)) return;
    const writer = this.#clickWriter ?? owner;
    const others = writer.components?.filter(row => !isOurs(row)) ?? [];
    const components = answer ? others : [...others, this.#row(this.#shown, true)];
    const write = (): Promise<unknown> => writer.write({ body: { components } }, IN_PLACE);
    await (answer ? answer.update({ components }).catch(write) : write());
    owner.noteComponents(components);
  }

  #wait(): void {
    clearTimeout(this.#timer);
    const writer = this.#clickWriter ?? this.#writer;
    if (!writer || this.#hasEnded) return;
    const expiresAt =
      writer.state.at === 'interaction' ? writer.recipient.address.interaction?.expiresAt : undefined;
    const leftMs = (expiresAt ?? Infinity) - TOKEN_MARGIN_MS - Date.now();
    this.#timer = setTimeout(() => void this.end(), Math.max(0, Math.min(this.#settings.timeoutMs, leftMs)));
  }

  /** Discord sends every click in a direct message to shard 0, which another process may be running. */
  #missesClicksIn({ state }: ReplyWriter): boolean {
    const { shards } = this.#ctx.client.options;
    return state.at === 'direct' && Array.isArray(shards) && !shards.includes(0);
  }

  async #moveButtonsToChannel(writer: ReplyWriter): Promise<void> {
    const { builtInText: t, message, interaction } = this.#ctx;
    await writer.write({ body: { components: writer.components?.slice(0, -1) ?? [] } }, IN_PLACE);
    const replyTo = interaction ? undefined : message?.id;
    const controls = ReplyWriter.create(writer.recipient, { isPrivate: false, replyTo, home: 'channel' });
    const { body } = plainText(t('buttonsForDirectMessage'));
    try {
      await controls.write({ body: { ...body, components: [this.#row(this.#view)] } }, IN_PLACE);
      this.#controls = controls;
    } catch {
      await ReplyWriter.create(writer.recipient, { isPrivate: true, home: 'direct' }).write(
        plainText(t('buttonsUnavailable')),
      );
      void this.end();
    }
  }

  #withButtons(view: View): Body {
    return { ...view.body, components: [...(view.body.components ?? []), this.#row(view)] };
  }

  #row({ buttons }: View, isDisabled = false): APIActionRowComponent<APIButtonComponent> {
    return {
      type: ComponentType.ActionRow,
      components: buttons.map(({ action, label, style, disabled = false }) => ({
        type: ComponentType.Button,
        custom_id: customId(DIALOG_ROUTE, { user: this.userId, key: this.key, action }),
        label,
        style,
        disabled: disabled || isDisabled,
      })),
    };
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const result = this.#tail.then(work);
    this.#tail = result.catch(ignore);
    return result;
  }
}
