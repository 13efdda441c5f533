import { CodedError, messageOf, repeat, withDeadline } from '@stonyx/internal';
import { ignore } from '../../core/ignore.ts';
import { currentJobs, type Jobs } from './find-jobs.ts';
import type { Ledger, OwedAnswer } from './ledger.ts';

const RENEW_MS = 1000;
/** A user is waiting, and Discord's three seconds may be running. */
const LEDGER_TIMEOUT_MS = 1000;

interface Debtor {
  /** The jobs that it is answering now. */
  activeIds(): Iterable<string>;
  takeOver(owed: OwedAnswer, jobs: Jobs): void;
}

function briefly<Result>(work: Promise<Result>, otherwise: Result): Promise<Result> {
  return withDeadline(
    work.catch(() => otherwise),
    LEDGER_TIMEOUT_MS,
    () => otherwise,
  );
}

/** Keeps the ledger in step with this process, through outages, and finds what dead processes owed. */
export class Bookkeeper {
  isTakingOver = true;
  readonly #ledger: Ledger;
  readonly #debtor: Debtor;
  /** Answered, but still to be struck from the ledger. */
  readonly #answered = new Map<string, OwedAnswer>();
  readonly #stopRenewing: () => void;

  constructor(ledger: Ledger, debtor: Debtor) {
    this.#ledger = ledger;
    this.#debtor = debtor;
    // An outage is logged once, by the connection.
    this.#stopRenewing = repeat(RENEW_MS, () => this.#renew(), ignore);
  }

  get size(): number {
    return this.#answered.size;
  }

  async record(owed: OwedAnswer, timeoutMs: number): Promise<void> {
    const tooSlow = (): Promise<never> => Promise.reject(new Error('it is too slow'));
    try {
      await withDeadline(this.#ledger.write(owed, timeoutMs), LEDGER_TIMEOUT_MS, tooSlow);
    } catch (error) {
      throw new CodedError('NOT_SENT', {
        problem: `Redis did not record the command (${messageOf(error)}).`,
      });
    }
  }

  /**
   * Whether this process is still the one to answer. If Redis cannot say, it is: twice is better than
   * never.
   */
  confirm(owed: OwedAnswer): Promise<boolean> {
    return briefly(this.#ledger.update(owed), true);
  }

  /** If it cannot be struck now, the next renewal tries again. */
  settle(owed: OwedAnswer): Promise<void> {
    this.#answered.set(owed.jobId, owed);
    return briefly(this.#strike(owed), undefined);
  }

  close(): Promise<void> {
    this.#stopRenewing();
    return briefly(this.#ledger.leave(), undefined);
  }

  /** In an order that a successor can finish from any point, without posting again. */
  async #strike(owed: OwedAnswer): Promise<void> {
    if (await this.#ledger.update({ ...owed, isAnswered: true })) {
      await (await currentJobs().catch(ignore))?.forget(owed.jobId);
      await this.#ledger.remove(owed.jobId);
    }
    this.#answered.delete(owed.jobId);
  }

  async #renew(): Promise<void> {
    const jobs = this.isTakingOver ? await currentJobs().catch(ignore) : undefined;
    // The reply also lists this process's own entries, some of which begin or end while it is on its way.
    const known = new Set([...this.#debtor.activeIds(), ...this.#answered.keys()]);
    const entries = await this.#ledger.renew(jobs?.isReady ?? false);
    for (const jobId of this.#debtor.activeIds()) known.add(jobId);
    for (const owed of entries) {
      if (!jobs || known.has(owed.jobId)) continue;
      if (owed.isAnswered) this.#answered.set(owed.jobId, owed);
      else this.#debtor.takeOver(owed, jobs);
    }
    for (const owed of this.#answered.values()) this.#strike(owed).catch(ignore);
  }
}
