import { camelCase, findFiles } from '@stonyx/internal';
import { AUTH } from '../protocol/login.ts';
import type { Settings } from './settings.ts';

/** What `stonyx serve` starts. An app with an entry file calls `init()` itself unless it names a role. */
export function roleOf(
  { role, handlerDir }: Settings,
  config: { entryPath?: string },
): NonNullable<Settings['role']> {
  if (role) return role;
  // A host that does not report the entry file is one that requires it.
  if (!('entryPath' in config) || config.entryPath) return 'none';
  const files = findFiles(handlerDir);
  return files.some(({ baseName }) => camelCase(baseName) === AUTH) ? 'server' : 'none';
}
