// The processes that a launcher has started. They end with this one.
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { ignore } from '@stonyx/internal';

const running = new Set<ChildProcess>();

function signalAll(): void {
  for (const child of running) child.kill('SIGTERM');
}

export function keepUntilStop(child: ChildProcess): void {
  process.off('exit', signalAll).once('exit', signalAll);
  running.add(child.once('exit', () => running.delete(child)));
}

/** Resolves once each has finished its commands and ended. */
export async function stopLaunched(): Promise<void> {
  // A manager that heard of their end would start them again.
  const endings = [...running].map(child => once(child.removeAllListeners('exit'), 'exit').catch(ignore));
  signalAll();
  await Promise.all(endings);
}
