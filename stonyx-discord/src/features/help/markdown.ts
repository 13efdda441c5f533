import type { CommandNode } from '../../commands/definition/node.ts';
import { asCode } from '../../core/as-code.ts';
import type { Translate } from '../../core/wording.ts';
import { showDuration } from '../../options/parsed-types.ts';
import { callsOf, categoryOf, defaultOf, listedCommands, optionsOf } from './entries.ts';

function plain(text: string): string {
  return text.replace(/\s+/g, ' ').replace(/[\\`*_[\]<>#]/g, '\\$&');
}

function row(cells: string[]): string {
  return `| ${cells.map(cell => cell.replaceAll('|', '\\|')).join(' | ')} |`;
}

function section(node: CommandNode, prefix: string, t: Translate): string[] {
  const { slash, text } = callsOf(node, prefix);
  const { cooldown } = node;
  const aliases = node.text?.aliases.map(alias => asCode(alias)).join(', ');
  const options = optionsOf(node.sets).map(option => {
    const value = defaultOf(option);
    const fallback = option.required ? 'required' : value === undefined ? '' : asCode(value);
    return row([asCode(option.name), plain(option.description), option.type.expected(t), fallback]);
  });
  const table = [row(['Option', 'Description', 'Takes', 'Default']), '|---|---|---|---|', ...options];
  const scope = cooldown?.per === 'global' ? 'for everyone together' : `per ${cooldown?.per}`;
  return [
    `### ${plain(node.label)}`,
    plain(node.description),
    ['```', ...slash, ...text, '```'].join('\n'),
    aliases ? t('helpAliases', { aliases }) : '',
    cooldown ? `Cooldown: ${cooldown.uses} in ${showDuration(cooldown.windowMs)}, ${scope}.` : '',
    options.length > 0 ? table.join('\n') : '',
  ];
}

/** The command reference. Hidden, owner-only and development-only commands are left out. */
export function commandReference(commands: readonly CommandNode[], prefix: string, t: Translate): string {
  const nodes = listedCommands(
    commands.filter(({ draft }) => !draft.settings.ownerOnly && !draft.settings.devOnly),
  );
  const blocks = nodes.flatMap((node, index) => [
    index > 0 && nodes[index - 1]?.category === node.category ? '' : `## ${plain(categoryOf(node, t))}`,
    ...section(node, prefix, t),
  ]);
  return `${[`# ${t('helpTitle')}`, ...blocks].filter(Boolean).join('\n\n')}\n`;
}
