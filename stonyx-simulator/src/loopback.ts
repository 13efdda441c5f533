import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { messageOf } from '@stonyx/internal';
import { SimulatorError } from './errors.ts';

/** Listens on 127.0.0.1, and resolves with the port. */
export async function listenOnLoopback(server: Server, port: number): Promise<number> {
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    throw new SimulatorError('PORT_UNAVAILABLE', {
      problem: `Port ${port} cannot be used (${messageOf(error)}).`,
      fix: 'Choose another port, or 0 for any free one.',
    });
  }
  return (server.address() as AddressInfo).port;
}
