import { isLoopback } from '../../config/loopback.ts';
import { partsFromHost } from '../../config/parts.ts';
import type { SocketSettings } from '../../config/socket-settings.ts';
import { acceptsDefaultKey } from '../../server/listener.ts';
import { checkGrant, withToken } from '../list.ts';
import { withCheckedStore } from '../store.ts';
import { createToken } from '../token.ts';
import { chosenHandlers, defaultHandlers, GRANT_FLAGS, readLabels } from './grant-flags.ts';
import { advise, readNameAndFlags } from './output.ts';

/**
 * Sends all else that this process prints to stderr: its errors, and whatever the app's files print while they
 * load. Returns the one way that is left to write to stdout.
 */
function reserveStdout(): typeof process.stdout.write {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return write;
}

function warnIfOutOfReach(settings: SocketSettings): void {
  if (!settings.acceptTokens) advise('Warning: the server refuses tokens while SOCKET_ACCEPT_TOKENS is off.');
  if (acceptsDefaultKey(settings) && !isLoopback(settings.host ?? '')) {
    advise(
      'Warning: the auth key is the default one, so the server listens only on its own machine. Set SOCKET_AUTH_KEY.',
    );
  }
}

/** `stonyx worker:add`. The token is printed only once it is safely in the list. */
export async function addWorker(args: string[]): Promise<void> {
  const print = reserveStdout();
  const { name, flags } = readNameAndFlags('worker:add', args, GRANT_FLAGS);
  const labels = readLabels(flags.labels);
  checkGrant({ name, labels, handlers: [] });
  const token = createToken();

  const parts = await partsFromHost();
  const handlers = await (flags.handlers
    ? chosenHandlers(flags.handlers, parts, () => flags.force === true)
    : defaultHandlers(parts));
  await withCheckedStore(parts.settings, store =>
    store.update(tokens => withToken(tokens, { name, handlers, labels }, token, Date.now())),
  );
  warnIfOutOfReach(parts.settings);
  advise(`Added ${name}, which may run: ${handlers.join(', ')}.`);
  advise("Put this line in the worker's .env, with SOCKET_ADDRESS. It is secret, and is not shown again.");
  // A handler's file may have left a timer or a connection open.
  print(`SOCKET_TOKEN=${token}\n`, () => process.exit());
}
