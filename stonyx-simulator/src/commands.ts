import type { ModuleCommand } from '@stonyx/internal';

const dev: ModuleCommand = {
  description: 'Run the app on a simulated Discord, with workers, a playground and hot reload',
  usage: '[--workers <n>] [--run "<input>"] [--as <name>] [--port <n>] [--live]',
  run: async ({ args, cwd }) => (await import('./dev/dev.ts')).dev(args, cwd),
};

export default { dev };
