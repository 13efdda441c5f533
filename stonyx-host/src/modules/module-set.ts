import { didYouMean, hostRequests, withDeadline } from '@stonyx/internal';
import type { Configured } from '../config/configure.ts';
import { settingsTable, type HostSettings } from '../config/host-settings.ts';
import { findSecondHosts, ONE_HOST_FIX } from '../doctor/second-hosts.ts';
import { HostError } from '../errors.ts';
import { log } from '../log/log.ts';
import { beforeBootDeadline } from './boot-deadline.ts';
import { shortNameOf, type Module } from './find-modules.ts';
import { runInit, runShutdownHooks, runStartupHooks, type ModuleInstance } from './hooks.ts';
import { importMain } from './import-module.ts';

/** After the shutdown deadline has passed, each remaining `shutdown()` still gets this long. */
const LATE_SHUTDOWN_MS = 1000;

/** Starts and stops an app's modules, from their `init()` to their `shutdown()`. */
export class ModuleSet {
  /** The instances of the modules, in the order that they loaded. */
  readonly instances: ModuleInstance[] = [];
  readonly #names = new Map<ModuleInstance, string>();
  readonly #inits = new Map<string, Promise<void>>();
  readonly #absent = new Map<string, string>();
  /** The steps that the boot is still waiting for. The timeout error lists them. */
  readonly #pending = new Set<string>();
  #planned: Promise<unknown> = Promise.resolve();
  #settings: HostSettings | undefined;
  #bootStartedAt = 0;
  #isStopping = false;

  /**
   * Imports the modules one by one. It calls each `init()` without waiting for the previous one to finish.
   */
  async init(configured: Promise<Configured>, only?: string[]): Promise<void> {
    this.#bootStartedAt = performance.now();
    hostRequests.on('extendBoot', ms => (this.#bootStartedAt += ms));
    this.#planned = configured.then(found => this.#plan(found, only));
    await this.#planned;
    await this.#beforeBootDeadline(Promise.all(this.#inits.values()));
  }

  async waitFor(name: string): Promise<void> {
    await this.#planned;
    const init = this.#inits.get(name);
    if (init) return init;
    const reason = this.#absent.get(name);
    throw new HostError('MODULE_NOT_LOADED', {
      problem: `Cannot wait for the module "${name}": ${reason ?? 'the app does not depend on it'}.`,
      fix: reason ? undefined : didYouMean(shortNameOf(name), this.#inits.keys()),
    });
  }

  async startup(): Promise<void> {
    for (const [instance, name] of this.#names) {
      if (this.#isStopping) return;
      await this.#beforeBootDeadline(this.#track(`startup() of ${name}`, runStartupHooks([instance])));
    }
  }

  /** Stops the app, then the modules in reverse. Resolves with whether all finished in time. */
  async shutdown(app?: ModuleInstance): Promise<boolean> {
    this.#isStopping = true;
    const timeout = this.#settings?.shutdownTimeout ?? settingsTable.shutdownTimeout.default ?? 0;
    const endsAt = performance.now() + timeout;
    let wasInTime = true;
    for (const instance of [...this.instances, ...(app ? [app] : [])].toReversed()) {
      const allowed = Math.max(endsAt - performance.now(), Math.min(timeout, LATE_SHUTDOWN_MS));
      await withDeadline(runShutdownHooks([instance]), allowed, () => {
        wasInTime = false;
        const name = this.#names.get(instance) ?? 'the app';
        log.record(
          'error',
          `shutdown() of ${name} was cut short after ${timeout} ms. If it needs longer, raise STONYX_SHUTDOWN_TIMEOUT.`,
        );
      });
    }
    return wasInTime;
  }

  #plan({ config, modules, skipped, settings }: Configured, only: string[] | undefined): void {
    this.#settings = settings;
    for (const problem of findSecondHosts(config.rootPath)) log.record('warn', `${problem} ${ONE_HOST_FIX}`);
    for (const { name, reason } of skipped) {
      this.#absent.set(shortNameOf(name), reason);
      log.record('warn', `Skipped ${name}: ${reason}.`);
    }
    let previous: Promise<unknown> = Promise.resolve();
    for (const module of modules) {
      if (only && !only.includes(module.shortName)) {
        this.#absent.set(module.shortName, 'this command does not start it');
      } else if (module.isAsync) {
        const started = previous.then(() => this.#track(`the import of ${module.name}`, this.#start(module)));
        this.#inits.set(
          module.shortName,
          started.then(({ init }) => init),
        );
        previous = started;
      } else {
        this.#inits.set(module.shortName, Promise.resolve());
      }
    }
  }

  /** Resolves once `init()` has been called, without waiting for it. */
  async #start(module: Module): Promise<{ init?: Promise<void> }> {
    const { default: ModuleClass } = await importMain(module);
    if (this.#isStopping) return {};
    const instance: ModuleInstance = new ModuleClass();
    this.instances.push(instance);
    this.#names.set(instance, module.name);
    return { init: this.#track(`init() of ${module.name}`, runInit(instance)) };
  }

  #track<Result>(step: string, work: Promise<Result>): Promise<Result> {
    this.#pending.add(step);
    return work.finally(() => this.#pending.delete(step));
  }

  #beforeBootDeadline(work: Promise<unknown>): Promise<unknown> {
    return beforeBootDeadline(work, {
      timeout: this.#settings?.bootTimeout ?? Infinity,
      startedAt: () => this.#bootStartedAt,
      waitingFor: () => [...this.#pending].join(' and '),
    });
  }
}
