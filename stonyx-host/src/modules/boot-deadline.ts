import { MAX_TIMER_MS, withDeadline } from '@stonyx/internal';
import { HostError } from '../errors.ts';

interface BootWait {
  timeout: number;
  /** When the boot began, as a value of `performance.now()`. */
  startedAt: number;
  /** Returns the names of the steps that have not finished, for the timeout error. */
  waitingFor(): string;
}

export function beforeBootDeadline<Result>(work: Promise<Result>, wait: BootWait): Promise<Result> {
  if (wait.timeout > MAX_TIMER_MS) return work;
  return withDeadline(work, Math.max(1, wait.startedAt + wait.timeout - performance.now()), () => {
    throw new HostError('BOOT_TIMEOUT', {
      problem: `After ${wait.timeout} ms the boot is still waiting for ${wait.waitingFor()}.`,
      fix: 'Check what that connects to, and that no two modules wait for each other. If it needs longer, raise STONYX_BOOT_TIMEOUT.',
    });
  });
}
