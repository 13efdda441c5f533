export interface Config {
  /** The app's folder, as an absolute path. */
  rootPath: string;
  /** The app's entry file, if it has one. */
  entryPath: string | undefined;
  // oxlint-disable-next-line typescript/no-explicit-any -- Sections belong to apps and modules, which know their shapes.
  [section: string]: any;
}

/**
 * The config of this process. It is exported with `let`, so that a file which is imported while the config is
 * still loading sees the real config afterwards.
 *
 * @example
 * import config from 'stonyx/config';
 *
 * console.log(config.rootPath, config.sockets.port);
 */
export let currentConfig: Config = { rootPath: process.cwd(), entryPath: undefined };

let loader: 'host' | 'import' | undefined;

export function setCurrentConfig(config: Config): void {
  currentConfig = config;
}

/**
 * Either the host loads the config, or the first import of `stonyx/config` does. This returns whichever of
 * them asked first.
 */
export function claimConfig(claimant: 'host' | 'import'): 'host' | 'import' {
  return (loader ??= claimant);
}
