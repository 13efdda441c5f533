// Carries out a Dockerfile's steps in a folder, with no Docker engine. The base image is this machine's Node.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import picomatch from 'picomatch';
import { tempFolder } from '../support/folders.ts';
import { startProcess } from '../support/processes.ts';
import { runWith } from './npm.ts';

/** Who stands in for the image's user "node". Only root can become another user. */
const isRoot = process.getuid!() === 0;
const [uid, gid] = isRoot ? [65_534, 65_534] : [process.getuid!(), process.getgid!()];

export interface Image {
  /** The folder that stands for WORKDIR. */
  folder: string;
  env: Record<string, string>;
  /** The argument of the last instruction of each kind that only describes the image. */
  facts: Record<string, string>;
}

function linesOf(path: string) {
  const lines = readFileSync(path, 'utf8').replaceAll('\\\n', ' ').split('\n');
  return lines.filter(line => line.trim() && !line.startsWith('#'));
}

function copy(context: string, folder: string, argument: string) {
  const ignored = linesOf(join(context, '.dockerignore'));
  if (ignored.some(line => line.startsWith('!'))) throw new Error('This test knows no "!" in .dockerignore.');
  const isIgnored = picomatch(ignored, { dot: true });
  const filter = (path: string) => path === context || !isIgnored(relative(context, path));
  const words = argument.split(' ');
  const isChowned = words[0] === '--chown=node:node' && words.shift();
  const target = join(folder, words.pop()!);
  for (const pattern of words) {
    const names = pattern === '.' ? ['.'] : readdirSync(context).filter(name => picomatch(pattern)(name));
    const sources = names.map(name => join(context, name)).filter(filter);
    if (sources.length === 0) throw new Error(`COPY finds no ${pattern}.`);
    for (const source of sources) {
      const copied: string[] = [];
      const to = statSync(source).isDirectory() ? target : join(target, basename(source));
      // As in Docker, a folder's contents are copied, and the folder that receives them stays as it is.
      const note = (from: string, path: string) => filter(from) && (path === target || copied.push(path) > 0);
      cpSync(source, to, { recursive: true, filter: note });
      if (isChowned) execFileSync('chown', [`${uid}:${gid}`, ...copied]);
    }
  }
}

export async function build(context: string): Promise<Image> {
  const root = tempFolder();
  chmodSync(root, 0o755);
  const image: Image = { folder: root, env: {}, facts: {} };
  for (const line of linesOf(join(context, 'Dockerfile'))) {
    const [, instruction = '', argument = ''] = /^(\w+) (.*)$/.exec(line) ?? [];
    if (instruction === 'WORKDIR') {
      image.facts.WORKDIR = argument;
      image.folder = join(root, argument);
      mkdirSync(image.folder, { recursive: true });
    } else if (instruction === 'ENV') Object.assign(image.env, Object.fromEntries([argument.split('=')]));
    else if (instruction === 'COPY') copy(context, image.folder, argument);
    else if (instruction === 'RUN' && !image.facts.USER)
      await runWith(image.env, image.folder, 'sh', '-c', argument.replaceAll('node:node', `${uid}:${gid}`));
    else if (/^(FROM|USER|VOLUME|EXPOSE|HEALTHCHECK|CMD)$/.test(instruction))
      image.facts[instruction] = argument;
    else throw new Error(`This test cannot carry out: ${line}`);
  }
  return image;
}

/** Starts a command as a container would: with no shell, as the image's user, and with its variables. */
export function startIn({ folder, env, facts }: Image, command: string[], added: NodeJS.ProcessEnv) {
  const asUser = ['setpriv', `--reuid=${uid}`, `--regid=${gid}`, '--clear-groups'];
  const [file, ...args] = [...(isRoot && facts.USER === 'node' ? asUser : []), ...command];
  return startProcess(file!, args, { cwd: folder, env: { HOME: '/nonexistent', ...env, ...added } });
}
