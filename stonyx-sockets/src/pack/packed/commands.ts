// The only command of a packed folder. The host has read .env by the time that it runs.
import { parseArgs } from 'node:util';
import type { ModuleCommand } from '@stonyx/internal';
import { SocketError } from '../../errors.ts';
import { runWorker } from '../../worker/command.ts';

const text = { type: 'string' } as const;

/** Without this, the worker would dial its own machine with the default key. */
function checkLogin(address: unknown): void {
  const missing = [
    ...(process.env.SOCKET_TOKEN?.trim() ? [] : ['SOCKET_TOKEN']),
    ...(address ? [] : ['SOCKET_ADDRESS']),
  ];
  if (missing.length === 0) return;
  throw new SocketError('NOT_STARTED', {
    problem: `${missing.join(' and ')} ${missing.length > 1 ? 'are' : 'is'} not set.`,
    fix: `Ask the bot's owner, and write ${missing.map(name => `${name}=...`).join(' and, on the next line, ')} in a file called .env in ${process.cwd()}.`,
  });
}

const worker: ModuleCommand = {
  description: 'Connect to the bot and run its jobs',
  usage: '[--address <url>] [--concurrency <n>]',
  async run({ args, serve }) {
    const { values } = parseArgs({
      args,
      options: { name: text, address: text, labels: text, concurrency: text },
    });
    const packed = (await import(new URL('../config/environment.mjs', import.meta.url).href)) as {
      default: { sockets: { address?: unknown } };
    };
    checkLogin(values.address || process.env.SOCKET_ADDRESS?.trim() || packed.default.sockets.address);
    await runWorker({ ...values }, serve);
  },
};

export default { worker };
