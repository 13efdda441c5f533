// What our host offers modules beyond the Stonyx contract.

export interface ServeOptions {
  /** Starts only these modules, by unscoped name. */
  only?: string[];
  /** A path, or false to leave the app's entry file alone. */
  entry?: string | false;
  /** Merged over all other config. */
  config?: Record<string, unknown>;
}

/** A value in the default export of a module's `./commands`. */
export interface ModuleCommand {
  description: string;
  /** The arguments, as `stonyx help` shows them. */
  usage?: string;
  bootstrap?: boolean;
  run(context: { args: string[]; cwd: string; serve?: (options?: ServeOptions) => Promise<void> }): unknown;
}

export interface Finding {
  status: 'ok' | 'info' | 'warning' | 'failure';
  text: string;
  fix?: string;
}

/** The default export of a module's `./doctor`. Config is loaded and no module has started. */
export type DoctorChecks = () => AsyncIterable<Finding>;
