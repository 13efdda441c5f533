import { describeError } from '@stonyx/internal';
import { log } from '../log/log.ts';

/** An instance of the class that a module, or the app's entry file, exports as its default. */
export interface ModuleInstance {
  init?(): unknown;
  startup?(): unknown;
  shutdown?(): unknown;
}

export async function runInit(module: ModuleInstance): Promise<void> {
  await module.init?.();
}

/**
 * Awaits each module's `startup()` in order. If one throws, the rest do not run.
 *
 * @example
 * await runStartupHooks([{ startup: () => console.log('Open.') }]);
 */
export async function runStartupHooks(modules: readonly ModuleInstance[]): Promise<void> {
  for (const module of modules) await module.startup?.();
}

/**
 * Awaits each module's `shutdown()` in reverse order. If one throws, the error is logged and the rest still
 * run.
 *
 * @example
 * await runShutdownHooks([{ shutdown: () => console.log('Closed.') }]);
 */
export async function runShutdownHooks(modules: readonly ModuleInstance[]): Promise<void> {
  for (const module of modules.toReversed()) {
    try {
      await module.shutdown?.();
    } catch (error) {
      log.record('error', `A shutdown() failed.\n${describeError(error)}`);
    }
  }
}
