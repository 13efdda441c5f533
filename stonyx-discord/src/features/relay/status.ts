import { isRecord } from '@stonyx/internal';
import { ButtonStyle, ComponentType, type APIMessageTopLevelComponent } from 'discord.js';
import { customId } from '../../commands/components/custom-id.ts';
import { asCode } from '../../core/as-code.ts';
import type { Translate } from '../../core/wording.ts';
import type { OwedAnswer } from './ledger.ts';

export const CANCEL_ROUTE = 'stonyx-cancel/:job/:user';
const BAR_CELLS = 16;

export interface JobStatus {
  position?: number;
  start?: { worker: string; attempt: number };
  /** From the worker: `{ done, total, label }`, a fraction or a label. */
  progress?: unknown;
}

function progressLine(progress: unknown): string {
  const {
    done,
    total = 1,
    label,
  } = isRecord(progress) ? progress : { done: progress, total: 1, label: progress };
  const fraction =
    typeof done === 'number' && typeof total === 'number' ? Math.min(1, Math.max(0, done / total)) : NaN;
  const filled = Math.floor(fraction * BAR_CELLS);
  const bar = Number.isNaN(fraction)
    ? ''
    : `${'█'.repeat(filled)}${'░'.repeat(BAR_CELLS - filled)} ${Math.floor(fraction * 100)}%`;
  return [bar, typeof label === 'string' && label.trim() ? asCode(label, 100) : ''].filter(Boolean).join(' ');
}

export function statusText({ position, start, progress }: JobStatus, t: Translate): string {
  let heading = position === undefined ? t('relayWaiting') : t('relayQueued', { position });
  if (start)
    heading = t(start.attempt > 1 ? 'relayRetrying' : 'relayRunning', {
      worker: asCode(start.worker),
      attempt: start.attempt,
    });
  else if (progress !== undefined) heading = t('relayWorking');
  return `${heading}\n${progressLine(progress)}`.trim();
}

export function statusComponents(
  { jobId, address, cancellable }: OwedAnswer,
  t: Translate,
): APIMessageTopLevelComponent[] {
  if (!cancellable) return [];
  const custom_id = customId(CANCEL_ROUTE, { job: jobId, user: address.userId });
  const button = {
    type: ComponentType.Button,
    style: ButtonStyle.Secondary,
    label: t('relayCancelButton'),
    custom_id,
  } as const;
  return [{ type: ComponentType.ActionRow, components: [button] }];
}
