import { tempApp } from '../../../test/support/folders.ts';
import { startStonyx } from '../../../test/support/processes.ts';
import { authKey, closeLater } from './peers.ts';

export const authFile = {
  'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
};

export function socketsApp(files: Record<string, string> = {}) {
  return tempApp(files, ['sockets']);
}

/** Runs the real command line, on a port that the system chooses unless `env` names one. */
export function stonyx(args: string[], cwd: string, env = {}) {
  const process = startStonyx(args, {
    cwd,
    env: { SOCKET_AUTH_KEY: authKey, SOCKET_PORT: '0', SOCKET_HOST: '127.0.0.1', ...env },
  });
  closeLater(() => process.stop('SIGKILL'));
  return process;
}

export async function serve(cwd: string, env = {}) {
  const process = stonyx(['serve'], cwd, env);
  const [, port] = await process.waitFor(/Listening on wss?:\/\/\S+:(\d+)/);
  return Object.assign(process, { port: Number(port) });
}

export async function startWorker({ port }: { port?: number }, cwd: string, env = {}, args: string[] = []) {
  const process = stonyx(['worker', ...args], cwd, { SOCKET_ADDRESS: `ws://127.0.0.1:${port}`, ...env });
  await process.waitFor(/Connected to/);
  return process;
}
