interface WorkerSlots {
  concurrency: number;
  ownSlots?: Record<string, number> | undefined;
}

/** The number of jobs that a worker can run at once, of all its handlers together. */
export function totalSlots({ concurrency, ownSlots = {} }: WorkerSlots): number {
  return Object.values(ownSlots).reduce((sum, slots) => sum + slots, concurrency);
}
