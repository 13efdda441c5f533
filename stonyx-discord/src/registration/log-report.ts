import type { Logger } from '@stonyx/internal';
import type { Change, ScopeReport } from './registrar.ts';

const MAX_LISTED = 10;

function listed(changes: Change[]): string {
  const names = changes
    .slice(0, MAX_LISTED)
    .map(change => change.command)
    .join(', ');
  return changes.length > MAX_LISTED ? `${names} and ${changes.length - MAX_LISTED} more` : names;
}

export function logReport({ where, changes, error }: ScopeReport, log: Logger): void {
  if (error) return log.error(error.message);
  const verbs = { create: 'Registered', update: 'Updated', delete: 'Removed' };
  for (const [action, verb] of Object.entries(verbs)) {
    const done = changes.filter(change => change.action === action);
    if (done.length > 0) log.info(`${verb} ${listed(done)} ${where}.`);
  }
  const stale = changes.filter(change => change.action === 'stale');
  if (stale.length === 0) return;
  log.warn(
    `Discord lists ${listed(stale)} ${where}, and no file belongs there. "stonyx discord:deploy --prune" removes them.`,
  );
}
