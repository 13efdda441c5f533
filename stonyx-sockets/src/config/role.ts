import { camelCase, findFiles } from '@stonyx/internal';
import { AUTH } from '../protocol/login.ts';
import type { SocketSettings } from './socket-settings.ts';

interface HostConfig {
  entryPath?: string;
}

export const LEFT_TO_THE_APP = {
  text: '"stonyx serve" does not start the socket server, because the app has an entry file and sets no role.',
  fix: 'Set SOCKET_ROLE=server so that workers can connect, or SOCKET_ROLE=none if the app calls init() itself.',
};

function hasAuthHandler(handlerDir: string): boolean {
  return findFiles(handlerDir).some(({ baseName }) => camelCase(baseName) === AUTH);
}

/**
 * Decides whether `stonyx serve` starts a server, a client or neither. An app that has an entry file and sets
 * no role is expected to call `init()` itself.
 */
export function roleOf(
  { role, handlerDir }: SocketSettings,
  config: HostConfig,
): NonNullable<SocketSettings['role']> {
  if (role) return role;
  // Other hosts do not set `entryPath`, and an app always has an entry file under them.
  if (!('entryPath' in config) || config.entryPath) return 'none';
  return hasAuthHandler(handlerDir) ? 'server' : 'none';
}

/** Whether the server would start by itself, if only the app had no entry file. */
export function isLeftToTheApp({ role, handlerDir }: SocketSettings, { entryPath }: HostConfig): boolean {
  return !role && Boolean(entryPath) && hasAuthHandler(handlerDir);
}
