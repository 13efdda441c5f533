import { isRecord } from '@stonyx/internal';
import { ButtonStyle, ComponentType, type APIMessageTopLevelComponent } from 'discord.js';
import { customId } from '../../commands/components/custom-id.ts';
import { asCode } from '../../core/as-code.ts';
import type { Translate } from '../../core/wording.ts';
import type { RelayedJob, Where } from './relayed-job.ts';

export const CANCEL_ROUTE = 'stonyx-cancel/:job/:user';
const BAR_CELLS = 16;

/** A worker reports `{ done, total, label }`, a fraction or a label. */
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

/** Discord shows this as "in 5 minutes" or "2 days ago". */
export function relativeTime(timeMs: number): string {
  return `<t:${Math.floor(timeMs / 1000)}:R>`;
}

/** Names the machine that a job asks for: by its name, or else by its labels. */
export function wantedWorker(where: Where | undefined, t: Translate): string {
  const { name, ...labels } = where ?? {};
  const pairs = Object.entries(labels).map(([key, value]) => `${key}=${value}`);
  if (name !== undefined) return asCode(String(name));
  return pairs.length > 0 ? t('relayWorkerWith', { labels: asCode(pairs.join(' ')) }) : t('relayAnyWorker');
}

export function statusText({ phase, where }: Pick<RelayedJob, 'phase' | 'where'>, t: Translate): string {
  if (phase.name === 'accepted' && phase.isHandedOver) return t('relayRestarting');
  if (phase.name === 'waiting') {
    if (phase.until === undefined) return t('relayQueued', { position: phase.position });
    const until = relativeTime(phase.until);
    if (phase.lostWorker !== undefined)
      return t('relayContactLost', { worker: asCode(phase.lostWorker), until });
    return t('relayWaitingFor', { worker: wantedWorker(where, t), until });
  }
  if (phase.name !== 'running') return t('relayWaiting');
  const { worker, attempt, progress } = phase;
  const key = attempt > 1 ? 'relayRetrying' : 'relayRunning';
  const heading = worker === undefined ? t('relayWorking') : t(key, { worker: asCode(worker), attempt });
  return `${heading}\n${progressLine(progress)}`.trim();
}

export function cancelRows(jobId: string, userId: string, t: Translate): APIMessageTopLevelComponent[] {
  const custom_id = customId(CANCEL_ROUTE, { job: jobId, user: userId });
  const button = {
    type: ComponentType.Button,
    style: ButtonStyle.Secondary,
    label: t('relayCancelButton'),
    custom_id,
  } as const;
  return [{ type: ComponentType.ActionRow, components: [button] }];
}
