import { describeError } from '@stonyx/internal';
import { log } from '../log/log.ts';

/** What a module's default export, or the app's, constructs. */
export interface ModuleInstance {
  init?(): unknown;
  startup?(): unknown;
  shutdown?(): unknown;
}

export async function runInit(module: ModuleInstance): Promise<void> {
  await module.init?.();
}

/** Awaits each `startup()` in order. The first that throws ends the run. */
export async function runStartupHooks(modules: readonly ModuleInstance[]): Promise<void> {
  for (const module of modules) await module.startup?.();
}

/** Awaits each `shutdown()` in reverse order. One that throws is logged, and the rest still run. */
export async function runShutdownHooks(modules: readonly ModuleInstance[]): Promise<void> {
  for (const module of modules.toReversed()) {
    try {
      await module.shutdown?.();
    } catch (error) {
      log.record('error', `A shutdown() failed.\n${describeError(error)}`);
    }
  }
}
