import { execFileSync } from 'node:child_process';
import { tempFolder } from '../../../test/support/folders.ts';
import { closeLater, startClient, startServer } from '../support/peers.ts';

/** Removes the indentation that a Python file has from the test around it. */
export function py(strings: TemplateStringsArray, ...values: unknown[]) {
  const text = String.raw(strings, ...values).replace(/^\n/, '');
  return text.replace(new RegExp(`^ {0,${text.search(/\S/)}}`, 'gm'), '');
}

let realPython: string | undefined;

/** The python3 on the PATH may be a launcher, which would add its time to every test. */
export function findPython() {
  const args = ['-c', 'import sys; print(sys.executable)'];
  return (realPython ??= execFileSync('python3', args, { encoding: 'utf8' }).trim());
}

/** Starts a server, and a worker whose handlers are these files. */
export async function startPool(
  files: Record<string, string | Uint8Array>,
  settings: { python?: string; concurrency?: number } = {},
) {
  const handlerDir = tempFolder(files);
  const python = settings.python ?? findPython();
  const server = await startServer();
  const worker = await startClient(server, null, { handlerDir, drainTimeout: 0, ...settings, python });
  closeLater(() => worker.drain());
  const run = (name: string, data?: unknown, options = {}) => server.dispatch(name, data, options);
  return { server, worker, run, handlerDir, log: worker.log };
}
