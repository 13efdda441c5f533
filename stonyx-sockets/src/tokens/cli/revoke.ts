import { partsFromHost } from '../../config/parts.ts';
import { withoutToken } from '../list.ts';
import { withTokenStore } from '../store.ts';
import { readNameAndFlags, warnOfUnmovedTokens } from './output.ts';

/** `stonyx worker:revoke`. */
export async function revokeWorker(args: string[]): Promise<void> {
  const { name } = readNameAndFlags('worker:revoke', args, {});
  const { settings } = await partsFromHost();
  await warnOfUnmovedTokens(settings);
  await withTokenStore(settings, store => store.update(list => withoutToken(list, name, Date.now())));
  console.log(`Revoked the token of ${name}. A running server ends its links within 2 seconds.`);
}
