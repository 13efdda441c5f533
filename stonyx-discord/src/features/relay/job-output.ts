import { GrowingText } from '../../replies/growing-text.ts';
import type { PagedText } from '../../replies/writer/reply-value.ts';
import type { RelayedJob, ShownOutput } from './relayed-job.ts';

/** What the latest attempt of a job has written, as far as this process has heard. */
export class JobOutput {
  #attempt = 0;
  #text: GrowingText | undefined;
  #hasWords = false;

  /** Forgets what an earlier attempt wrote. */
  start(attempt: number): void {
    if (attempt <= this.#attempt) return;
    this.#attempt = attempt;
    this.#text = undefined;
    this.#hasWords = false;
  }

  /** Returns true for an attempt's first words. */
  add(text: string, attempt: number): boolean {
    this.start(attempt);
    if (attempt < this.#attempt) return false;
    (this.#text ??= new GrowingText()).add(text);
    const isFirst = !this.#hasWords && /\S/.test(text);
    this.#hasWords ||= isFirst;
    return isFirst;
  }

  /** After a takeover, what was shown stays until the replay has passed it. */
  isAheadOf({ output }: RelayedJob): boolean {
    if (!this.#text || !this.#hasWords) return false;
    if (output?.attempt !== this.#attempt) return this.#attempt > (output?.attempt ?? 0);
    return !output.isCut && this.#text.length > output.length;
  }

  /** What to show instead of the job's output, if there is more. */
  newsFor(job: RelayedJob): ShownOutput | undefined {
    if (!this.#text || !this.isAheadOf(job)) return undefined;
    return { attempt: this.#attempt, length: this.#text.length, ...this.#text.paged() };
  }

  /** The output for the job's final answer. */
  final({ output, phase }: RelayedJob): PagedText | undefined {
    if (!output?.pages.length) return undefined;
    const text = output.attempt === this.#attempt ? this.#text : undefined;
    const whole = text && text.length >= output.length ? text.whole() : undefined;
    const wasCapped = phase.name === 'posting' && phase.failure === 'TOO_LARGE';
    return { pages: output.pages, isCut: output.isCut, wasCapped, whole };
  }
}
