import { camelCase, findFiles } from '@stonyx/internal';
import { AUTH } from '../protocol/login.ts';
import type { SocketSettings } from './socket-settings.ts';

/**
 * Decides whether `stonyx serve` starts a server, a client or neither. An app that has an entry file and sets
 * no role is expected to call `init()` itself.
 */
export function roleOf(
  { role, handlerDir }: SocketSettings,
  config: { entryPath?: string },
): NonNullable<SocketSettings['role']> {
  if (role) return role;
  // Other hosts do not set `entryPath`, and an app always has an entry file under them.
  if (!('entryPath' in config) || config.entryPath) return 'none';
  const files = findFiles(handlerDir);
  return files.some(({ baseName }) => camelCase(baseName) === AUTH) ? 'server' : 'none';
}
