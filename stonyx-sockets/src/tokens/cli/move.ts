import { rename } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { showPath } from '@stonyx/internal';
import { partsFromHost } from '../../config/parts.ts';
import { SocketError } from '../../errors.ts';
import { FileTokenStore } from '../file-store.ts';
import { mergedLists } from '../list.ts';
import { withTokenStore } from '../store.ts';

/** `stonyx worker:move-tokens`. */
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
  if (!inFile) {
    console.log(`There is nothing to move, because ${file.place} does not exist.`);
    return;
  }
  let names: string[] = [];
  await withTokenStore(settings, redis =>
    redis.update(list => {
      const merged = mergedLists(list, inFile);
      names = merged.tokens.map(token => token.name);
      return merged;
    }),
  );
  console.log(`The list in Redis has tokens for: ${names.join(', ') || 'nobody'}.`);

  // If the file stayed, a token that is revoked in Redis would work again whenever the app runs without Redis.
  const retired = `${file.listPath}.moved`;
  await rename(file.listPath, retired);
  console.log(`${file.place} is now ${showPath(retired)}. Delete it once the workers are back.`);
}
