import { printable } from '@stonyx/internal';
import { partsFromHost } from '../../config/parts.ts';
import { SocketError } from '../../errors.ts';
import { describeLabels } from '../../jobs/no-worker-advice.ts';
import { findToken, withGrant, type Grant } from '../list.ts';
import { readGrant, withTokenStore } from '../store.ts';
import { chosenHandlers, GRANT_FLAGS, readLabels } from './grant-flags.ts';
import { readNameAndFlags } from './output.ts';

function describeChange(before: Grant, { name, handlers, labels }: Grant): string {
  const gained = handlers.filter(handler => !before.handlers.includes(handler));
  const lost = before.handlers.filter(handler => !handlers.includes(handler));
  const lines = [
    `${name} may now run: ${handlers.join(', ')}. Its labels: ${describeLabels(labels) || 'none'}.`,
    lost.length > 0 && `It may no longer run: ${lost.join(', ')}.`,
    'Its token stays the same, and a running server applies this within 2 seconds.',
    gained.length > 0 &&
      `If its folder lacks ${gained.join(', ')}, run "stonyx worker:pack ${name} <folder>" and send that again.`,
  ];
  return lines.flatMap(line => (line ? printable(line, 1000) : [])).join('\n');
}

/** `stonyx worker:grant`. Each flag replaces that part of the grant, and the other part stays. */
export async function grantWorker(args: string[]): Promise<void> {
  const { name, flags } = readNameAndFlags('worker:grant', args, GRANT_FLAGS);
  const changes: Partial<Omit<Grant, 'name'>> = flags.labels ? { labels: readLabels(flags.labels) } : {};
  const parts = await partsFromHost();
  let before = await readGrant(parts.settings, name);
  if (!flags.handlers && !flags.labels) {
    throw new SocketError('INVALID_ARGUMENT', {
      problem: 'worker:grant needs --handlers or --labels.',
      fix: `Each replaces the whole list. Now ${before.name} has --handlers ${printable(before.handlers.join(','), 1000)}.`,
    });
  }
  const isMeant = (handler: string): boolean => flags.force === true || before.handlers.includes(handler);
  if (flags.handlers) changes.handlers = await chosenHandlers(flags.handlers, parts, isMeant);
  await withTokenStore(parts.settings, store =>
    store.update(list => {
      before = findToken(list, name);
      return withGrant(list, name, changes);
    }),
  );
  // A handler's file may have left a timer or a connection open.
  process.stdout.write(`${describeChange(before, { ...before, ...changes })}\n`, () => process.exit());
}
