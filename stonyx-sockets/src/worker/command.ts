import type { ServeOptions } from '@stonyx/internal';
import { SocketClient } from '../client/socket-client.ts';
import { readSettings } from '../config/socket-settings.ts';
import { SocketError } from '../errors.ts';

/** Runs `stonyx worker` until a signal ends the process. It throws if the client stops trying to connect. */
export async function runWorker(
  flags: Record<string, string | undefined>,
  serve: ((options: ServeOptions) => Promise<void>) | undefined,
): Promise<void> {
  if (!serve) {
    throw new SocketError('NOT_STARTED', {
      problem: 'This Stonyx host cannot start one module alone.',
      fix: 'Run "stonyx serve" with SOCKET_ROLE=client instead.',
    });
  }
  const checked: Record<string, unknown> = readSettings(flags);
  const overrides = Object.fromEntries(Object.keys(flags).map(key => [key, checked[key]]));

  const gaveUp = new Promise(resolve => (new SocketClient().onGaveUp = resolve));
  await serve({ only: ['sockets'], entry: false, config: { sockets: { ...overrides, role: 'client' } } });
  throw await gaveUp;
}
