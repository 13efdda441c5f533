import { setTimeout as delay } from 'node:timers/promises';
import { ignore } from '@stonyx/internal';
import type { Destination, OwnedMessage } from './destination.ts';

/** An edit that timed out. It may still be on its way. */
export interface AbandonedEdit {
  destination: Destination;
  message: OwnedMessage;
  content: string | undefined;
  digest: string | undefined;
}

const CHECKS_AFTER_MS = [2000, 10_000, 50_000];

/** Looks out for an abandoned edit that lands after a later one, and then writes the reply again. */
export class LateEdits {
  readonly #inTurn: (work: () => Promise<void>) => Promise<void>;
  readonly #closed: AbortSignal;
  #watched = 0;
  #restore: (() => Promise<unknown>) | undefined;

  /** `inTurn` runs work between the reply's writes. */
  constructor(inTurn: (work: () => Promise<void>) => Promise<void>, closed: AbortSignal) {
    this.#inTurn = inTurn;
    this.#closed = closed;
  }

  watch(edit: AbandonedEdit): void {
    this.#watched++;
    void this.#check(edit)
      .catch(ignore)
      .finally(() => {
        if (--this.#watched === 0) this.#restore = undefined;
      });
  }

  /** Says how to repeat the latest write. It holds that write's files, so it is kept only while it may be needed. */
  restoreWith(restore: () => Promise<unknown>): void {
    if (this.#watched > 0) this.#restore = restore;
  }

  async #check({ destination, message, content, digest }: AbandonedEdit): Promise<void> {
    for (const waitMs of CHECKS_AFTER_MS) {
      await delay(waitMs, undefined, { ref: false, signal: this.#closed });
      await this.#inTurn(async () => {
        const isSuperseded = message.digest !== undefined && message.digest !== digest;
        if (!isSuperseded || destination.allowance(1).maxParts === 0) return;
        if ((await destination.fetch(message)).content !== content?.trim()) return;
        message.digest = undefined;
        await this.#restore?.();
      }).catch(ignore);
    }
  }
}
