import { rename } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { showPath } from '@stonyx/internal';
import { partsFromHost } from '../../config/parts.ts';
import { SocketError } from '../../errors.ts';
import { FileTokenStore } from '../file-store.ts';
import { EMPTY_LIST, mergedLists } from '../list.ts';
import { RedisTokenStore } from '../redis-store.ts';

/** `stonyx worker:move-tokens`. It also writes the list in Redis again, with the first of `tokenListKeys`. */
export async function moveTokens(args: string[]): Promise<void> {
  parseArgs({ args });
  const { settings } = await partsFromHost();
  if (!settings.redisUrl) {
    throw new SocketError('TOKENS_UNAVAILABLE', {
      problem: 'There is no Redis to move the tokens to.',
      fix: 'Set SOCKET_REDIS_URL.',
    });
  }
  const file = new FileTokenStore(settings.tokenDir);
  const inFile = await file.read();
  const redis = await RedisTokenStore.open(settings, settings.redisUrl);
  redis.acceptsPlainList = true;
  let names: string[] = [];
  try {
    await redis.update(list => {
      const merged = mergedLists(list, inFile ?? EMPTY_LIST);
      names = merged.tokens.map(token => token.name);
      return merged;
    });
  } finally {
    redis.close();
  }
  const state = settings.tokenListKeys.length > 0 ? 'encrypted' : 'not encrypted';
  console.log(`The list in Redis is ${state}, and has tokens for: ${names.join(', ') || 'nobody'}.`);
  if (!inFile) return;

  // If the file stayed, a token that is revoked in Redis would work again whenever the app runs without Redis.
  const retired = `${file.listPath}.moved`;
  await rename(file.listPath, retired);
  console.log(`${file.place} is now ${showPath(retired)}. Delete it once the workers are back.`);
}
