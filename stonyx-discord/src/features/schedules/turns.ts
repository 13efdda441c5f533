/**
 * `taken`: another process has dealt with that time. `busy`: this process's last run has not ended, so the time is
 * skipped. `wait`: the last run is another process's, so ask again.
 */
export type Claim = 'granted' | 'taken' | 'busy' | 'wait';

export interface Turn {
  name: string;
  /** The time that has come. */
  due: number;
  /** A claim covers every time up to this one. */
  now: number;
  isRunningHere: boolean;
}

/** Decides which process runs a schedule at one of its times, and whose clock counts. */
export interface Turns {
  now(): number;
  /** It rejects if it cannot tell, and may then be asked again. */
  claim(turn: Turn): Promise<Claim>;
  /** Says that the run for this turn has ended. */
  release(turn: Turn): void;
  close(): Promise<void>;
}

/** For a bot that is one process. */
export const ownTurns: Turns = {
  now: () => Date.now(),
  claim: async ({ isRunningHere }) => (isRunningHere ? 'busy' : 'granted'),
  release() {},
  async close() {},
};

/** Without Redis, processes that split the shards cannot take turns, so the one with shard 0 runs every schedule. */
export function turnsFor(
  config: { runSchedules?: boolean | undefined; shards?: number[] | undefined },
  shared: { openTurns(): Promise<Turns> } | undefined,
): (() => Promise<Turns>) | undefined {
  const { runSchedules = process.env.NODE_ENV !== 'test', shards = [] } = config;
  if (!runSchedules) return undefined;
  if (shared) return () => shared.openTurns();
  return shards.length === 0 || shards.includes(0) ? async () => ownTurns : undefined;
}
