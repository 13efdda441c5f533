import type { Logger } from '@stonyx/internal';
import type { CommandChange, ScopeReport } from './registrar.ts';

const MAX_LISTED = 10;

export function listed(items: string[]): string {
  const shown = items.slice(0, MAX_LISTED).join(', ');
  return items.length > MAX_LISTED ? `${shown} and ${items.length - MAX_LISTED} more` : shown;
}

/** Says what was written in one scope, and what is left over there. */
export function logChanges({ where, changes }: ScopeReport, guildId: string | undefined, log: Logger): void {
  const commands = (action: CommandChange['action']): string =>
    listed(changes.filter(change => change.action === action).map(change => change.command));
  const verbs = [
    ['create', 'Registered'],
    ['update', 'Updated'],
    ['delete', 'Removed'],
  ] as const;
  for (const [action, verb] of verbs) if (commands(action)) log.info(`${verb} ${commands(action)} ${where}.`);

  if (commands('stale'))
    log.warn(
      `Discord lists ${commands('stale')} ${where}, and no file belongs there. "stonyx discord:deploy --prune" removes them.`,
    );
  if (commands('copy'))
    log.warn(
      `Discord lists copies of the global ${commands('copy')} ${where}, so members see each twice. "stonyx discord:deploy --guild ${guildId} --prune" removes them.`,
    );
}
