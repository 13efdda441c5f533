import { didYouMean, printable } from '@stonyx/internal';
import type { Demand } from './matching.ts';
import type { Where, WorkerProfile } from './types.ts';

const MAX_LISTED = 5;

function listSome<Item>(items: Item[], describe: (item: Item) => string): string {
  const more = items.length > MAX_LISTED ? ` and ${items.length - MAX_LISTED} more` : '';
  return items.slice(0, MAX_LISTED).map(describe).join(', ') + more;
}

export function describeLabels(labels: Where): string {
  return printable(
    Object.entries(labels)
      .map(([key, value]) => `${key}=${value}`)
      .join(', '),
  );
}

function describeWorker({ name, labels }: WorkerProfile): string {
  return `"${printable(name)}" (${describeLabels(labels) || 'no labels'})`;
}

/** What to do about a job that none of the online workers can take. */
export function noWorkerAdvice({ name, where = {} }: Demand, online: WorkerProfile[]): string {
  const withHandler = online.filter(worker => worker.handlers.includes(name));
  if (withHandler.length > 0 && Object.keys(where).length > 0)
    return `It is on ${listSome(withHandler, describeWorker)}. Change "where", or start a worker with "stonyx worker --labels".`;

  const start = 'Start one with "stonyx worker", and check that it has that file with a client() method.';
  const handlers = [...new Set(online.flatMap(worker => worker.handlers))].sort();
  if (withHandler.length > 0 || handlers.length === 0) return start;
  const suggestion = didYouMean(name, handlers);
  if (suggestion) return printable(suggestion);
  return `The online workers have ${listSome(handlers, handler => `"${printable(handler)}"`)}. ${start}`;
}
