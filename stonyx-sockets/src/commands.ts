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

type Name = 'worker' | `worker:${'add' | 'grant' | 'pack' | 'list' | 'move-tokens' | 'revoke'}`;

const commands: Record<Name, ModuleCommand> = {
  worker,
  'worker:add': {
    description: 'Make a token with which one worker logs in, and print it',
    usage: '<name> [--handlers <a,b>] [--labels <key=value,...>] [--force]',
    run: async ({ args }) => (await import('./tokens/cli/add.ts')).addWorker(args),
  },
  'worker:grant': {
    description: "Replace the handlers or labels of a worker's token, which stays the same",
    usage: '<name> [--handlers <a,b>] [--labels <key=value,...>] [--force]',
    run: async ({ args }) => (await import('./tokens/cli/grant.ts')).grantWorker(args),
  },
  'worker:pack': {
    description: 'Make a folder that runs one worker, and holds nothing else of the app',
    usage: '<name> <folder> [--address <url>] [--include <path or package>] [--config <section>] [--fresh]',
    run: async ({ args, cwd }) => (await import('./pack/command.ts')).packCommand(args, cwd),
  },
  'worker:list': {
    description: 'List the workers: who is online, how each logs in, and when it was last seen',
    usage: '[--json]',
    run: async ({ args }) => (await import('./tokens/cli/list.ts')).listWorkers(args),
  },
  'worker:move-tokens': {
    description: 'Move the worker tokens from their file into Redis',
    run: async ({ args }) => (await import('./tokens/cli/move.ts')).moveTokens(args),
  },
  'worker:revoke': {
    description: "Take back a worker's token, and end its links",
    usage: '<name>',
    run: async ({ args }) => (await import('./tokens/cli/revoke.ts')).revokeWorker(args),
  },
};

export default commands;
