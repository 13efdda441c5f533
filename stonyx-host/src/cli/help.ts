import type { ModuleCommand } from '@stonyx/internal';
import chalk from 'chalk';
import type { ProvidedCommand } from './module-commands.ts';

function describe(name: string, { usage, description }: ModuleCommand): string {
  return `  ${chalk.cyan(name)}${usage ? ` ${usage}` : ''}\n      ${description}`;
}

export function helpText(
  builtIns: Record<string, ModuleCommand & { alias?: string }>,
  provided: Map<string, ProvidedCommand>,
): string {
  const lines = ['Usage: stonyx <command>', '', chalk.bold('Commands')];
  for (const [name, command] of Object.entries(builtIns)) {
    lines.push(describe(command.alias ? `${name}, ${command.alias}` : name, command));
  }
  let heading: string | undefined;
  for (const [name, { command, provider }] of provided) {
    if (provider !== heading) lines.push('', chalk.bold(`From ${provider}`));
    heading = provider;
    lines.push(describe(name, command));
  }
  return lines.join('\n');
}
