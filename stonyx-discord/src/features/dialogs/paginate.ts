import { ignore } from '@stonyx/internal';
import { ButtonStyle } from 'discord.js';
import type { Translate } from '../../core/wording.ts';
import type { ReplyOptions } from '../../replies/content.ts';
import { usesLayoutComponents } from '../../replies/writer/reply-value.ts';
import { cannotAsk, checkTimeout, Dialog, type Button, type Caller, type View } from './dialog.ts';
import { MAX_BYTES } from './dialogs.ts';
import type { PaginateOptions } from './options.ts';
import { sizeOf, splitPage, toMessage, type Body, type Page } from './pages.ts';

const DEFAULT_TIMEOUT_MS = 5 * 60_000;
const MAX_PAGES = 1000;
const MAX_OWN_BYTES = MAX_BYTES / 4;
/** With more pages than this, there are buttons for the first and the last. */
const FEW_PAGES = 5;

/** Each button names the page that it leads to, so a double click turns one page. */
function buttonsAt(index: number, count: number, t: Translate): Button[] {
  const button = (name: string, label: string, to: number): Button => ({
    action: `${name}-${to}`,
    label,
    style: ButtonStyle.Secondary,
    disabled: to === index || to < 0 || to >= count,
  });
  const near = [
    button('previous', t('helpPrevious'), Math.max(index - 1, 0)),
    button('here', `${index + 1} / ${count}`, index),
    button('next', t('helpNext'), index + 1),
  ];
  return count > FEW_PAGES ? [button('first', '«', 0), ...near, button('last', '»', count - 1)] : near;
}

function readPages(ctx: Caller, pages: unknown): { split: Body[][]; isPrivate: true | undefined } {
  if (!Array.isArray(pages))
    throw cannotAsk(ctx, 'called paginate() without a list.', 'Pass an array of pages.');
  const messages = pages.map((page: unknown, index) => {
    const message = toMessage(page);
    if (message) return message;
    throw cannotAsk(ctx, `cannot show page ${index + 1}.`, "Give text, an embed, or a message's options.");
  });
  if (new Set(messages.map(({ body }) => usesLayoutComponents(body))).size > 1)
    throw cannotAsk(ctx, 'mixes Components V2 with other pages.', 'Use them on every page or on none.');
  return {
    split: messages.map(({ body }) => splitPage(body)),
    // All pages share one message, so one private page makes them all private.
    isPrivate: messages.some(({ ephemeral }) => ephemeral) || undefined,
  };
}

/** `send` makes the responder's call that shows the first page. */
export function paginate(
  ctx: Caller,
  given: readonly Page[],
  { timeout = DEFAULT_TIMEOUT_MS, page = 1, ephemeral: asked }: PaginateOptions = {},
  send = (content: ReplyOptions): Promise<void> => ctx.reply(content),
): Promise<void> {
  const { responder, builtInText: t } = ctx;
  const timeoutMs = checkTimeout(ctx, timeout);
  const { split, isPrivate } = readPages(ctx, given);
  const ephemeral = isPrivate ?? asked;
  const pages = split.flat();
  if (pages.length <= 1) return send({ ...(pages[0] ?? { content: t('pagesEmpty') }), ephemeral });
  const size = sizeOf(pages);
  if (pages.length > MAX_PAGES || size > MAX_OWN_BYTES)
    throw cannotAsk(
      ctx,
      `has ${pages.length} pages of ${size} bytes together.`,
      `Keep within ${MAX_PAGES} pages and 16 MiB.`,
    );

  const viewAt = (wanted: number): View => {
    const index = Math.min(Math.max(wanted || 0, 0), pages.length - 1);
    return { body: pages[index] ?? {}, buttons: buttonsAt(index, pages.length, t) };
  };
  const dialog = new Dialog(ctx, {
    view: viewAt(split.slice(0, Math.max(page - 1, 0)).flat().length),
    timeoutMs,
    size,
    onClick: (action, self, click) => self.show(viewAt(Number(action.split('-')[1])), click),
  });
  const opened = dialog.open(first => responder.writerOf(send({ ...first, ephemeral }), true));
  ctx.services.dialogs.add(dialog);
  // As with a reply, a caller need not await it. The responder logs a failure.
  opened.catch(ignore);
  return opened;
}
