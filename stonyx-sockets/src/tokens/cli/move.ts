import { parseArgs } from 'node:util';
import { showPath } from '@stonyx/internal';
import { partsFromHost } from '../../config/parts.ts';
import { SocketError } from '../../errors.ts';
import { FileTokenStore } from '../file-store.ts';
import { mergedLists, namesOf, type Merger, type TokenRecord } from '../list.ts';
import { withTokenStore, type TokenStore } from '../store.ts';

function clashError(clashes: TokenRecord[], place: string): SocketError {
  return new SocketError('INVALID_ARGUMENT', {
    problem: `Redis and ${place} hold different tokens for: ${namesOf(clashes)}. The one in Redis works. The other stays in the file, and its worker waits.`,
    fix: `If the worker has the file's token, run "stonyx worker:revoke <name>", which revokes the one in Redis, and then "stonyx worker:move-tokens" again. When the file holds only tokens that nobody needs, delete it.`,
  });
}

async function move(file: FileTokenStore, redis: TokenStore): Promise<Merger | undefined> {
  let merger: Merger | undefined;
  await file.moveOut(async inFile => {
    await redis.update(list => (merger = mergedLists(list, inFile)).list);
    return merger?.clashes ?? inFile.tokens;
  });
  return merger;
}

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
  const merger = (await file.read()) && (await withTokenStore(settings, redis => move(file, redis)));
  if (!merger) {
    console.log(`There is nothing to move, because ${file.place} does not exist.`);
    return;
  }
  console.log(`Moved the tokens of: ${namesOf(merger.added) || 'nobody'}.`);
  console.log(`The list in Redis has tokens for: ${namesOf(merger.list.tokens) || 'nobody'}.`);
  if (merger.clashes.length > 0) throw clashError(merger.clashes, file.place);
  console.log(`${file.place} is now ${showPath(file.movedPath)}. Delete it once the workers are back.`);
}
