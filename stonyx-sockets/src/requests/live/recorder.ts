import { setTimeout as delay } from 'node:timers/promises';
import { isCount } from '../../protocol/login.ts';
import type { LiveReply } from './line.ts';
import type { LiveBatch, LiveEntry, LiveLog, Tail } from './log.ts';
import { checkQuestion, MAX_OUTPUT_BYTES, MAX_QUESTIONS, type LiveTerms, type Question } from './terms.ts';

/** After a batch that is shorter than this, the next one waits, so that no worker can flood a store with them. */
const SHORT_BATCH_LENGTH = 4096;
const SHORT_BATCH_PAUSE_MS = 10;

export type Reply = (reply: LiveReply) => void;

interface RecordedAttempt {
  attempt: number;
  worker: string;
  /** Whether an earlier recorder may have logged a part of it. */
  isResumed: boolean;
}

interface Asked {
  number: number;
  until: number;
  answer?: { choice: string | undefined };
}

/** Checks and logs what a handler sends in one attempt, and tells it what is safe and what was answered. */
export class Recorder {
  readonly #log: LiveLog;
  readonly #terms: LiveTerms;
  readonly #attempt: RecordedAttempt;
  #reply: Reply | undefined;
  /** The number of bytes of output so far. A resumed attempt carries on from wherever its worker says. */
  #length: number | undefined;
  #unlogged: { at: number; text: string } | undefined;
  #isLogging = false;
  #tail: Tail | undefined;
  /** The latest question in the log. */
  #asked: Asked | undefined;
  /** The number of the question that the worker waits on. */
  #awaited = 0;
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(log: LiveLog, terms: LiveTerms, attempt: RecordedAttempt) {
    this.#log = log;
    this.#terms = terms;
    this.#attempt = attempt;
    if (attempt.isResumed) return;
    this.#length = 0;
    if (terms.ask) this.#tail = log.tail(batch => this.#read(batch), false);
  }

  /** Throws if the news breaks the protocol. */
  receive(news: Record<string, unknown>, reply: Reply): void {
    if (this.#isClosed) return;
    this.#reply = reply;
    if (news.text !== undefined && this.#terms.output) return this.#receiveOutput(news.at, news.text);
    if (news.question === undefined || !this.#terms.ask) throw new Error('It was not asked for.');
    if (!isCount(news.number, 1) || news.number > MAX_QUESTIONS)
      throw new Error(`A question's number must be from 1 to ${MAX_QUESTIONS}.`);
    void this.#receiveQuestion(news.number, checkQuestion(news.question, news.choices, news));
  }

  close(): void {
    if (this.#unlogged) void this.#append(this.#unlogged);
    this.#unlogged = undefined;
    this.#isClosed = true;
    this.#tail?.stop();
    clearTimeout(this.#timer);
  }

  #append(entry: LiveEntry): Promise<boolean> {
    const { attempt, worker } = this.#attempt;
    return this.#log.append({ attempt, worker, entries: [entry] });
  }

  #receiveOutput(at: unknown, text: unknown): void {
    if (!isCount(at, 0) || typeof text !== 'string') throw new Error('Output must be text with an offset.');
    const bytes = Buffer.from(text);
    const length = (this.#length ??= at);
    if (at > length) throw new Error('A part of the output was left out.');
    if (at + bytes.length > MAX_OUTPUT_BYTES)
      throw new Error(`The output is over the limit of ${MAX_OUTPUT_BYTES} bytes.`);
    if (at + bytes.length > length) {
      if ((bytes.readUInt8(length - at) & 0xc0) === 0x80) throw new Error('The output has changed.');
      (this.#unlogged ??= { at: length, text: '' }).text += bytes.toString('utf8', length - at);
      this.#length = at + bytes.length;
    }
    if (!this.#isLogging) void this.#logOutput();
  }

  /** What comes while one batch is being logged goes into the next. A repeat is acknowledged again. */
  async #logOutput(): Promise<void> {
    this.#isLogging = true;
    let taken: number;
    do {
      const entry = this.#unlogged;
      taken = this.#length ?? 0;
      this.#unlogged = undefined;
      if (entry && !(await this.#append(entry))) return;
      if (this.#isClosed) return;
      const reply = this.#reply;
      reply?.({ taken });
      if (entry && entry.text.length < SHORT_BATCH_LENGTH) await delay(SHORT_BATCH_PAUSE_MS);
      if (reply !== this.#reply) this.#reply?.({ taken });
    } while (this.#unlogged);
    this.#isLogging = false;
  }

  async #receiveQuestion(number: number, question: Question): Promise<void> {
    if (number < this.#awaited) return;
    const isRepeat = number === this.#awaited;
    this.#awaited = number;
    if (isRepeat) return this.#sendAnswer();
    await (this.#tail ??= this.#log.tail(batch => this.#read(batch), true)).caughtUp();
    if (this.#isClosed || this.#awaited !== number) return;

    const known = this.#asked?.number === number ? this.#asked : undefined;
    if (known?.answer) return this.#sendAnswer();
    const until = known?.until ?? Date.now() + question.timeout;
    clearTimeout(this.#timer);
    // The timeout goes through the log too, so that an answer that is already there wins.
    const waitMs = Math.max(0, Math.min(until - Date.now(), question.timeout));
    this.#timer = setTimeout(() => void this.#append({ number }), waitMs);
    if (!known) void this.#append({ number, ...question, until });
  }

  #read({ attempt, entries }: LiveBatch): void {
    if (attempt !== this.#attempt.attempt) return;
    for (const entry of entries) {
      if ('text' in entry) continue;
      if ('question' in entry) {
        if (entry.number > (this.#asked?.number ?? 0))
          this.#asked = { number: entry.number, until: entry.until };
      } else if (entry.number === this.#asked?.number && !this.#asked.answer) {
        this.#asked.answer = { choice: entry.choice };
        this.#sendAnswer();
      }
    }
  }

  #sendAnswer(): void {
    const asked = this.#asked;
    if (!asked?.answer || asked.number !== this.#awaited) return;
    clearTimeout(this.#timer);
    this.#reply?.({ number: asked.number, choice: asked.answer.choice });
  }
}
