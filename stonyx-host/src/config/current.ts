export interface Config {
  /** The app's folder. */
  rootPath: string;
  /** The app's entry file, if it has one. */
  entryPath: string | undefined;
  // oxlint-disable-next-line typescript/no-explicit-any -- Sections belong to apps and modules, which know their shapes.
  [section: string]: any;
}

/** A live binding, so that a file which the app's config imports sees the config once it has loaded. */
export let currentConfig: Config = { rootPath: process.cwd(), entryPath: undefined };

let loader: 'host' | 'import' | undefined;

export function setCurrentConfig(config: Config): void {
  currentConfig = config;
}

/** Records who loads the config, and returns whoever asked first. */
export function claimConfig(claimant: 'host' | 'import'): 'host' | 'import' {
  return (loader ??= claimant);
}
