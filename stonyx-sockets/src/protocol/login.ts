// This file describes what the two ends tell each other at login, apart from the app's own login data.
import { isRecord } from '@stonyx/internal';
import { Violation } from './violation.ts';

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
}

function isCount(value: unknown, min: number): value is number {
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

export function readLimits(value: unknown): PeerLimits | undefined {
  if (value === undefined) return undefined;
  const { maxMessageBytes, maxRequestsInFlight } = isRecord(value) ? value : {};
  if (!isCount(maxMessageBytes, MIN_MESSAGE_LIMIT) || !isCount(maxRequestsInFlight, 1)) {
    throw new Violation('invalid limits');
  }
  return { maxMessageBytes, maxRequestsInFlight };
}

export function readAnnouncement(value: unknown): Announcement {
  const { name, labels, handlers, concurrency } = isRecord(value) ? value : {};
  const isList = Array.isArray(handlers) && handlers.length <= MAX_HANDLERS && handlers.every(isName);
  if (!isName(name) || !isLabels(labels) || !isList || !isCount(concurrency, 1)) {
    throw new Violation('invalid worker announcement');
  }
  return { name, labels, handlers, concurrency };
}

/** Checks the list of jobs that a worker still holds from an earlier link. */
export function readHeldJobs(value: unknown = []): { id: string; attempt: number }[] {
  if (!Array.isArray(value) || value.length > MAX_HELD_JOBS) throw new Violation('invalid held jobs');
  return value.map((item: unknown) => {
    const { id, attempt } = isRecord(item) ? item : {};
    if (!isName(id) || !isCount(attempt, 1)) throw new Violation('invalid held jobs');
    return { id, attempt };
  });
}
