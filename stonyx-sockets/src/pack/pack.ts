import { existsSync, realpathSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { printable, showPath } from '@stonyx/internal';
import { readSettings, type SocketSettings } from '../config/socket-settings.ts';
import { readPem } from '../config/tls.ts';
import { PYTHON_FILE } from '../python/discover.ts';
import { AppFiles, type AppParts } from './app-files.ts';
import { Compiler } from './compiler.ts';
import { packFailed } from './failure.ts';
import { Imports } from './imports.ts';
import { asJson, isInside, placeOf, realPathOf, RUNTIME_FOLDER, type PackedFiles } from './layout.ts';
import { Dependencies, findInstalled, manifestAbove } from './packages.ts';
import { isFile, REQUIREMENTS } from './python-files.ts';
import { readme } from './readme.ts';
import { Runtime } from './runtime.ts';
import { Secrets } from './secrets.ts';
import { selectHandlers, SERVER_METHOD, type Selection } from './select.ts';
import { appSections, configFile } from './settings.ts';
import { Stores } from './stores.ts';
import { earlierPlaces, writePack } from './target.ts';

export interface PackOptions {
  /** The app's folder. Other paths may be relative to it. */
  root: string;
  target: string;
  /** The worker's name. */
  name: string;
  /** The names of the granted handlers. */
  handlers: readonly string[];
  /** The app's merged config. */
  config?: Record<string, unknown>;
  address?: SocketSettings['address'];
  /** Further files, folders and packages. */
  include?: readonly string[];
  /** The sections of the config that the handlers read. */
  sections?: readonly string[];
}

export interface PackReport {
  handlers: string[];
  /** The places of the app's files. */
  files: string[];
  packages: Record<string, string>;
  variables: string[];
  /** The programs that the handlers start by a literal name. */
  programs: string[];
  /** The app's handlers that run jobs and are not granted. */
  ungranted: string[];
  warnings: string[];
}

const CONFIG_FILE = 'config/environment.mjs';
const AUTHORITY_FILE = 'config/server-ca.pem';
/** The host would load these as the config, or turn on its TypeScript loader for them. */
const RESERVED = new RegExp(
  String.raw`^(${RUNTIME_FOLDER}/|config/environment\.\w+$|tsconfig\.json$|(package-lock|npm-shrinkwrap)\.json$)`,
  'i',
);
const NOT_ON_WINDOWS = /[<>:"|?*\\]|[. ](\/|$)|(^|\/)(con|prn|aux|nul|com\d|lpt\d)(\.|\/|$)/i;

async function addIncluded(app: AppFiles, { root, dependencies }: AppParts, name: string): Promise<void> {
  if (existsSync(resolve(root, name))) return app.include(resolve(root, name));
  const importer = join(root, 'package.json');
  const found = findInstalled(name, importer);
  if (found && dependencies.isPublic(name, found, importer)) return void dependencies.add(name, found);
  throw packFailed(
    `"${printable(name)}" is not a file, a folder, or an installed package from the public registry.`,
    "Give --include a path from the app's folder, or a package's name.",
  );
}

/** Returns the places of the requirements files, or undefined if no Python is packed. */
function addRequirements(
  app: AppFiles,
  { root, handlerDir }: AppParts,
  { packed }: Selection,
): string[] | undefined {
  if (![...app.files.keys()].some(place => PYTHON_FILE.test(place))) return undefined;
  const beside = packed.filter(({ path }) => PYTHON_FILE.test(path)).map(({ path }) => dirname(path));
  return [...new Set([root, handlerDir, ...beside])]
    .map(folder => join(folder, REQUIREMENTS))
    .filter(isFile)
    .map(path => app.addRequirements(path));
}

function* reviewOf(app: AppFiles, { others }: Selection): Iterable<string> {
  for (const { path } of others.filter(other => app.hasPacked(other.path)))
    yield `${showPath(path)} is not granted, but is packed with the files that are needed.`;
  for (const [path, code] of app.scripts) {
    if (SERVER_METHOD.test(code))
      yield `${showPath(path)} has a server() method, which is packed with all that it imports. To keep that private, move it to a handler of its own.`;
  }
  for (const place of app.files.keys())
    if (NOT_ON_WINDOWS.test(place)) yield `Windows cannot hold a file called ${printable(place)}.`;
}

function variablesIn(code: string): string[] {
  const names = [...code.matchAll(/\bprocess\.env(?:\.|\[")(\w+)/g)].map(([, name = '']) => name);
  return [...new Set(names)].sort();
}

function combine(app: PackedFiles, generated: Record<string, string>, runtime: PackedFiles): PackedFiles {
  const taken = Object.keys(generated).map(place => place.toLowerCase());
  const clash = [...app.keys()].find(place => RESERVED.test(place) || taken.includes(place.toLowerCase()));
  if (clash)
    throw packFailed(
      `The worker would need ${clash}, but a pack keeps that name for itself.`,
      'Rename the file.',
    );
  const own = Object.entries(generated).map(([place, contents]) => [place, { contents }] as const);
  return new Map([...app, ...own, ...runtime]);
}

async function assemble(
  parts: AppParts,
  options: PackOptions,
  settings: SocketSettings,
): Promise<[PackedFiles, PackReport]> {
  const { root, runtime, secrets, dependencies } = parts;
  const { name, address, config = {}, include = [], sections = [] } = options;
  const selection = await selectHandlers(parts, options.handlers);
  const app = new AppFiles(parts);
  for (const { path } of selection.packed) await app.addHandler(path);
  for (const each of include) await addIncluded(app, parts, each);
  const requirements = addRequirements(app, parts, selection);
  app.warnOfMentionedFiles();

  const code = [...app.scripts.values()].join('\n');
  const runtimeFiles = await runtime.build(code);
  const handlers = selection.packed.map(handler => handler.name);
  const handlerDir = `./${placeOf(root, parts.handlerDir)}`;
  const variables = variablesIn(code);
  const programs = [...app.programs].sort();
  const authority = readPem({ ...settings, tlsCa: settings.tlsCa && resolve(root, settings.tlsCa) }, 'tlsCa');
  const own = { name, address, handlerDir, tlsCa: authority && AUTHORITY_FILE };
  const generated = {
    [CONFIG_FILE]: configFile({ config, settings, own, sections, usesLog: runtime.has('log') }),
    ...(authority && { [AUTHORITY_FILE]: authority }),
    'README.md': readme({
      name,
      handlers,
      handlerDir,
      hasAddress: Boolean(address),
      variables,
      programs,
      requirements,
    }),
    'package.json': asJson({
      name: 'lent-worker',
      private: true,
      type: parts.isModule ? 'module' : 'commonjs',
      engines: { node: '>=20.19.0' },
      scripts: {
        start: `node ${RUNTIME_FOLDER}/start.js`,
        service: `node ${RUNTIME_FOLDER}/start.js service`,
      },
      dependencies: dependencies.list(),
      stonyx: { packedModule: RUNTIME_FOLDER },
    }),
  };

  const warnings = [...selection.warnings, ...app.warnings, ...reviewOf(app, selection)];
  for (const [place, contents] of Object.entries(generated))
    warnings.push(...secrets.check(`The pack's ${place}`, contents));
  if (requirements?.length === 0)
    warnings.push(`There is no ${REQUIREMENTS}. If the Python files need packages, list them in one.`);
  const leftOut = appSections(config).filter(section => !sections.includes(section));
  if (runtime.has('config') && leftOut.length > 0)
    warnings.push(
      `A handler imports stonyx/config, which will lack ${leftOut.join(', ')}. Add what it reads with --config.`,
    );
  const report = {
    handlers,
    files: [...app.files.keys()].sort(),
    packages: dependencies.list(),
    variables,
    programs,
    ungranted: selection.ungranted,
    warnings,
  };
  return [combine(app.files, generated, runtimeFiles), report];
}

/** Makes a folder that runs one worker. It writes nothing unless everything can be packed. */
export async function pack(options: PackOptions): Promise<PackReport> {
  const { config = {}, include = [] } = options;
  const settings = readSettings(config.sockets);
  const root = realpathSync(options.root);
  const target = realPathOf(resolve(root, options.target));
  const handlerDir = realPathOf(resolve(root, settings.handlerDir));
  if (isInside(handlerDir, target))
    throw packFailed(
      `${showPath(target)} is among the handlers, so the app would load it.`,
      'Pack into another folder.',
    );
  earlierPlaces(target);

  const dependencies = new Dependencies(root);
  const compiler = await Compiler.open(root);
  try {
    const parts: AppParts = {
      root,
      handlerDir,
      isModule: manifestAbove(join(root, 'package.json'))?.manifest.type === 'module',
      included: include.map(path => resolve(root, path)),
      compiler,
      imports: new Imports(compiler, dependencies),
      dependencies,
      runtime: new Runtime(dependencies),
      secrets: new Secrets(root, new Stores(root, handlerDir, config), [process.env, config]),
    };
    const [files, report] = await assemble(parts, options, settings);
    writePack(target, files);
    if (existsSync(join(target, '.env')))
      report.warnings.push(
        `${showPath(join(target, '.env'))} was kept. Leave it out if you send the folder to someone else.`,
      );
    return report;
  } finally {
    await compiler.close();
  }
}
