import { isRecord } from '@stonyx/internal';
import {
  ButtonStyle,
  ComponentType,
  type APIButtonComponent,
  type APIMessageTopLevelComponent,
} from 'discord.js';
import { customId } from '../../commands/components/custom-id.ts';
import { asCode } from '../../core/as-code.ts';
import type { Translate } from '../../core/wording.ts';
import { closeMarkup } from '../../replies/chunk-message.ts';
import {
  hasOutput,
  isHandedOver,
  isRunning,
  openQuestion,
  type Question,
  type RelayedJob,
  type Where,
} from './relayed-job.ts';

export const CANCEL_ROUTE = 'stonyx-cancel/:job/:user';
export const CHOICE_ROUTE = 'stonyx-choice/:job/:user/:question/:index';
const BAR_CELLS = 16;
const BUTTONS_IN_ROW = 5;
const MAX_ROWS = 5;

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

export function statusText(job: RelayedJob, t: Translate): string {
  const { phase, where } = job;
  if (isHandedOver(job)) return t('relayRestarting');
  if (phase.name === 'waiting') {
    if (phase.until === undefined) return t('relayQueued', { position: phase.position });
    const until = relativeTime(phase.until);
    if (phase.lostWorker !== undefined)
      return t('relayContactLost', { worker: asCode(phase.lostWorker), until });
    return t('relayWaitingFor', { worker: wantedWorker(where, t), until });
  }
  // A question or growing output shows by itself that the job is running.
  if (openQuestion(job)) return '';
  if (hasOutput(job)) return isRunning(phase) ? progressLine(phase.progress) : '';
  if (!isRunning(phase)) return t('relayWaiting');
  const { worker, attempt, progress } = phase;
  const key = attempt > 1 ? 'relayRetrying' : 'relayRunning';
  const heading = worker === undefined ? t('relayWorking') : t(key, { worker: asCode(worker), attempt });
  return `${heading}\n${progressLine(progress)}`.trim();
}

export function questionText({ text, until }: Question, t: Translate): string {
  return `${closeMarkup(text)}\n${t('relayQuestionEnds', { until: relativeTime(until) })}`.trim();
}

export function cancelButtonOf(job: RelayedJob, user: string, t: Translate): APIButtonComponent {
  return {
    type: ComponentType.Button,
    style: ButtonStyle.Secondary,
    label: t(hasOutput(job) ? 'relayStopButton' : 'relayCancelButton'),
    custom_id: customId(CANCEL_ROUTE, { job: job.jobId, user }),
  };
}

export function choiceButtons({ jobId }: RelayedJob, question: Question, user: string): APIButtonComponent[] {
  return question.labels.map((label, index) => ({
    type: ComponentType.Button,
    style: ButtonStyle.Primary,
    label,
    custom_id: customId(CHOICE_ROUTE, { job: jobId, user, question: question.key, index }),
  }));
}

/** Fills rows in order. What does not fit in a message is left out. */
export function inRows(buttons: APIButtonComponent[]): APIMessageTopLevelComponent[] {
  const length = Math.min(MAX_ROWS, Math.ceil(buttons.length / BUTTONS_IN_ROW));
  return Array.from({ length }, (_, row) => ({
    type: ComponentType.ActionRow,
    components: buttons.slice(row * BUTTONS_IN_ROW, (row + 1) * BUTTONS_IN_ROW),
  }));
}
