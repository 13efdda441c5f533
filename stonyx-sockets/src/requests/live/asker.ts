import { SocketError } from '../../errors.ts';
import type { Line } from './line.ts';
import { MAX_QUESTIONS, type Question } from './terms.ts';

/** The caller times a question out. One that has not done so this long afterwards is not waited for. */
export const LATE_MS = 10_000;

interface Open {
  news: Question & { number: number };
  /** A question follows the output that came before it. */
  isDue: boolean;
  timer?: NodeJS.Timeout;
  resolve(choice: string | undefined): void;
  reject(error: unknown): void;
}

/** Asks one run's questions, one at a time, and asks again on each new line until it has the answer. */
export class Asker {
  #line: Line | undefined;
  #open: Open | undefined;
  #count = 0;

  use(line: Line | undefined): void {
    this.#line = line?.terms.ask ? line : undefined;
    this.#send();
  }

  ask(question: Question, earlierOutput: Promise<void> | undefined): Promise<string | undefined> {
    if (this.#open) {
      const problem = 'job.ask() was called while another question was open.';
      throw new SocketError('INVALID_ARGUMENT', { problem, fix: 'Await each answer before you ask again.' });
    }
    if (this.#count >= MAX_QUESTIONS) {
      const problem = `The handler has asked ${MAX_QUESTIONS} questions, which is the limit for one attempt.`;
      throw new SocketError('TOO_LARGE', { problem, fix: 'Split the work into several jobs.' });
    }
    return new Promise((resolve, reject) => {
      const open: Open = { news: { number: ++this.#count, ...question }, isDue: false, resolve, reject };
      const send = (): void => {
        open.isDue = true;
        this.#send();
      };
      this.#open = open;
      if (earlierOutput) void earlierOutput.then(send);
      else send();
    });
  }

  answer(number: unknown, choice: unknown): void {
    const news = this.#open?.news;
    if (news && news.number === number) this.#take()?.resolve(news.choices.find(each => each === choice));
  }

  /** Ends the open question with this error, or with no answer. */
  end(reason?: unknown): void {
    if (reason === undefined) this.#take()?.resolve(undefined);
    else this.#take()?.reject(reason);
  }

  #take(): Open | undefined {
    const open = this.#open;
    this.#open = undefined;
    clearTimeout(open?.timer);
    return open;
  }

  #send(): void {
    const [open, line] = [this.#open, this.#line];
    if (!open?.isDue) return;
    if (!line) return this.end();
    clearTimeout(open.timer);
    // With the link down, an answer may be waiting at the server. The job's own expiry bounds that wait.
    open.timer = setTimeout(() => line.isOpen && this.end(), open.news.timeout + LATE_MS).unref();
    try {
      line.send(open.news);
    } catch (error) {
      this.end(error);
    }
  }
}
