// The host imports this file for every `stonyx help`, so the commands themselves load on demand.
import type { ModuleCommand } from '@stonyx/internal';

const commands: Record<string, ModuleCommand> = {
  'discord:deploy': {
    description: 'Register the commands with Discord, and print what differs',
    usage: '[--dry-run] [--prune] [--guild ID] [names]',
    run: async ({ args }) => (await import('./deploy.ts')).deploy(args),
  },
  'discord:move-settings': {
    description: "Copy the servers' settings from files into Redis",
    usage: '[--overwrite]',
    run: async ({ args }) => (await import('./move-settings.ts')).moveSettings(args),
  },
  'discord:docs': {
    description: 'Write the command reference as Markdown, or the built-in messages as JSON',
    usage: '[--out FILE] [--messages]',
    run: async ({ args, cwd }) => (await import('./docs.ts')).writeDocs(args, cwd),
  },
};

export default commands;
