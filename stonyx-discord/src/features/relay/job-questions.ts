import { hash } from 'node:crypto';
import { shorten } from '../../core/as-code.ts';
import { isOpen, type JobEvent, type RelayedJob } from './relayed-job.ts';

export interface AskInfo {
  id: string;
  until: number;
  signal: AbortSignal;
}

const KEY_LENGTH = 10;
const MAX_TEXT_LENGTH = 1500;
/** Discord's limits for the buttons of one message, and for a label. */
const MAX_CHOICES = 25;
const MAX_LABEL_LENGTH = 80;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function labelOf(choice: string): string {
  const line = choice.replace(/[\s\p{Cc}\p{Cs}]+/gu, ' ').trim();
  return shorten(line, MAX_LABEL_LENGTH) || '…';
}

/** Connects the questions in a job's state to the handler that waits for their answers. */
export class JobQuestions {
  readonly #job: () => RelayedJob;
  readonly #apply: (event: JobEvent) => void;
  readonly #waiting = new Map<string, (index: number | undefined) => void>();
  /** Questions from before a takeover, which the worker has yet to ask again. They can be answered meanwhile. */
  readonly #restored = new Map<string, NodeJS.Timeout>();

  constructor(job: () => RelayedJob, apply: (event: JobEvent) => void) {
    this.#job = job;
    this.#apply = apply;
  }

  restore(): void {
    for (const { key, until } of this.#job().questions?.filter(isOpen) ?? []) {
      const leftMs = Math.min(Math.max(0, until - Date.now()), LONGEST_TIMER_MS);
      this.#restored.set(key, setTimeout(() => this.#end(key), leftMs).unref());
    }
  }

  async ask(text: string, choices: string[], { id, until, signal }: AskInfo): Promise<string | undefined> {
    if (signal.aborted) return undefined;
    // The id is the worker's text, and a button's id has little room.
    const key = hash('sha1', id, 'hex').slice(0, KEY_LENGTH);
    this.#stopTimer(key);
    // The worker repeats its open questions in order, so one that it has passed over has ended.
    if (!this.#job().questions?.some(question => question.key === key))
      for (const passed of this.#restored.keys()) this.#end(passed);
    const labels = choices.slice(0, MAX_CHOICES).map(labelOf);
    const shown = shorten(text, MAX_TEXT_LENGTH).replace(/\p{Cs}/gu, '');
    this.#apply({ type: 'asked', question: { key, text: shown, labels, until } });

    // An answer may have been given during a restart, or been lost with a link.
    const index = this.#chosen(key) ?? (await this.#nextChoice(key, signal));
    return index === undefined ? undefined : choices[index];
  }

  /** Returns whether this choice is now the question's answer. */
  choose(key: string, index: number): boolean {
    this.#apply({ type: 'chose', key, index });
    if (this.#chosen(key) !== index) return false;
    this.#stopTimer(key);
    this.#waiting.get(key)?.(index);
    return true;
  }

  close(): void {
    for (const key of this.#restored.keys()) this.#stopTimer(key);
  }

  #chosen(key: string): number | undefined {
    return this.#job().questions?.find(question => question.key === key)?.chosen;
  }

  #nextChoice(key: string, signal: AbortSignal): Promise<number | undefined> {
    return new Promise(resolve => {
      const settle = (index: number | undefined): void => {
        signal.removeEventListener('abort', giveUp);
        if (this.#waiting.get(key) === settle) this.#waiting.delete(key);
        resolve(index);
      };
      const giveUp = (): void => {
        // It may have been asked again, on a new link.
        if (this.#waiting.get(key) === settle) this.#end(key);
        settle(undefined);
      };
      this.#waiting.set(key, settle);
      signal.addEventListener('abort', giveUp);
    });
  }

  #end(key: string): void {
    this.#stopTimer(key);
    this.#apply({ type: 'questionEnded', key });
  }

  #stopTimer(key: string): void {
    clearTimeout(this.#restored.get(key));
    this.#restored.delete(key);
  }
}
