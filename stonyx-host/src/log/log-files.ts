import { appendFile, mkdir, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { MAX_WAITING_TEXT } from './output.ts';

export function logFileName(template: string, type: string): string {
  const values: Record<string, string> = {
    date: new Date().toISOString().slice(0, 10),
    type,
    pid: String(process.pid),
    hostname: hostname(),
  };
  return template.replace(/\{(date|type|pid|hostname)\}/g, (_match, name: string) => values[name] ?? '');
}

/**
 * Writes lines to files in the order given. Logging must never throw, so a failure is reported instead, once
 * for each file.
 */
export class LogFiles {
  readonly #failed = new Set<string>();
  readonly #report: (path: string, error: unknown) => void;
  #queue = Promise.resolve();
  #waitingText = 0;

  constructor(report: (path: string, error: unknown) => void) {
    this.#report = report;
  }

  write(path: string, line: string, overwrite: boolean): Promise<void> {
    if (this.#waitingText > MAX_WAITING_TEXT) {
      this.#fail(path, 'the disk is too far behind');
      return Promise.resolve();
    }
    this.#waitingText += line.length;
    this.#queue = this.#queue.then(async () => {
      try {
        await mkdir(dirname(path), { recursive: true });
        await (overwrite ? writeFile : appendFile)(path, `${line}\n`);
        this.#failed.delete(path);
      } catch (error) {
        this.#fail(path, error);
      }
      this.#waitingText -= line.length;
    });
    return this.#queue;
  }

  flush(): Promise<void> {
    return this.#queue;
  }

  #fail(path: string, error: unknown): void {
    if (!this.#failed.has(path)) this.#report(path, error);
    this.#failed.add(path);
  }
}
