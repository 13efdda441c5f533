import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { repoRoot, tempApp } from '../support/folders.ts';
import { startProcess, startStonyx } from '../support/processes.ts';

export const AUTH_KEY = 'the shared key of the lending tests';

/** The entry file runs each line of its input as a function of the server, and prints the outcome. */
const DRIVER = `
import { createInterface } from 'node:readline';
import { SocketServer } from '@stonyx/sockets';

createInterface({ input: process.stdin }).on('line', async line => {
  const { id, code } = JSON.parse(line);
  const outcome = await (async () => eval(code)(SocketServer.instance))().then(
    value => ({ value }),
    error => ({ error: { code: error.code, message: error.message } }),
  );
  console.log('outcome', id, JSON.stringify(outcome));
});
console.log('port', SocketServer.instance.port);
`;

export function lendingApp(files: Record<string, string | Uint8Array>) {
  return tempApp(
    {
      '.env': `SOCKET_AUTH_KEY=${AUTH_KEY}\nSOCKET_ROLE=server\nSOCKET_HOST=127.0.0.1\nSOCKET_PORT=0\n`,
      'app.js': DRIVER,
      'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
      ...files,
    },
    ['sockets'],
  );
}

export async function startServer(cwd: string, env: NodeJS.ProcessEnv = {}) {
  const server = startStonyx(['serve'], { cwd, env });
  const [, port] = await server.waitFor(/^port (\d+)$/m);
  let lastId = 0;
  /** `code` is the text of a function that takes the `SocketServer`. */
  async function call<Value = unknown>(code: string) {
    const id = ++lastId;
    server.child.stdin.write(`${JSON.stringify({ id, code })}\n`);
    const [, json] = await server.waitFor(new RegExp(`^outcome ${id} (.*)\\n`, 'm'));
    const { value, error } = JSON.parse(json) as { value: Value; error?: { code: string; message: string } };
    if (error) throw Object.assign(new Error(`${error.code}: ${error.message}`), { code: error.code });
    return value;
  }
  return {
    address: `ws://127.0.0.1:${port}`,
    call,
    dispatch: <Value = unknown>(name: string, data: unknown = {}, options = {}) =>
      call<Value>(`server => server.dispatch(...${JSON.stringify([name, data, options])})`),
    waitFor: server.waitFor,
    stop: () => server.stop('SIGKILL'),
  };
}

/** Runs a command of the CLI, and throws with its output unless it succeeds. */
export async function stonyx(cwd: string, args: string[], env: NodeJS.ProcessEnv = {}) {
  const { code, output } = await startStonyx(args, { cwd, env }).ended;
  if (code !== 0) throw new Error(`"stonyx ${args.join(' ')}" exited with ${code}:\n${output}`);
  return output;
}

export async function addWorker(cwd: string, args: string[], env: NodeJS.ProcessEnv = {}) {
  return /^SOCKET_TOKEN=(\S+)$/m.exec(await stonyx(cwd, ['worker:add', ...args], env))![1];
}

export function dependenciesOf(folder: string) {
  const { dependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return dependencies as Record<string, string>;
}

/** Stands in for "npm install": it links the packages that a pack names, and no others. */
export function linkPackages(folder: string) {
  for (const name of Object.keys(dependenciesOf(folder))) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(repoRoot, 'node_modules', name), link, 'junction');
  }
}

export function filesIn(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter(file => statSync(join(folder, file)).isFile())
    .map(file => file.replaceAll(sep, '/'))
    .sort();
}

/** Runs what "npm start" runs, but from another folder, and so that a signal reaches it. */
export function startPacked(folder: string, env: NodeJS.ProcessEnv = {}, args: string[] = []) {
  return startProcess(process.execPath, [join(folder, 'stonyx-runtime/start.js'), ...args], {
    cwd: dirname(folder),
    env,
  });
}

/** A file as Notepad saves it under "Unicode". */
export function asUtf16(lines: string[]) {
  return Buffer.from(`\ufeff${lines.join('\r\n')}\r\n`, 'utf16le');
}
