import type { Where, WorkerInfo, WorkerOutcome } from './types.ts';

/** Says which workers may run a job. Jobs with the same demand share a queue. */
export interface Demand {
  name: string;
  where?: Where | undefined;
}

export function demandKey({ name, where }: Demand): string {
  if (!where) return `:${name}`;
  const labels = Object.keys(where)
    .sort()
    .map(key => [key, String(where[key])]);
  return `${JSON.stringify(labels)}:${name}`;
}

export function canServe(
  worker: Omit<WorkerInfo, 'running' | 'login'>,
  { name, where = {} }: Demand,
): boolean {
  const labelOf = (key: string): string | undefined => (key === 'name' ? worker.name : worker.labels[key]);
  return (
    !worker.draining &&
    worker.handlers.includes(name) &&
    Object.entries(where).every(([key, value]) => labelOf(key) === String(value))
  );
}

/** Sorts by worker name, with numbers compared by value, so that worker-2 comes before worker-10. */
export function sortByWorker<Item extends WorkerInfo | WorkerOutcome>(items: Item[]): Item[] {
  const nameOf = (item: WorkerInfo | WorkerOutcome): string => ('worker' in item ? item.worker : item.name);
  return items.sort((a, b) => nameOf(a).localeCompare(nameOf(b), 'en', { numeric: true }));
}
