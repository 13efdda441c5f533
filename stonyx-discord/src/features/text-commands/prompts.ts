import type { Message } from 'discord.js';
import type { TextBehaviour } from '../../commands/definition/node.ts';
import { Refusal } from '../../core/refusal.ts';
import { asCode } from '../../core/as-code.ts';
import { localized } from '../../core/locales.ts';
import { isAttachment } from '../../options/option-sets.ts';
import type { NamedOption } from '../../options/option.ts';
import { withoutInvisible } from '../../options/plain-text.ts';
import { Problem } from '../../options/problem.ts';
import type { Context } from '../../commands/pipeline/context.ts';
import { foldCase } from '../../options/text/find-command.ts';
import { readAttachments } from '../../options/text/read-arguments.ts';
import { readText } from '../../options/text/read-text.ts';
import { afterMention } from './invocation.ts';

const MAX_OPEN_PROMPTS = 10_000;

type Answer = Message | 'timeout' | 'replaced' | 'closed';

const keyOf = (message: Message): string => `${message.channelId}:${message.author.id}`;

/** Questions that wait for a user's next message. Each user has at most one in a channel. */
export class Prompts {
  readonly #open = new Map<string, (answer: Answer) => void>();
  #isClosed = false;

  /** Whether a question was waiting for this message. */
  answer(message: Message): boolean {
    const settle = this.#open.size > 0 ? this.#open.get(keyOf(message)) : undefined;
    // Without the content intent, only a reply to the bot has any text.
    if (!settle || (message.content === '' && message.attachments.size === 0)) return false;
    settle(message);
    return true;
  }

  /** The user has moved on to another command. */
  abandon(message: Message): void {
    if (this.#open.size > 0) this.#open.get(keyOf(message))?.('replaced');
  }

  close(): void {
    this.#isClosed = true;
    for (const settle of this.#open.values()) settle('closed');
  }

  /** Asks until it has a value. Gives the last `Problem` when the attempts run out. */
  async ask(
    ctx: Context,
    first: Problem,
    option: NamedOption,
    { prompt, promptsForAll }: TextBehaviour,
  ): Promise<unknown> {
    const { builtInText: t, message: command } = ctx;
    if (!command || !(option.prompt ?? promptsForAll) || this.#open.size >= MAX_OPEN_PROMPTS) return first;
    const responder = ctx.services.responders.of(command);
    const question =
      typeof option.prompt === 'string'
        ? option.prompt
        : t('promptQuestion', { name: asCode(localized(option.name, option.nameLocalizations, ctx.locale)) });
    const hint = t('promptHint', {
      seconds: Math.ceil(prompt.timeout / 1000),
      cancel: asCode(t('promptCancelWord')),
    });

    let result: unknown = first;
    let last = command;
    for (let attempt = 0; attempt < prompt.attempts && result instanceof Problem; attempt++) {
      if (this.#isClosed) throw new Refusal(t('restarting'));
      const isSelfEvident = result.key === 'argumentMissing' && typeof option.prompt === 'string';
      const content = [...(isSelfEvident ? [] : [result.describe(t)]), question, `-# ${hint}`].join('\n');
      // It listens first, since an answer can overtake the response to our own request.
      const answered = this.#next(command, prompt.timeout);
      await responder.notify(content, last).catch((error: unknown) => {
        this.abandon(command);
        throw error;
      });

      const answer = await answered;
      if (answer === 'closed') throw new Refusal(t('restarting'));
      if (typeof answer === 'string')
        throw new Refusal(t('promptTimedOut'), { silent: answer === 'replaced' });
      const text = (afterMention(answer) ?? answer.content).trim();
      if (foldCase(withoutInvisible(text)) === foldCase(t('promptCancelWord')))
        throw new Refusal(t('promptCancelled'));
      last = answer;
      result = await (isAttachment(option)
        ? readAttachments(option, [...answer.attachments.values()], ctx)
        : text
          ? readText(option, text, ctx)
          : new Problem('argumentMissing', option));
    }
    return result;
  }

  #next(command: Message, timeoutMs: number): Promise<Answer> {
    const key = keyOf(command);
    this.abandon(command);
    return new Promise(resolve => {
      const settle = (answer: Answer): void => {
        clearTimeout(timer);
        this.#open.delete(key);
        resolve(answer);
      };
      const timer = setTimeout(settle, timeoutMs, 'timeout');
      this.#open.set(key, settle);
    });
  }
}
