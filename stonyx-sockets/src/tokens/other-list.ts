// An app has its tokens in a file or in Redis. This file notices when the place that is not in use has some.
import { messageOf, showPath } from '@stonyx/internal';
import type { SocketSettings } from '../config/socket-settings.ts';
import { FileTokenStore } from './file-store.ts';

export interface OtherList {
  warning: string;
  /** The worker of such a token waits, and is not refused for good. */
  mayHold: (id: string) => boolean;
}

async function findUnmoved(file: FileTokenStore): Promise<OtherList | undefined> {
  try {
    const ids = (await file.read())?.tokens.map(token => token.id) ?? [];
    const warning = `The tokens in ${file.place} do not work while SOCKET_REDIS_URL is set. Run "stonyx worker:move-tokens".`;
    return ids.length > 0 ? { warning, mayHold: id => ids.includes(id) } : undefined;
  } catch (error) {
    return { warning: messageOf(error), mayHold: () => false };
  }
}

async function findInRedis(file: FileTokenStore): Promise<OtherList | undefined> {
  const traces = (await file.tracesOfRedis()).map(path => showPath(path));
  if (traces.length === 0) return undefined;
  const warning = `This app keeps its tokens in Redis, but SOCKET_REDIS_URL is not set here. So this uses ${file.place}, which servers with Redis do not read. Set SOCKET_REDIS_URL or, if the app has left Redis, delete ${traces.join(' and ')}.`;
  return { warning, mayHold: () => true };
}

export function findOtherList({ redisUrl, tokenDir }: SocketSettings): Promise<OtherList | undefined> {
  const file = new FileTokenStore(tokenDir);
  return redisUrl ? findUnmoved(file) : findInRedis(file);
}
