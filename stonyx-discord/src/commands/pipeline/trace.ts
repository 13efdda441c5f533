import { diagnostics, type CommandStep } from '@stonyx/internal';
import type { Context } from './context.ts';

export function trace(
  ctx: Context,
  step: CommandStep['step'],
  status: CommandStep['status'] = 'ok',
  detail?: string,
): void {
  if (!diagnostics.command.hasSubscribers) return;
  const elapsedMs = ctx.interaction?.isAutocomplete() ? 0 : performance.now() - ctx.responder.receivedAt;
  diagnostics.command.publish({ sourceId: ctx.source.id, step, status, detail, elapsedMs });
}
