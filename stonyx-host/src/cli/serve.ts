import {
  describeError,
  diagnostics,
  hostRequests,
  importFile,
  isCaughtByApp,
  isRecord,
  isStrayErrorOwned,
  type ServeOptions,
} from '@stonyx/internal';
import { currentConfig } from '../config/current.ts';
import { HostError } from '../errors.ts';
import { log } from '../log/log.ts';
import { findModules } from '../modules/find-modules.ts';
import type { ModuleInstance } from '../modules/hooks.ts';
import { moduleSet } from '../stonyx.ts';
import { bootApp } from './boot.ts';
import { exit, exitCodeFor, reportFailure } from './exit.ts';

/**
 * One Ctrl-C can arrive twice, from the terminal and from npm. So a second signal forces an exit only if it
 * comes at least this long after the first.
 */
const REPEATED_SIGNAL_MS = 1000;
const INTERRUPTED_EXIT_CODE = 130;

async function loadEntry(path: string): Promise<(ModuleInstance & { ready?: unknown }) | undefined> {
  const { default: App } = await importFile(path);
  if (typeof App === 'function') return new (App as new () => ModuleInstance)();
  return isRecord(App) ? App : undefined;
}

async function warnOfMisspeltNames(): Promise<void> {
  const { checkNames } = await import('../doctor/config-checks.ts');
  for await (const { text, fix } of checkNames(currentConfig, findModules(currentConfig.rootPath).modules))
    log.record('warn', `${text} ${fix}`);
}

/**
 * Runs the app until a signal or a module stops it, and resolves once the app is up. If the app cannot start, this shuts
 * down the modules and ends the process.
 */
export async function serve({ only, entry, config }: ServeOptions = {}): Promise<void> {
  let app: Awaited<ReturnType<typeof loadEntry>>;
  let stopping: { since: number; done: Promise<never> } | undefined;

  const stop = (code: number): Promise<never> => {
    stopping ??= {
      since: performance.now(),
      done: moduleSet.shutdown(app).then(wasInTime => exit(wasInTime ? code : 1)),
    };
    return stopping.done;
  };
  const fail = (error: unknown): Promise<never> => {
    // Shutting down makes pending work fail, so a failure during shutdown is not reported.
    if (!stopping) reportFailure(error);
    return stop(exitCodeFor(error));
  };

  hostRequests.on('stop', cause => void stop(exitCodeFor(cause)));
  process.on('SIGTERM', () => void stop(0));
  process.on('SIGINT', () => {
    const isImpatient = stopping && performance.now() - stopping.since > REPEATED_SIGNAL_MS;
    void (isImpatient ? exit(INTERRUPTED_EXIT_CODE) : stop(0));
  });
  process.on('unhandledRejection', error => {
    if (isStrayErrorOwned()) return;
    log.record('error', `A promise was rejected and nothing handled it.\n${describeError(error)}`);
  });
  process.on('uncaughtException', error => {
    if (isStrayErrorOwned() || isCaughtByApp()) return;
    log.record('error', `Stopping after an uncaught exception.\n${describeError(error)}`);
    void stop(1);
  });

  try {
    await bootApp({ only, entry, overrides: config });
    // The check imports every module, which a process that runs only some of them must not do.
    if (process.env.NODE_ENV === 'development' && !only) await warnOfMisspeltNames();
    await moduleSet.startup();
    if (stopping) return await stopping.done;

    if (currentConfig.entryPath) app = await loadEntry(currentConfig.entryPath);
    else if (moduleSet.instances.length === 0) {
      throw new HostError('ENTRY_NOT_FOUND', {
        problem: `Entry point not found: ${currentConfig.rootPath} has no app.ts or app.js, and no Stonyx module to start.`,
        fix: 'Run this in the folder of an app, or make one with "stonyx new <name>".',
      });
    }
    // By convention, an app keeps the promise of its own start-up in `ready`. The boot does not wait for it,
    // but stops the process if it rejects.
    if (app?.ready instanceof Promise) app.ready.catch(fail);
    diagnostics.module.publish({ module: 'host', state: 'ready' });
  } catch (error) {
    await fail(error);
  }
}
