import { ignore, withDeadline } from '@stonyx/internal';
import type { Dialog } from './dialog.ts';

declare module '../../commands/pipeline/services.ts' {
  interface Services {
    readonly dialogs: Dialogs;
  }
}

export const MAX_BYTES = 64 * 1024 * 1024;
const MAX_OPEN = 5000;
const MAX_PER_USER = 10;
const MAX_REMEMBERED = 5000;

/** The confirms and pages that wait for clicks in this process. At a limit, the oldest ends early. */
export class Dialogs {
  readonly #open = new Map<string, Dialog>();
  /** The keys of those that were answered last, so that a double click is not taken for a late one. */
  readonly #answered = new Set<string>();
  #bytes = 0;
  #isClosed = false;

  find(key: string): Dialog | undefined {
    return this.#open.get(key);
  }

  wasAnswered(key: string): boolean {
    return this.#answered.has(key);
  }

  add(dialog: Dialog): void {
    if (this.#isClosed) return void dialog.end();
    const own = [...this.#open.values()].filter(({ userId }) => userId === dialog.userId);
    if (own.length >= MAX_PER_USER) void own[0]?.end();
    for (const oldest of this.#open.values()) {
      if (this.#open.size < MAX_OPEN && this.#bytes + dialog.size <= MAX_BYTES) break;
      void oldest.end();
    }
    this.#open.set(dialog.key, dialog);
    this.#bytes += dialog.size;
    dialog.onEnd = isAnswered => this.#forget(dialog, isAnswered);
  }

  /** Ends them all, and waits up to `timeoutMs` for their buttons to be disabled. */
  async close(timeoutMs: number): Promise<void> {
    this.#isClosed = true;
    const ending = [...this.#open.values()].map(dialog => dialog.end());
    if (ending.length > 0) await withDeadline(Promise.all(ending), timeoutMs, ignore);
  }

  #forget({ key, size }: Dialog, isAnswered: boolean): void {
    this.#open.delete(key);
    this.#bytes -= size;
    if (isAnswered) this.#answered.add(key);
    const [oldest = ''] = this.#answered;
    if (this.#answered.size > MAX_REMEMBERED) this.#answered.delete(oldest);
  }
}
