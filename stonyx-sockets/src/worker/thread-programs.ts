// A thread in a busy loop never hears its job's signal, so it cannot stop the programs that were given that
// signal. It therefore tells the main thread of each one as it starts.
import type { ChildProcess, SpawnOptions } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';

export interface ProgramReport {
  pid: number;
  /** What stops the program. It is undefined once the program has exited or has been told to. */
  killSignal: NodeJS.Signals | number | undefined;
}

type Spawnable = ChildProcess & { spawn(options: SpawnOptions): unknown };

/** Reports the programs that this thread starts with a job's signal. Call the result to stop watching. */
export function watchPrograms(jobSignal: AbortSignal, report: (program: ProgramReport) => void): () => void {
  const running = new Set<number>();
  const release = (pid: number): void => {
    if (running.delete(pid)) report({ pid, killSignal: undefined });
  };
  // If the thread does hear the signal, Node stops the programs itself.
  jobSignal.addEventListener('abort', () => running.forEach(release));

  const onCreated = (message: unknown): void => {
    const { process: child } = message as { process: Spawnable };
    const spawn = child.spawn.bind(child);
    // Node announces a child before it has a pid, and its "spawn" event may never get a turn to run.
    child.spawn = options => {
      const result = spawn(options);
      const { pid } = child;
      if (pid === undefined || options.signal !== jobSignal) return result;
      running.add(pid);
      report({ pid, killSignal: options.killSignal ?? 'SIGTERM' });
      child.once('exit', () => release(pid));
      return result;
    };
  };
  subscribe('child_process', onCreated);
  return () => void unsubscribe('child_process', onCreated);
}

/** The main thread's list of the programs that one job's thread has yet to stop. */
export class ThreadPrograms {
  readonly #killSignals = new Map<number, NodeJS.Signals | number>();

  update({ pid, killSignal }: ProgramReport): void {
    if (killSignal === undefined) this.#killSignals.delete(pid);
    else this.#killSignals.set(pid, killSignal);
  }

  stopAll(): void {
    for (const [pid, killSignal] of this.#killSignals) {
      try {
        process.kill(pid, killSignal);
      } catch {
        // The program has already ended.
      }
    }
    this.#killSignals.clear();
  }
}
