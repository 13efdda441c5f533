import type { CommandStep, JobChange, ModuleChange, WorkerChange } from '@stonyx/internal';

/** What the probe in an app's process tells its parent. `fromProbe` sets these apart from the app's own messages. */
export type ProbeReport = { fromProbe: true } & (
  | { topic: 'command'; change: CommandStep }
  | { topic: 'job'; change: JobChange }
  | { topic: 'worker'; change: WorkerChange }
  | { topic: 'module'; change: ModuleChange }
  | { topic: 'synced'; change: { sync: number; failure?: string | undefined } }
);

/** Sets the clock. The answer, `synced`, follows every report made before it. */
export interface ProbeSync {
  sync: number;
  clockOffset: number;
  /** A schedule to run before the answer, which has `failure` if that went wrong. */
  schedule?: string | undefined;
}

/** Holds the probe's `ProbeStart`, as JSON. */
export const PROBE_VARIABLE = 'STONYX_PROBE';

export interface ProbeStart {
  parentPid: number;
  clockOffset: number;
  /** Replaces the IPC channel in a process that the app forked, where that channel is the app's. */
  pipe?: number;
}
