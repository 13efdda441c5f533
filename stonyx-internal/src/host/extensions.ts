// These types describe what our host offers to modules in addition to the Stonyx contract.

export interface ServeOptions {
  /** Starts only these modules. Their names are given without a scope. */
  only?: string[];
  /** The path of the entry file, or false to run no entry file. */
  entry?: string | false;
  /** These values are merged last, so they win over all other config. */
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

/** The default export of a module's `./write-types`. It writes a declaration file, unless that is current. */
export type TypesWriter = (config: Record<string, unknown>) => { path: string; isChanged: boolean };
