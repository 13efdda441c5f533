import type { ModuleCommand } from '@stonyx/internal';

const dev: ModuleCommand = {
  description: 'Run the app on a simulated Discord, with workers, a playground and hot reload',
  usage:
    '[--workers <n>] [--worker "<name> [key=value]..."] [--run "<input>"] [--as <name>] [--port <n>] [--permissions <names>] [--guild <id>] [--owner <id>] [--live]',
  run: async ({ args, cwd }) => (await import('./dev/dev.ts')).dev(args, cwd),
};

const simulate: ModuleCommand = {
  description: 'Run any Node bot, unchanged, on a simulated Discord with a playground',
  usage:
    '[--run "<input>"] [--as <name>] [--port <n>] [--permissions <names>] [--guild <id>] [--owner <id>] -- <command>',
  run: async ({ args, cwd }) => (await import('./dev/simulate.ts')).simulate(args, cwd),
};

export default { dev, simulate };
