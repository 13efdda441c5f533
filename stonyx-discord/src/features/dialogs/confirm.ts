import { ButtonStyle } from 'discord.js';
import type { ReplyContent } from '../../replies/content.ts';
import { cannotAsk, checkTimeout, Dialog, type Button, type Caller } from './dialog.ts';
import type { ConfirmOptions } from './options.ts';
import { sizeOf, splitPage, toMessage } from './pages.ts';

const DEFAULT_TIMEOUT_MS = 60_000;

export async function confirm(
  ctx: Caller,
  question: ReplyContent,
  options: ConfirmOptions = {},
): Promise<boolean> {
  const { responder, builtInText: t } = ctx;
  const { timeout = DEFAULT_TIMEOUT_MS, yes = t('confirmYes'), no = t('confirmNo') } = options;
  const message = toMessage(question);
  if (!message || splitPage(message.body).length === 0)
    throw cannotAsk(ctx, 'called confirm() with no question.', "Pass text, or a message's options.");

  const { body, ephemeral } = message;
  const buttons: Button[] = [
    { action: 'yes', label: yes, style: ButtonStyle.Primary },
    { action: 'no', label: no, style: ButtonStyle.Secondary },
  ];
  let isConfirmed = false;
  const dialog = new Dialog(ctx, {
    view: { body, buttons },
    timeoutMs: checkTimeout(ctx, timeout),
    size: sizeOf([body]),
    onClick(action, self, click) {
      isConfirmed = action === 'yes';
      return self.end(click);
    },
  });
  const opened = dialog.open(first => responder.writerOf(responder.reply({ ...first, ephemeral }), false));
  ctx.services.dialogs.add(dialog);
  await opened;
  await dialog.finished;
  return isConfirmed;
}
