import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { camelCase, didYouMean, findFiles, isRecord, printable, showPath } from '@stonyx/internal';
import { configure, readAppConfig, type Configured } from '../config/configure.ts';
import { HostError } from '../errors.ts';
import { log } from '../log/log.ts';
import { findPackage } from '../modules/packages.ts';
import { generateTypes, writeTypes } from './generate-types.ts';
import { createFile, fillTemplate, templatesFolder } from './templates.ts';

/** A row of templates/generate/kinds.json. */
interface FileKind {
  /** The package that loads such files. */
  module: string;
  /** The config section and key that hold their folder. */
  folder: [section: string, key: string];
  namePattern: string;
  nameRule: string;
  /** Whether the generated types list such files. */
  hasTypes?: boolean;
  /** Whether files in different subfolders may share a name. */
  namesMayRepeat?: boolean;
  /**
   * Set when only certain names are valid. They are the values of one export of a package that the module
   * uses, plus those in `others`.
   */
  knownNames?: { package: string; export: string; others: string[] };
  /** Set when the kind can also be written in Python. */
  python?: { reservedNames: string[] };
}

const SUBFOLDER = /^[\p{L}\p{N}][\p{L}\p{N}_-]*$/u;
const generatorsFolder = join(templatesFolder, 'generate');

function usage(problem: string, fix: string): HostError {
  return new HostError('USAGE', { problem, fix });
}

async function readApp(): Promise<Configured> {
  return configure(await readAppConfig(), process.cwd());
}

function folderFor(
  { config, modules }: Configured,
  kindName: string,
  { module, folder: [section, key] }: FileKind,
): string {
  const settings: unknown = config[section];
  if (
    modules.some(({ name }) => name === module) &&
    isRecord(settings) &&
    typeof settings[key] === 'string'
  ) {
    return resolve(settings[key]);
  }
  throw new HostError('MODULE_NOT_LOADED', {
    problem: `Each ${kindName} belongs to an app that uses ${module}, and ${process.cwd()} is not one.`,
    fix: 'Run this in the folder of your app.',
  });
}

/** A file with an unknown name would stop the app's next boot. */
function checkIsKnown(name: string, kindName: string, { module, knownNames, nameRule }: FileKind): void {
  const user = findPackage(module, process.cwd());
  if (!knownNames || !user) return;
  const exports = createRequire(join(user.folder, 'package.json'))(knownNames.package) as Record<
    string,
    Record<string, string>
  >;
  const names = [...Object.values(exports[knownNames.export] ?? {}), ...knownNames.others];
  if (names.includes(name)) return;
  throw usage(`There is no ${kindName} "${name}".`, didYouMean(name, names) ?? `Use ${nameRule}.`);
}

export async function generate(args: string[]): Promise<void> {
  const kinds = new Map(
    Object.entries(
      JSON.parse(readFileSync(join(generatorsFolder, 'kinds.json'), 'utf8')) as Record<string, FileKind>,
    ),
  );
  const example = `Run "stonyx generate ${[...kinds.keys()].join('|')} <name>" or "stonyx generate types".`;
  const { positionals, values } = parseArgs({
    args,
    allowPositionals: true,
    options: { python: { type: 'boolean' } },
  });
  const [kindName, path, extra] = positionals;
  if (kindName === 'types') {
    if (path) throw usage('Types take no name.', 'Run "stonyx generate types".');
    return generateTypes(await readApp());
  }
  if (!kindName || !path || extra) throw usage('Give a kind and one name.', example);
  const kind = kinds.get(kindName);
  if (!kind)
    throw usage(
      `There is no template for "${printable(kindName)}".`,
      didYouMean(kindName, kinds.keys()) ?? example,
    );

  const isPython = values.python === true || path.endsWith('.py');
  const extension = isPython ? '.py' : '.ts';
  const subfolders = path.replace(/\.(ts|py)$/, '').split(/[/\\]/);
  const fileName = subfolders.pop() ?? '';
  // Python's files are named in snake case, which gives the same name as hyphens do.
  const hyphenate = (text: string): string => (isPython ? text.replaceAll('_', '-') : text);
  const name = hyphenate(fileName);
  if (isPython && (!kind.python || kind.python.reservedNames.includes(name))) {
    throw usage(
      `The ${kindName} "${printable(name)}" cannot be written in Python.`,
      'Generate it in TypeScript.',
    );
  }
  if (!new RegExp(kind.namePattern, 'u').test(name) || !subfolders.every(part => SUBFOLDER.test(part))) {
    throw usage(
      `"${printable(path)}" is not a valid ${kindName} name.`,
      `Use ${kind.nameRule}, after any subfolders.`,
    );
  }

  const app = await readApp();
  const folder = folderFor(app, kindName, kind);
  const camelName = camelCase(name);
  checkIsKnown(camelName, kindName, kind);
  const files = [...findFiles(folder), ...(isPython ? findFiles(folder, { extension: /\.py$/ }) : [])];
  const rival = files.find(
    file =>
      camelCase(hyphenate(file.baseName)) === camelName &&
      (!kind.namesMayRepeat || file.folders.join('/') === subfolders.join('/')),
  );
  const target = join(folder, ...subfolders, `${fileName}${extension}`);
  if (rival || existsSync(target)) {
    throw new HostError('FILE_EXISTS', {
      problem: `${showPath(rival?.path ?? target)} already exists.`,
      fix: 'Choose another name.',
    });
  }

  // A template with the same name as the new file, such as handler/auth, is used instead of the general one.
  const special = join(generatorsFolder, kindName, `${camelName}${extension}.template`);
  const template = existsSync(special) ? special : join(generatorsFolder, `${kindName}${extension}.template`);
  const className = camelName.charAt(0).toUpperCase() + camelName.slice(1);
  createFile(target, fillTemplate(template, { name, camelName, className }));
  await log.info(`Created ${showPath(target)}`);
  if (kind.hasTypes) await writeTypes(app);
}
