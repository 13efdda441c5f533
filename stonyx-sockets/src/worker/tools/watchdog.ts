import { spawn } from 'node:child_process';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import type { Logger } from '@stonyx/internal';

const IDLE_MS = 60_000;

/**
 * A small process that ends the worker's programs if the worker dies first, even by SIGKILL. It starts with
 * the first program, and leaves after a minute with none. Windows has none. There a program ends with the Node
 * process that started it, which leaves taskkill no way to find what that program started.
 */
export class Watchdog {
  #stdin: Writable | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  readonly #programs = new Set<number>();
  readonly #log: Logger;

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Watches a program that was started with `detached`. Call the result when its whole tree has ended. */
  watch(pid: number): () => void {
    if (process.platform === 'win32') return () => {};
    clearTimeout(this.#idleTimer);
    this.#programs.add(pid);
    if (this.#stdin) this.#stdin.write(`+${pid}\n`);
    else this.#start();
    return () => {
      if (!this.#programs.delete(pid)) return;
      this.#stdin?.write(`-${pid}\n`);
      if (this.#programs.size === 0) this.#idleTimer = setTimeout(() => this.stop(), IDLE_MS).unref();
    };
  }

  /** Lets the process go. It first ends any program that it still watches. */
  stop(): void {
    clearTimeout(this.#idleTimer);
    this.#stdin?.end();
    this.#stdin = undefined;
  }

  #start(): void {
    const warn = (error: unknown): void =>
      this.#log.error('The watchdog did not start, so programs would outlive a killed worker.', error);
    try {
      const child = spawn(process.execPath, [fileURLToPath(import.meta.resolve('#watchdog-entry'))], {
        // A signal for the worker's process group must not reach it.
        detached: true,
        stdio: ['pipe', 'ignore', 'ignore'],
        cwd: '/',
        env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
      });
      const forget = (): void => {
        if (this.#stdin === child.stdin) this.#stdin = undefined;
      };
      child.on('error', warn).on('close', forget).unref();
      this.#stdin = child.stdin.on('error', forget);
      for (const pid of this.#programs) child.stdin.write(`+${pid}\n`);
    } catch (error) {
      warn(error);
    }
  }
}
