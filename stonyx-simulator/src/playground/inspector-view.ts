import { isRecord, type CommandStep } from '@stonyx/internal';
import { InteractionResponseType } from 'discord-api-types/v10';
import { jobStateOf } from '../app/activity.ts';
import { outcomeOf, stepVerdict } from '../app/outcomes.ts';
import type { Supervisor } from '../app/supervisor.ts';
import { withNames } from '../dev/people.ts';
import type { Exchange } from '../interactions/exchange.ts';
import type { RecordedRequest } from '../rest/traffic.ts';
import type { Simulator } from '../simulator.ts';
import { timeOf } from '../world/snowflakes.ts';
import type { JobView, TraceRow, TraceView, View, WorkerView } from './view.ts';

const JOBS_SHOWN = 20;
const LINES_SHOWN = 200;
const ROWS_SHOWN = 60;
const CALLBACK_NAMES = new Map([
  [InteractionResponseType.ChannelMessageWithSource, 'reply'],
  [InteractionResponseType.DeferredChannelMessageWithSource, 'deferred reply'],
  [InteractionResponseType.DeferredMessageUpdate, 'deferred update'],
  [InteractionResponseType.UpdateMessage, 'update'],
  [InteractionResponseType.Modal, 'modal'],
]);

function fractionOf(progress: unknown): number | undefined {
  const fraction = isRecord(progress) ? Number(progress.done) / Number(progress.total) : progress;
  return typeof fraction === 'number' && fraction >= 0 && fraction <= 1 ? fraction : undefined;
}

function workerViews({ workers: processes, activity }: Supervisor): WorkerView[] {
  const running = [...activity.jobs.values()].filter(job => job.state === 'running');
  const known = new Map(activity.knownWorkers.map(worker => [worker.name, worker]));
  return [...new Set([...processes.keys(), ...known.keys()])].map(name => {
    const child = processes.get(name);
    const member = known.get(name);
    const linkState = activity.workers.get(name)?.state ?? (child ? 'starting' : 'offline');
    const state = child?.ending ? 'offline' : child?.isStopping ? 'draining' : linkState;
    return {
      name,
      state,
      isOurs: child !== undefined,
      login: member?.login,
      lastSeen: member?.lastSeen,
      labels: member?.labels ?? {},
      handlers: member?.handlers.filter(handler => handler !== 'auth') ?? [],
      resting: (state !== 'offline' && member?.resting) || [],
      running: running.filter(job => job.worker === name).length,
      concurrency: member?.concurrency ?? 0,
    };
  });
}

function requestRow(exchange: Exchange, request: RecordedRequest): TraceRow {
  const { method, path, status, body, response, files } = request;
  const hasFailed = status !== undefined && status >= 400;
  const last = path.slice(path.lastIndexOf('/') + 1);
  const target = last === exchange.token ? 'follow-up' : /^\d+$/.test(last) ? 'message' : last;
  const callback =
    target === 'callback' && isRecord(body) ? CALLBACK_NAMES.get(Number(body.type)) : undefined;
  return {
    atMs: request.time - timeOf(exchange.id),
    kind: 'rest',
    name: `${method} ${target}`,
    status: hasFailed ? 'failed' : 'ok',
    detail: [status, callback, ...files.map(file => file.name), hasFailed && JSON.stringify(response)]
      .filter(Boolean)
      .join(' · '),
  };
}

function foldRepeats(rows: TraceRow[]): TraceRow[] {
  const folded: TraceRow[] = [];
  for (const row of rows) {
    const last = folded.at(-1);
    if (row.kind === 'rest' && last?.name === row.name && last.detail === row.detail)
      last.times = (last.times ?? 1) + 1;
    else folded.push(row);
  }
  return folded;
}

function statusOf(exchange: Exchange, steps: CommandStep[], bot: Supervisor['bot']): TraceView['status'] {
  if (exchange.msToAcknowledge < 0) return 'failed';
  const wasAnswered = exchange.callback !== undefined || exchange.history.length > 0;
  const isOrphaned = !bot || bot.ending !== undefined || bot.startedAt > timeOf(exchange.id);
  return outcomeOf(steps) ?? (steps.length === 0 && wasAnswered ? 'ok' : isOrphaned ? 'failed' : 'running');
}

function traceView(exchange: Exchange, steps: CommandStep[], bot: Supervisor['bot']): TraceView {
  const rows = [
    ...steps.map((each): TraceRow => ({
      atMs: each.elapsedMs,
      kind: 'step',
      name: each.step,
      status: stepVerdict(each),
      // The step that failed already shows the reason, so the last row does not repeat it.
      detail: each.step === 'done' ? undefined : each.detail,
    })),
    ...exchange.requests.map(request => requestRow(exchange, request)),
  ];
  const isEnd = (row: TraceRow): number => Number(row.kind === 'step' && row.name === 'done');
  rows.sort((a, b) => isEnd(a) - isEnd(b) || a.atMs - b.atMs);
  // Steps and requests are timed by different processes, so the last row takes the latest time of all.
  const last = rows.at(-1);
  if (last) last.atMs = Math.max(...rows.map(row => row.atMs));
  const shown = foldRepeats(rows).slice(0, ROWS_SHOWN);
  return {
    id: exchange.id,
    label: exchange.label,
    user: exchange.user.name,
    status: statusOf(exchange, steps, bot),
    rows: shown,
  };
}

export function inspectorView(
  simulator: Simulator,
  supervisor: Supervisor,
  exchanges: readonly Exchange[],
): Pick<View, 'workers' | 'jobs' | 'traces' | 'log'> {
  const { jobs, steps, lines } = supervisor.activity;
  return {
    workers: supervisor.foreignBot ? undefined : workerViews(supervisor),
    jobs: [...jobs.values()]
      .slice(-JOBS_SHOWN)
      .map((job): JobView => {
        const state = jobStateOf(job);
        const errorCode = state === 'failed' ? job.errorCode : undefined;
        return { ...job, state, errorCode, progress: fractionOf(job.progress) };
      })
      .reverse(),
    traces: exchanges
      .filter(
        exchange => exchange.token !== undefined || steps.has(exchange.id) || exchange.requests.length > 0,
      )
      .map(exchange => traceView(exchange, steps.get(exchange.id) ?? [], supervisor.bot))
      .map(trace => ({ ...trace, label: withNames(simulator, trace.label) }))
      .reverse(),
    log: lines.slice(-LINES_SHOWN),
  };
}
