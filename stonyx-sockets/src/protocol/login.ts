// This file describes what the two ends tell each other at login, apart from the app's own login data.
import { isRecord } from '@stonyx/internal';
import { closeCodes, Violation } from './violation.ts';

export const AUTH = 'auth';
export const HEARTBEAT = 'heartBeat';

/** The most that a server reads from a connection before it has logged in. */
export const MAX_BYTES_BEFORE_LOGIN = 32_768;
export const MIN_MESSAGE_LIMIT = 1024;
export const MAX_NAME_LENGTH = 100;
export const MAX_LABELS = 64;
const MAX_LABEL_LENGTH = 200;
export const MAX_HANDLERS = 1000;
export const MAX_HELD_JOBS = 256;

/** The limits on what one end accepts. Older releases, which have no requests, send no limits. */
export interface PeerLimits {
  maxMessageBytes: number;
  maxRequestsInFlight: number;
}

export interface Announcement {
  name: string;
  labels: Record<string, string>;
  handlers: string[];
  concurrency: number;
  /** The handlers that have slots of their own, and how many. They use none of `concurrency`. */
  ownSlots?: Record<string, number> | undefined;
}

export function isCount(value: unknown, min: number): value is number {
  return Number.isSafeInteger(value) && (value as number) >= min;
}

function isText(value: unknown, maxLength: number): value is string {
  return typeof value === 'string' && value !== '' && value.length <= maxLength;
}

export function isName(value: unknown): value is string {
  return isText(value, MAX_NAME_LENGTH) && !/\p{Cc}/u.test(value);
}

export function isLabels(value: unknown): value is Record<string, string> {
  if (!isRecord(value)) return false;
  const entries = Object.entries(value);
  return (
    entries.length <= MAX_LABELS &&
    entries.every(([key, text]) => isName(key) && isText(text, MAX_LABEL_LENGTH))
  );
}

export function limitsOf({ maxMessageBytes, maxRequestsInFlight }: PeerLimits): PeerLimits {
  return { maxMessageBytes, maxRequestsInFlight };
}

/**
 * The same login would fail again, so the refusal is final. A close reason holds only 123 bytes, so it names
 * the field and the rule, and never the value.
 */
export function invalidField(field: string, rule: string): Violation {
  return new Violation(`${field} must be ${rule}`, closeCodes.loginRefused);
}

/** Reads an object's fields over their defaults. Many languages write a missing field as null. */
function withDefaults(field: string, value: unknown, defaults: object): Record<string, unknown> {
  if (!isRecord(value)) throw invalidField(field, 'an object');
  const given = Object.entries(value).filter(([, item]) => item !== null && item !== undefined);
  return { ...defaults, ...Object.fromEntries(given) };
}

function readCount(field: string, value: unknown, min: number): number {
  if (!isCount(value, min)) throw invalidField(field, `a whole number of at least ${min}`);
  return value;
}

function readName(field: string, value: unknown): string {
  if (!isName(value)) throw invalidField(field, `one line of 1 to ${MAX_NAME_LENGTH} characters`);
  return value;
}

function readList(field: string, value: unknown, maxLength: number): unknown[] {
  if (Array.isArray(value) && value.length <= maxLength) return value;
  throw invalidField(field, `a list of at most ${maxLength} items`);
}

/** Turns the numbers and booleans among some labels into text, which is how `where` compares them. */
export function labelsAsText(pairs: unknown[][]): unknown {
  return Object.fromEntries(
    pairs.map(([key, value]) => [
      key,
      typeof value === 'number' || typeof value === 'boolean' ? String(value) : value,
    ]),
  );
}

function readLabels(value: unknown): Record<string, string> {
  const labels = labelsAsText(Object.entries(withDefaults('worker.labels', value, {})));
  if (isLabels(labels)) return labels;
  const rule = `at most ${MAX_LABELS} pairs, with names of 1 to ${MAX_NAME_LENGTH} characters and values of 1 to ${MAX_LABEL_LENGTH}`;
  throw invalidField('worker.labels', rule);
}

function readOwnSlots(value: unknown): Record<string, number> {
  const pairs = readList(
    'worker.ownSlots',
    Object.entries(withDefaults('worker.ownSlots', value, {})),
    MAX_HANDLERS,
  );
  return Object.fromEntries(
    (pairs as [string, unknown][]).map(([name, count]) => [
      readName('a key of worker.ownSlots', name),
      readCount('a value of worker.ownSlots', count, 1),
    ]),
  );
}

export function readLimits(value: unknown, defaults: Partial<PeerLimits> = {}): PeerLimits | undefined {
  if (value === undefined || value === null) return undefined;
  const { maxMessageBytes, maxRequestsInFlight } = withDefaults('limits', value, defaults);
  return {
    maxMessageBytes: readCount('limits.maxMessageBytes', maxMessageBytes, MIN_MESSAGE_LIMIT),
    maxRequestsInFlight: readCount('limits.maxRequestsInFlight', maxRequestsInFlight, 1),
  };
}

export function readAnnouncement(value: unknown, defaults: Announcement): Announcement {
  const { name, labels, handlers, concurrency, ownSlots = {} } = withDefaults('worker', value, defaults);
  return {
    name: readName('worker.name', name),
    labels: readLabels(labels),
    handlers: readList('worker.handlers', handlers, MAX_HANDLERS).map((handler, index) =>
      readName(`worker.handlers[${index}]`, handler),
    ),
    concurrency: readCount('worker.concurrency', concurrency, 1),
    ownSlots: readOwnSlots(ownSlots),
  };
}

/** Checks a peer's reference to one attempt at a job. */
export function readAttempt(field: string, value: unknown): { id: string; attempt: number } {
  const { id, attempt } = withDefaults(field, value, {});
  return { id: readName(`${field}.id`, id), attempt: readCount(`${field}.attempt`, attempt, 1) };
}

/** Checks the list of jobs that a worker still holds from an earlier link. */
export function readHeldJobs(
  value: unknown,
): { id: string; attempt: number; running: boolean; handler: string | undefined }[] {
  return readList('held', value ?? [], MAX_HELD_JOBS).map((item, index) => ({
    ...readAttempt(`held[${index}]`, item),
    running: isRecord(item) && item.running === true,
    handler: isRecord(item) && isName(item.handler) ? item.handler : undefined,
  }));
}
