// Collects the app's own files: the handlers, and all that they import.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, posix, resolve, sep } from 'node:path';
import { decodeText, isRecord, messageOf, parseJson, printable, showPath } from '@stonyx/internal';
import { PYTHON_FILE } from '../python/discover.ts';
import { SCRIPT_FILE, type Compiler } from './compiler.ts';
import { packFailed } from './failure.ts';
import type { Imports, Target } from './imports.ts';
import {
  asJson,
  asUrl,
  isInside,
  placeOf,
  RUNTIME_FOLDER,
  wayTo,
  type PackedFile,
  type PackedFiles,
} from './layout.ts';
import type { Dependencies } from './packages.ts';
import { programsInScript } from './programs.ts';
import { followPython, followRequirements, isFile, type Followed } from './python-files.ts';
import { computedImports, keyOf, rewriteReferences, stringsIn, type Reference } from './references.ts';
import type { Runtime } from './runtime.ts';
import type { Secrets } from './secrets.ts';

export interface AppParts {
  /** The real paths of the app and of its handlers. */
  root: string;
  handlerDir: string;
  /** Whether the app's package.json, and so the pack's, says "type": "module". */
  isModule: boolean;
  /** The absolute paths that were asked for with --include. */
  included: string[];
  compiler: Compiler;
  imports: Imports;
  dependencies: Dependencies;
  runtime: Runtime;
  secrets: Secrets;
}

const MAX_FILES = 10_000;
const MAX_BYTES = 256 * 2 ** 20;
const SKIPPED_IN_FOLDER = /^(\.|node_modules$|__pycache__$)|\.d\.[cm]?ts$/;
/** A folder with one of these is a Python environment or a pack. */
const FOREIGN_FOLDER_MARKS = ['pyvenv.cfg', 'conda-meta', RUNTIME_FOLDER];
const LOOKS_LIKE_A_PATH = /^(?=.{3,200}$)[^\n\0]*\w[./][\w/]*$/;

function jsonWrapper(name: string, data: unknown): string {
  const keys = isRecord(data)
    ? Object.keys(data).filter(key => /^(?!default$)[a-z_$][\w$]*$/i.test(key))
    : [];
  return [
    '// Node gives JSON no named exports, so this file does.',
    `import { createRequire } from "node:module";`,
    `const data = createRequire(import.meta.url)(${JSON.stringify(`./${name}`)});`,
    'export default data;',
    ...keys.map(key => `const _${key} = data.${key}; export { _${key} as ${key} };`),
    '',
  ].join('\n');
}

export class AppFiles {
  readonly files: PackedFiles = new Map();
  readonly warnings = new Set<string>();
  /** The code of each packed script without its comments, by the path of its source. */
  readonly scripts = new Map<string, string>();
  readonly programs = new Set<string>();
  readonly #parts: AppParts;
  /** The source of each place. The keys are in lower case, because Windows ignores case. */
  readonly #sources = new Map<string, string>();
  readonly #packed = new Set<string>();
  readonly #strings = new Map<string, string[]>();
  #bytes = 0;

  constructor(parts: AppParts) {
    this.#parts = parts;
  }

  async addHandler(path: string): Promise<void> {
    if (PYTHON_FILE.test(path)) return this.addPython(path, [dirname(path), this.#parts.handlerDir]);
    const real = realpathSync(path);
    const place = await this.#addScript(real);
    if (real === path) return;
    // Node runs a linked file where it really is, so the link becomes a file that passes it on.
    const link = this.#placeOf(path).replace(SCRIPT_FILE, '.mjs');
    const contents = `export { default } from ${JSON.stringify(asUrl(wayTo(link, place)))};\n`;
    if (this.#claim(link, path)) this.#put(link, path, { contents });
  }

  addPython(path: string, searched: string[]): void {
    if (!this.#copy(path)) return;
    for (const file of this.#note(path, followPython(path, searched))) this.addPython(file, searched);
  }

  addRequirements(path: string): string {
    if (this.#copy(path))
      for (const file of this.#note(path, followRequirements(path))) this.addRequirements(file);
    return this.#placeOf(path);
  }

  /** Adds a file, or all that a folder holds apart from hidden files, secrets and stored data. */
  async include(path: string, ancestors: string[] = []): Promise<void> {
    if (isFile(path)) {
      await this.#addAsset(path);
      return;
    }
    const real = realpathSync(path);
    if (ancestors.includes(real) || !statSync(path).isDirectory() || this.#leavesOut(path)) return;
    for (const name of readdirSync(path).sort()) {
      const each = join(path, name);
      if (SKIPPED_IN_FOLDER.test(name) || !existsSync(each)) continue;
      if (FOREIGN_FOLDER_MARKS.some(mark => existsSync(join(each, mark)))) continue;
      if (!this.#leavesOut(each)) await this.include(each, [...ancestors, real]);
    }
  }

  /** A path in a string may be meant for `readFile` or a program, which no import shows. */
  warnOfMentionedFiles(): void {
    const { root, secrets } = this.#parts;
    for (const [path, strings] of this.#strings) {
      for (const text of new Set(strings.filter(each => LOOKS_LIKE_A_PATH.test(each)))) {
        const found = [dirname(path), root]
          .map(folder => resolve(folder, text))
          .filter(each => isInside(root, each) && existsSync(each));
        const [first] = found;
        if (!first || found.some(each => this.hasPacked(each))) continue;
        const fix = secrets.forbids(first) ? 'It never is.' : 'If it is needed, add it with --include.';
        this.warnings.add(`${showPath(path)} mentions ${showPath(first)}, which is not packed. ${fix}`);
      }
    }
  }

  hasPacked(path: string): boolean {
    return this.#packed.has(path) || [...this.#packed].some(file => isInside(path, file));
  }

  #placeOf(path: string): string {
    return placeOf(this.#parts.root, path);
  }

  #note(path: string, { files, warnings, strings, programs }: Followed): string[] {
    for (const program of programs) this.programs.add(program);
    for (const warning of warnings) this.warnings.add(warning);
    this.#strings.set(path, strings);
    return files;
  }

  /** Whether a part of an included folder stays at home. If so, a warning says why. */
  #leavesOut(path: string): boolean {
    const forms = [path, realpathSync(path)];
    const what = forms.map(each => this.#parts.secrets.forbids(each)).find(Boolean);
    if (!what && !forms.some(each => this.#isWithheld(each))) return false;
    const why = what ? `it is ${what}, and is never packed` : 'it may be private';
    this.warnings.add(`${showPath(path)} was left out, because ${why}.`);
    return true;
  }

  /** Stored data is packed only if an --include points into it. */
  #isWithheld(path: string): boolean {
    const { secrets, included } = this.#parts;
    return secrets.isStored(path) && !included.some(each => secrets.isStored(each) && isInside(each, path));
  }

  /** Takes a place for a file, and returns false if the file already has it. */
  #claim(place: string, path: string): boolean {
    const owner = this.#sources.get(place.toLowerCase());
    if (owner === path) return false;
    if (owner)
      throw packFailed(
        `${showPath(owner)} and ${showPath(path)} would both become ${place}.`,
        'Rename one of them.',
      );
    const real = realpathSync(path);
    for (const each of [path, real]) {
      const what = this.#parts.secrets.forbids(each);
      if (what) {
        throw packFailed(
          `The worker would need ${showPath(each)}, which is ${what} and is never packed.`,
          'Put what the handler needs in a file elsewhere, in process.env, or in a section of "stonyx/config" that you pack with --config.',
        );
      }
      if (this.#isWithheld(each)) {
        throw packFailed(
          `The worker would need ${showPath(each)}, which lies among the app's stored data.`,
          'Move it, or name it with --include.',
        );
      }
    }
    this.#bytes += statSync(path).size;
    if (this.#bytes > MAX_BYTES || this.#sources.size === MAX_FILES) {
      throw packFailed(
        `With ${showPath(path)}, the pack passes its limit of ${MAX_FILES} files and ${MAX_BYTES / 2 ** 20} MiB.`,
        'Have the handler download large files, or copy them into the folder yourself.',
      );
    }
    this.#sources.set(place.toLowerCase(), path);
    this.#packed.add(path);
    if (!isInside(this.#parts.root, real) && !real.split(sep).includes('node_modules'))
      this.warnings.add(`${place} comes from outside the app: ${real}.`);
    return true;
  }

  #put(place: string, path: string, file: PackedFile): void {
    for (const warning of this.#parts.secrets.check(showPath(path), file.contents))
      this.warnings.add(warning);
    this.files.set(place, file);
  }

  #copy(path: string): boolean {
    const place = this.#placeOf(path);
    if (!this.#claim(place, path)) return false;
    const isExecutable = process.platform !== 'win32' && (statSync(path).mode & 0o100) !== 0;
    this.#put(place, path, { contents: readFileSync(path), isExecutable });
    return true;
  }

  async #addAsset(path: string): Promise<string> {
    if (SCRIPT_FILE.test(path)) {
      this.#packed.add(path);
      return this.#addScript(realpathSync(path));
    }
    if (basename(path) === 'package.json') return this.#addJson(path, false);
    if (PYTHON_FILE.test(path)) this.addPython(path, [dirname(path), this.#parts.handlerDir]);
    else this.#copy(path);
    return this.#placeOf(path);
  }

  #addJson(path: string, needsWrapper: boolean): string {
    let data: unknown;
    try {
      data = parseJson(decodeText(readFileSync(path)));
    } catch (error) {
      throw packFailed(`${showPath(path)} cannot be read: ${messageOf(error)}.`, 'Make it valid JSON.');
    }
    let place = this.#placeOf(path);
    if (basename(path) === 'package.json' && isRecord(data)) {
      // The rest of it may name private repositories, and would change how Node reads the files beside it.
      const { name, version, description } = data;
      data = { name, version, description };
      place = place.replace(/json$/, 'info.json');
      if (this.#claim(place, path)) this.#put(place, path, { contents: asJson(data) });
    } else {
      this.#copy(path);
    }
    if (!needsWrapper) return place;
    // The underscore keeps it from being taken for a handler.
    const wrapper = posix.join(posix.dirname(place), `_${posix.basename(place)}.mjs`);
    if (this.#claim(wrapper, path))
      this.#put(wrapper, path, { contents: jsonWrapper(posix.basename(place), data) });
    return wrapper;
  }

  async #addScript(path: string): Promise<string> {
    const { compiler, imports, isModule } = this.#parts;
    const script = await compiler.read(path);
    const isPlain = script.isModule === isModule && !/\.[cm][jt]s$/i.test(path);
    const extension = script.isModule ? '.mjs' : '.cjs';
    const place = this.#placeOf(path).replace(SCRIPT_FILE, isPlain ? '.js' : extension);
    if (!this.#claim(place, path)) return place;
    this.scripts.set(path, script.plainCode);

    const specifiers = new Map<string, string>();
    for (const reference of script.references) {
      const target = await imports.targetOf(reference, path, script);
      const specifier = await this.#follow(target, reference, path, place);
      if (specifier !== undefined) specifiers.set(keyOf(reference), specifier);
    }
    const warnings = computedImports(script.plainCode).map(
      call =>
        `${showPath(path)} has ${printable(call)}, which cannot be followed. Add what it loads with --include, and ask for a .ts file as .js.`,
    );
    const strings = stringsIn(script.plainCode).filter(
      text => !script.references.some(each => each.specifier === text),
    );
    this.#note(path, { files: [], warnings, strings, programs: programsInScript(script.plainCode) });
    this.#put(place, path, { contents: rewriteReferences(script.code, specifiers) });
    return place;
  }

  /** Packs what a reference points at, and returns the specifier that reaches it from `place`. */
  async #follow(
    target: Target,
    reference: Reference,
    importer: string,
    place: string,
  ): Promise<string | undefined> {
    const { dependencies, runtime } = this.#parts;
    const reach = (to: string): string =>
      reference.kind === 'require' ? wayTo(place, to) : asUrl(wayTo(place, to));
    const imports = `${showPath(importer)} imports "${printable(reference.specifier)}"`;
    switch (target.kind) {
      case 'unchanged':
        return undefined;
      case 'missing':
        if (reference.kind === 'static')
          throw packFailed(
            `${imports}, which was not found.`,
            'Correct the path, or install the package in this app.',
          );
        this.warnings.add(`${imports}, which was not found. That import will fail.`);
        return undefined;
      case 'ours':
        if (target.specifier.startsWith('@stonyx/discord'))
          this.warnings.add(
            `${imports}, which brings discord.js. A worker has no bot, so import only types and Refusal.`,
          );
        return reach(runtime.add(target.specifier, target.path));
      case 'package':
        return dependencies.add(target.name, target.found) + target.subpath;
      case 'asset': {
        const to = await this.#followUrl(target.path, importer);
        return to && reach(to);
      }
      case 'file':
        if (SCRIPT_FILE.test(target.path)) return reach(await this.#addScript(target.path));
        if (/\.json$/i.test(target.path))
          return reach(this.#addJson(target.path, reference.kind !== 'require' && !reference.hasAttributes));
        if (!target.path.endsWith('.node')) return reach(await this.#addAsset(target.path));
        throw packFailed(
          `${imports}, which was built for this machine.`,
          'Use a package from the public registry, so that npm installs it for the other machine.',
        );
    }
  }

  /** A URL may be for a file that the handler writes, or for something private, so it is not always packed. */
  async #followUrl(path: string, importer: string): Promise<string | undefined> {
    const { root, secrets, included } = this.#parts;
    if (!existsSync(path) || isInside(path, importer)) return undefined;
    const real = realpathSync(path);
    const isIncluded = included.some(each => isInside(each, path));
    const isNear = isInside(root, real) || isInside(dirname(importer), real);
    const isForbidden = secrets.forbids(path) ?? secrets.forbids(real);
    if (isFile(path) && !isForbidden && !this.#isWithheld(real) && (isNear || isIncluded))
      return this.#addAsset(path);
    if (isForbidden || !isIncluded) {
      const fix = isForbidden ? 'It never is.' : 'If it is needed, add it with --include.';
      this.warnings.add(`${showPath(importer)} points at ${showPath(path)}, which is not packed. ${fix}`);
    }
    return undefined;
  }
}
