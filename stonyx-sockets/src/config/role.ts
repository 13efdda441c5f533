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

/** A server needs an `auth` handler, unless it admits only workers with a token. */
function canServe({ acceptSharedKey, handlerDir }: SocketSettings): boolean {
  return !acceptSharedKey || findFiles(handlerDir).some(({ baseName }) => camelCase(baseName) === AUTH);
}

/**
 * Decides whether `stonyx serve` starts a server, a client or neither. An app that has an entry file and sets
 * no role is expected to call `init()` itself.
 */
export function roleOf(settings: SocketSettings, config: HostConfig): NonNullable<SocketSettings['role']> {
  if (settings.role) return settings.role;
  // Other hosts do not set `entryPath`, and an app always has an entry file under them.
  if (!('entryPath' in config) || config.entryPath) return 'none';
  return canServe(settings) ? 'server' : 'none';
}

/** Whether the server would start by itself, if only the app had no entry file. */
export function isLeftToTheApp(settings: SocketSettings, { entryPath }: HostConfig): boolean {
  return !settings.role && Boolean(entryPath) && canServe(settings);
}
