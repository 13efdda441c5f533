import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { isRecord, MAX_TIMER_MS } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { isCount } from '../protocol/login.ts';
import { liveTermsOf } from '../requests/live/terms.ts';
import type { OptionKinds } from './option-warnings.ts';
import type { DispatchOptions, GatherOptions, GatherOrder, JobOrder, Where } from './types.ts';

const MAX_ATTEMPTS = 100;

export const GATHER_OPTIONS: OptionKinds = {
  where: 'checked',
  timeout: 'checked',
  signal: 'checked',
} satisfies Record<keyof GatherOptions, OptionKinds[string]>;

export const DISPATCH_OPTIONS: OptionKinds = {
  where: 'checked',
  timeout: 'checked',
  signal: 'checked',
  attempts: 'checked',
  attemptTimeout: 'checked',
  owner: 'checked',
  keep: 'checked',
  waitForWorker: 'checked',
  onWaiting: 'function',
  onQueued: 'function',
  onStart: 'function',
  onProgress: 'function',
  onOutput: 'function',
  onAsk: 'function',
  maxFileBytes: 'checked',
  id: 'private',
} satisfies Record<keyof DispatchOptions | 'id', OptionKinds[string]>;

function invalid(what: string, expected: string): SocketError {
  return new SocketError('INVALID_ARGUMENT', {
    problem: `A job's ${what} is not valid.`,
    fix: `Pass ${expected}.`,
  });
}

function checkName(name: unknown): string {
  if (typeof name === 'string' && name) return name;
  throw invalid('name', "the handler's name as text");
}

function checkTime(what: string, value: unknown): number {
  if (typeof value === 'number' && value > 0 && value <= MAX_TIMER_MS) return Math.ceil(value);
  throw invalid(what, `milliseconds from 1 to ${MAX_TIMER_MS}`);
}

/** An undefined label is refused: dropping it would send the job to workers that the caller meant to exclude. */
function checkWhere(where: unknown): Where | undefined {
  if (where === undefined) return undefined;
  const isLabel = (value: unknown): boolean => ['string', 'number', 'boolean'].includes(typeof value);
  if (isRecord(where) && Object.values(where).every(isLabel)) return { ...where } as Where;
  throw invalid('"where"', 'labels with text, number or boolean values, such as { gpu: true }');
}

function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  if (!(signal instanceof AbortSignal)) throw invalid('signal', 'an AbortSignal, such as controller.signal');
  // Many waiting jobs may share one signal, so Node's warning about too many listeners is turned off.
  setMaxListeners(0, signal);
  return signal;
}

function callable<Callback>(callback: Callback): Callback | undefined {
  return typeof callback === 'function' ? callback : undefined;
}

export function checkGather(
  name: unknown,
  data: unknown,
  options: GatherOptions,
  defaultTimeout: number,
): GatherOrder {
  const { where, timeout = defaultTimeout, signal } = options;
  return {
    name: checkName(name),
    data,
    where: checkWhere(where),
    timeout: checkTime('timeout', timeout),
    signal: checkSignal(signal),
  };
}

export function checkDispatch(
  name: unknown,
  data: unknown,
  options: DispatchOptions & { id?: string },
  defaultTimeout: number,
): JobOrder {
  const {
    attempts = 1,
    attemptTimeout,
    timeout = defaultTimeout,
    owner,
    keep = false,
    waitForWorker = 0,
    maxFileBytes,
  } = options;
  if (!Number.isInteger(attempts) || attempts < 1 || attempts > MAX_ATTEMPTS) {
    throw invalid('number of attempts', `a whole number from 1 to ${MAX_ATTEMPTS}`);
  }
  if (owner !== undefined && typeof owner !== 'string') throw invalid('owner', "text, such as a user's id");
  if (typeof keep !== 'boolean') throw invalid('"keep"', 'true or false');
  if (maxFileBytes !== undefined && !isCount(maxFileBytes, 0))
    throw invalid('maxFileBytes', 'a whole number of bytes');
  return {
    id: options.id ?? randomUUID(),
    name: checkName(name),
    data,
    where: checkWhere(options.where),
    owner,
    attempts,
    attemptTimeout: attemptTimeout === undefined ? undefined : checkTime('attemptTimeout', attemptTimeout),
    timeout: checkTime('timeout', timeout),
    waitForWorker: waitForWorker === 0 ? 0 : checkTime('waitForWorker', waitForWorker),
    keep,
    live: liveTermsOf(options, maxFileBytes),
    isStored: keep && options.id !== undefined,
    signal: checkSignal(options.signal),
    onWaiting: callable(options.onWaiting),
    onQueued: callable(options.onQueued),
    onStart: callable(options.onStart),
    onProgress: callable(options.onProgress),
    onOutput: callable(options.onOutput),
    onAsk: callable(options.onAsk),
  };
}
