import { messageOf } from '@stonyx/internal';
import type { SocketSettings } from '../config/socket-settings.ts';
import { FileTokenStore } from './file-store.ts';

/** Finds the tokens that were added before the app had Redis, and that are still in their file. */
export async function findUnmovedTokens({
  redisUrl,
  tokenDir,
}: SocketSettings): Promise<{ ids: string[]; warning: string } | undefined> {
  if (!redisUrl) return undefined;
  const file = new FileTokenStore(tokenDir);
  try {
    const ids = (await file.read())?.tokens.map(token => token.id) ?? [];
    const warning = `The tokens in ${file.place} do not work while SOCKET_REDIS_URL is set. Run "stonyx worker:move-tokens".`;
    return ids.length > 0 ? { ids, warning } : undefined;
  } catch (error) {
    return { ids: [], warning: messageOf(error) };
  }
}
