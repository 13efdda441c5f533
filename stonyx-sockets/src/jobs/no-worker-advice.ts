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

function generalAdvice({ name, where = {} }: Demand, online: WorkerProfile[]): string {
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

/** A token fixes the handlers and labels, so nothing that is done on that worker's machine alone can help. */
function grantAdvice({ name, where = {} }: Demand, online: WorkerProfile[]): string | undefined {
  const lent = online.filter(
    worker => worker.login === 'token' && (where.name === undefined || String(where.name) === worker.name),
  );
  const worker = lent.find(each => each.handlers.includes(name)) ?? lent[0];
  if (!worker) return undefined;
  const shown = printable(worker.name);
  return worker.handlers.includes(name)
    ? `A token fixes its worker's labels: change them with "stonyx worker:grant ${shown} --labels".`
    : `A worker with a token runs only what is granted and packed: see "stonyx worker:list", then use "stonyx worker:grant ${shown} --handlers" and "stonyx worker:pack".`;
}

/** What to do about a job that none of the online workers can take. */
export function noWorkerAdvice(demand: Demand, online: WorkerProfile[]): string {
  return [generalAdvice(demand, online), grantAdvice(demand, online)].filter(Boolean).join(' ');
}
