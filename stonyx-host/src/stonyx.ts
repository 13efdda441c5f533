import { configure, type ConfigureOptions } from './config/configure.ts';
import { currentConfig, type Config } from './config/current.ts';
import { HostError } from './errors.ts';
import { log, type Log } from './log/log.ts';
import type { ModuleInstance } from './modules/hooks.ts';
import { ModuleSet } from './modules/module-set.ts';

export interface BootOptions extends ConfigureOptions {
  only?: string[];
}

/** The modules of this process. */
export const moduleSet = new ModuleSet();

function notInitialized(): HostError {
  return new HostError('NOT_INITIALIZED', {
    problem: 'Stonyx has not been initialized yet.',
    fix: 'Run the app with "stonyx serve" or "stonyx test", or call new Stonyx(config, rootPath) first.',
  });
}

async function boot(config: object, rootPath: string, options: BootOptions): Promise<void> {
  if (!config || !rootPath) {
    throw new HostError('USAGE', {
      problem: `new Stonyx() was given no ${config ? 'root path' : 'config'}.`,
      fix: 'Call new Stonyx(config, rootPath).',
    });
  }
  const configured = configure(config, rootPath, options);
  Stonyx.initialized = true;
  await moduleSet.init(configured, options.only);
}

/**
 * The host of this process. Constructing it merges the config and runs every module's `init()`.
 * `stonyx serve` does that for you, so construct it only in a script of your own.
 *
 * @example
 * new Stonyx({ sockets: { port: 2667 } }, process.cwd());
 * await Stonyx.ready;
 */
export class Stonyx {
  static instance: Stonyx | undefined;
  /**
   * Resolves when every module's `init()` has finished, and rejects if one fails. It is undefined until the
   * host is constructed.
   */
  static ready: Promise<void> | undefined;
  static initialized = false;

  static get config(): Config {
    if (!Stonyx.initialized) throw notInitialized();
    return currentConfig;
  }

  static get log(): Log {
    if (!Stonyx.initialized) throw notInitialized();
    return log;
  }

  readonly chronicle: Log = log;
  /** The instances of the modules, in the order that they loaded. */
  readonly modules: readonly ModuleInstance[] = moduleSet.instances;

  constructor(config: object, rootPath: string, options: BootOptions = {}) {
    if (Stonyx.instance) return Stonyx.instance;
    Stonyx.instance = this;
    Stonyx.ready = boot(config, rootPath, options);
  }

  get config(): Config {
    return currentConfig;
  }
}

/**
 * Resolves when a module's `init()` has finished. Pass the module's name without its scope.
 *
 * @example
 * await waitForModule('sockets'); // Waits for @stonyx/sockets.
 */
export function waitForModule(name: string): Promise<void> {
  return Stonyx.initialized ? moduleSet.waitFor(name) : Promise.reject(notInitialized());
}
