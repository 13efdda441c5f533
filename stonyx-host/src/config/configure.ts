import { join, resolve } from 'node:path';
import { inspect } from 'node:util';
import { checkSettings, isRecord, settingsFromEnvironment } from '@stonyx/internal';
import { HostError } from '../errors.ts';
import { defineSectionLogTypes, log, setLogFormat } from '../log/log.ts';
import { findModules, type AppModules } from '../modules/find-modules.ts';
import { importDefaults } from '../modules/import-module.ts';
import { findEntry, readConfigFile } from './app-files.ts';
import { claimConfig, currentConfig, setCurrentConfig, type Config } from './current.ts';
import { keepSecretsHidden, merge, mergeInto, type Section } from './merge.ts';
import { parentSettings, settingsTable, type HostSettings } from './host-settings.ts';

export interface ConfigureOptions {
  entry?: string | false;
  /** These values are merged last, so they win over all other config. */
  overrides?: Section;
}

export interface Configured extends AppModules {
  config: Config;
  settings: HostSettings;
}

let configured: Promise<Configured> | undefined;

/**
 * When the app is itself a module, its config file has the module's settings at the top level and those of
 * other modules under `modules`. This moves each into its own section.
 */
function wrapStandalone(appConfig: Section, configKey: string): Section {
  const { modules, ...flat } = appConfig;
  return { ...(isRecord(modules) ? modules : {}), [configKey]: keepSecretsHidden(flat, appConfig) };
}

/**
 * `require()` cannot load files that await the config. So the files in commonjs/ read the config and the
 * logger from this global instead.
 */
function shareWithCommonJs(singletons: object): void {
  Reflect.set(globalThis, Symbol.for('stonyx.singletons'), singletons);
}

function addDefaults(config: Section, key: string, defaults: Section): void {
  const section = config[key] ?? {};
  if (!isRecord(section)) {
    throw new HostError('CONFIG_INVALID', {
      problem: `The config's "${key}" section is ${Array.isArray(section) ? 'a list' : `of type ${typeof section}`}.`,
      fix: `Make it an object, such as ${inspect({ [key]: {} })}.`,
    });
  }
  config[key] = merge(defaults, { ...section });
}

async function mergeLayers(
  appConfig: Section,
  rootPath: string,
  options: ConfigureOptions,
): Promise<Configured> {
  const found = findModules(rootPath);
  const root = found.modules.find(module => module.isRoot);
  const isWrapped = !root || appConfig === currentConfig;
  const sections = isWrapped ? appConfig : wrapStandalone(appConfig, root.configKey);
  const config = Object.assign(sections, { rootPath, entryPath: findEntry(rootPath, options.entry) });
  setCurrentConfig(config);
  shareWithCommonJs({ config, log });

  if (process.env.NODE_ENV === 'test') mergeInto(config, await readConfigFile(join(rootPath, 'test')));
  mergeInto(config, settingsFromEnvironment(parentSettings).overrides ?? {});
  mergeInto(config, options.overrides ?? {});

  addDefaults(config, 'stonyx', settingsFromEnvironment(settingsTable));
  const settings = checkSettings('stonyx', settingsTable, config.stonyx);
  setLogFormat(settings.logFormat);

  for (const module of found.modules) {
    if (module.isAsync && !module.isRoot) addDefaults(config, module.configKey, await importDefaults(module));
  }
  defineSectionLogTypes(config);
  return { ...found, config, settings };
}

/**
 * Makes `appConfig` the config of this process. Module defaults fill its gaps, and overrides replace its
 * values. No module is started.
 */
export function configure(
  appConfig: object,
  rootPath: string,
  options: ConfigureOptions = {},
): Promise<Configured> {
  claimConfig('host');
  const changesNothing = appConfig === currentConfig && options.entry === undefined && !options.overrides;
  if (configured && changesNothing) return configured;
  configured = mergeLayers(appConfig as Section, resolve(rootPath), options);
  return configured;
}

/** The config of the app in the working directory. */
export async function readAppConfig(): Promise<Section> {
  return claimConfig('host') === 'import' && configured
    ? (await configured).config
    : readConfigFile(process.cwd());
}
