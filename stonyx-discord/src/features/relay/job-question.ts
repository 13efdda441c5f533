import { hash } from 'node:crypto';
import { openQuestion, type JobEvent, type RelayedJob } from './relayed-job.ts';

export interface AskInfo {
  id: string;
  until: number;
  signal: AbortSignal;
}

const KEY_LENGTH = 10;

/** The sockets package has checked the number and the length of the choices against Discord's limits. */
function labelOf(choice: string): string {
  return choice.replace(/[\s\p{Cc}\p{Cs}]+/gu, ' ').trim() || '…';
}

/** Connects the question in a job's state to the handler that waits for its answer. */
export class JobQuestion {
  readonly #job: () => RelayedJob;
  readonly #apply: (event: JobEvent) => void;
  #answer: ((index: number) => void) | undefined;
  /** Ends a question from before a takeover, unless it is asked again. It can be answered meanwhile. */
  #timer: NodeJS.Timeout | undefined;

  constructor(job: () => RelayedJob, apply: (event: JobEvent) => void) {
    this.#job = job;
    this.#apply = apply;
  }

  restore(): void {
    const question = openQuestion(this.#job());
    if (!question) return;
    const end = (): void => this.#apply({ type: 'questionEnded', key: question.key });
    this.#timer = setTimeout(end, Math.max(0, question.until - Date.now())).unref();
  }

  ask(text: string, choices: string[], { id, until, signal }: AskInfo): Promise<string | undefined> {
    this.close();
    // A button's id has little room.
    const key = hash('sha1', id, 'hex').slice(0, KEY_LENGTH);
    const question = { key, text: text.replace(/\p{Cs}/gu, ''), labels: choices.map(labelOf), until };
    this.#apply({ type: 'asked', question });
    return new Promise(resolve => {
      const answer = (this.#answer = index => resolve(choices[index]));
      signal.addEventListener('abort', () => {
        if (this.#answer === answer) this.#apply({ type: 'questionEnded', key });
        resolve(undefined);
      });
      // It may have been answered during a restart.
      const chosen = this.#job().question?.chosen;
      if (chosen !== undefined) answer(chosen);
    });
  }

  /** Returns whether this choice is now the question's answer. */
  choose(key: string, index: number): boolean {
    this.#apply({ type: 'chose', key, index });
    const { question } = this.#job();
    const isAnswer = question?.key === key && question.chosen === index;
    if (isAnswer) this.#answer?.(index);
    return isAnswer;
  }

  close(): void {
    clearTimeout(this.#timer);
  }
}
