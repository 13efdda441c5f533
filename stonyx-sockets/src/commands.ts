import { parseArgs } from 'node:util';
import type { ModuleCommand } from '@stonyx/internal';

const text = { type: 'string' } as const;

const worker: ModuleCommand = {
  description: 'Connect to the socket server and run its jobs',
  usage: '[--name <name>] [--address <url>] [--labels <key=value,...>] [--concurrency <n>]',
  async run({ args, serve }) {
    const { values } = parseArgs({
      args,
      options: { name: text, address: text, labels: text, concurrency: text },
    });
    const { runWorker } = await import('./worker/command.ts');
    await runWorker({ ...values }, serve);
  },
};

export default { worker };
