import { spawn, type ChildProcess } from 'node:child_process';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { isRecord, messageOf } from '@stonyx/internal';
import { realTimers } from '../world/waits.ts';
import { PROBE_VARIABLE, type ProbeReport, type ProbeStart, type ProbeSync } from './probe-messages.ts';

export interface Launch {
  /** The script that Node runs, and its arguments. */
  args: string[];
  env: NodeJS.ProcessEnv;
}

export interface ProcessOptions extends Launch {
  cwd: string;
  clockOffset: number;
  /** Lets the parent exit while this process runs. */
  unref: boolean;
  onLine: (line: string) => void;
  onReport: (report: ProbeReport) => void;
}

const HAS_PROCESS_GROUPS = process.platform !== 'win32';
const MAX_LINE_LENGTH = 16_384;
const LAST_OUTPUT_MS = 1000;

export function stonyxCli(): string {
  return join(dirname(createRequire(import.meta.url).resolve('stonyx/package.json')), 'bin', 'stonyx.js');
}

function readLines(stream: Socket, onLine: (line: string) => void): void {
  let partial = '';
  stream.setEncoding('utf8').on('data', (text: string) => {
    const lines = (partial + text).split(/\r?\n/);
    partial = lines.pop() ?? '';
    if (partial.length > MAX_LINE_LENGTH) {
      lines.push(partial);
      partial = '';
    }
    for (const line of lines) onLine(line.slice(0, MAX_LINE_LENGTH));
  });
  stream.on('end', () => partial && onLine(partial));
}

/** One run of the `stonyx` command or of a foreign bot's launcher, with the probe in it. */
export class AppProcess {
  /** Resolves with how it ended, such as "exit code 1", once its output has been read. */
  readonly ended: Promise<string>;
  /** Set when `ended` resolves. */
  ending: string | undefined;
  readonly startedAt = Date.now();
  hasBooted = false;
  /** Whether it was told to end. */
  isStopping = false;
  readonly #child: ChildProcess;
  readonly #syncs = new Map<number, (failure: string | undefined) => void>();
  #lastSync = 0;
  #hasExited = false;

  constructor({ args, cwd, env, clockOffset, unref, onLine, onReport }: ProcessOptions) {
    const start: ProbeStart = { parentPid: process.pid, clockOffset };
    // The child gets a process group of its own, so that Ctrl-C reaches only the parent, which then stops things in order.
    const child = spawn(
      process.execPath,
      ['--import', new URL('./probe.js', import.meta.url).href, ...args],
      {
        cwd,
        env: { ...env, [PROBE_VARIABLE]: JSON.stringify(start) },
        stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
        detached: HAS_PROCESS_GROUPS,
      },
    );
    this.#child = child;
    const streams = [child.stdout, child.stderr] as Socket[];
    for (const stream of streams) readLines(stream, onLine);
    if (unref) for (const handle of [child, child.channel, ...streams]) handle?.unref();

    child.on('message', (message: unknown) => {
      if (!isRecord(message) || message.fromProbe !== true) return;
      const report = message as ProbeReport;
      this.hasBooted ||= report.topic === 'module' && report.change.module === 'host';
      if (report.topic === 'synced') this.#syncs.get(report.change.sync)?.(report.change.failure);
      else onReport(report);
    });
    const killNow = (): void => this.#kill();
    process.on('exit', killNow);
    this.ended = this.#waitForEnd().then(ending => {
      process.off('exit', killNow);
      for (const stream of streams) stream.destroy();
      for (const resolve of this.#syncs.values()) resolve(`The process ended with ${ending}.`);
      return (this.ending = ending);
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /**
   * Sets the process's clock, and resolves once its earlier reports have all arrived. With `schedule`, it runs
   * that first, and gives the reason if it failed.
   */
  async sync(clockOffset: number, schedule?: string): Promise<string | undefined> {
    if (this.ending !== undefined) return `The process ended with ${this.ending}.`;
    const message: ProbeSync = { sync: ++this.#lastSync, clockOffset, schedule };
    const failure = await new Promise<string | undefined>(resolve => {
      this.#syncs.set(message.sync, resolve);
      this.#child.send(message, () => {});
    });
    this.#syncs.delete(message.sync);
    return failure;
  }

  /** Asks it to end, and kills it after `graceMs`. */
  async stop(graceMs: number): Promise<void> {
    this.isStopping = true;
    this.#child.ref();
    if (graceMs > 0) this.#child.kill('SIGTERM');
    const timer = realTimers.setTimeout(() => this.#kill(), graceMs);
    await this.ended;
    realTimers.clearTimeout(timer);
  }

  #kill(): void {
    const { pid } = this.#child;
    if (pid === undefined || this.#hasExited) return;
    try {
      process.kill(HAS_PROCESS_GROUPS ? -pid : pid, 'SIGKILL');
    } catch {
      // The process and its children have already ended.
    }
  }

  #waitForEnd(): Promise<string> {
    return new Promise(resolve => {
      this.#child.on('error', error => resolve(messageOf(error)));
      this.#child.once('exit', (code, signal) => {
        // Programs that the process started must not outlive it.
        if (HAS_PROCESS_GROUPS) this.#kill();
        this.#hasExited = true;
        const done = (): void => {
          realTimers.clearTimeout(timer);
          resolve(signal ?? `exit code ${code}`);
        };
        const timer = realTimers.setTimeout(done, LAST_OUTPUT_MS);
        this.#child.once('close', done);
      });
    });
  }
}
