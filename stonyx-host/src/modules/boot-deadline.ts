import { MAX_TIMER_MS, withDeadline } from '@stonyx/internal';
import { HostError } from '../errors.ts';

interface BootWait {
  timeout: number;
  /** When the boot began, as a value of `performance.now()`. It moves when a module is given more time. */
  startedAt(): number;
  /** Returns the names of the steps that have not finished, for the timeout error. */
  waitingFor(): string;
}

export async function beforeBootDeadline<Result>(work: Promise<Result>, wait: BootWait): Promise<Result> {
  const startedAt = wait.startedAt();
  if (wait.timeout > MAX_TIMER_MS || startedAt === Infinity) return work;
  const remainingMs = Math.min(MAX_TIMER_MS, Math.max(1, startedAt + wait.timeout - performance.now()));
  return withDeadline(work, remainingMs, () => {
    if (wait.startedAt() > startedAt) return beforeBootDeadline(work, wait);
    throw new HostError('BOOT_TIMEOUT', {
      problem: `After ${wait.timeout} ms the boot is still waiting for ${wait.waitingFor()}.`,
      fix: 'Check what that connects to, and that no two modules wait for each other. If it needs longer, raise STONYX_BOOT_TIMEOUT.',
    });
  });
}
