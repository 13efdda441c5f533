import { partsFromHost } from '../../config/parts.ts';
import { withoutToken } from '../list.ts';
import { withCheckedStore } from '../store.ts';
import { readNameAndFlags } from './output.ts';

/** `stonyx worker:revoke`. */
export async function revokeWorker(args: string[]): Promise<void> {
  const { name } = readNameAndFlags('worker:revoke', args, {});
  const { settings } = await partsFromHost();
  await withCheckedStore(settings, store => store.update(list => withoutToken(list, name, Date.now())));
  console.log(`Revoked the token of ${name}. A running server ends its links within 2 seconds.`);
}
