import { unwatchFile, watchFile, type Stats } from 'node:fs';
import { join } from 'node:path';
import { isRecord, printable } from '@stonyx/internal';
import { PermissionFlagsBits, RESTJSONErrorCodes } from 'discord-api-types/v10';
import type { Supervisor } from '../app/supervisor.ts';
import type { RecordedRequest } from '../rest/traffic.ts';
import type { Simulator } from '../simulator.ts';
import { allows, type PermissionName } from '../world/permissions.ts';
import { paint, type Screen } from './screen.ts';

export const BOT_IS_DOWN = 'The bot is not running. Type :restart to start it again.';

const POLL_MS = 500;
const SOURCES = ['config/environment', 'app', 'discord-settings'].flatMap(stem =>
  ['ts', 'js', 'mts', 'mjs', 'cts', 'cjs'].map(extension => `${stem}.${extension}`),
);
/** The files that are read only at boot, each with what to do so that a change takes effect. */
const READ_AT_BOOT = new Map<string, string>([
  ['.env', 'Start stonyx dev again to use it.'],
  ...SOURCES.map(path => [path, 'Type :restart to use it in the bot.'] as const),
]);

function isPermission(name: string): name is PermissionName {
  return Object.hasOwn(PermissionFlagsBits, name);
}

/** @internal Discord's "Missing Permissions" says neither whose nor which. Returns undefined for any other response. */
export function permissionHint(
  { response, explanation }: RecordedRequest,
  { guild, bot, world }: Simulator,
): string | undefined {
  if (!isRecord(response) || response.code !== RESTJSONErrorCodes.MissingPermissions) return undefined;
  const names = explanation?.split(', ') ?? [];
  if (!names.every(isPermission))
    return `The bot was refused by a rule other than its role's permissions (${printable(explanation ?? '')}).`;
  const lacking = names.filter(name => !allows(guild.permissionsOf(bot), name));
  if (names.length > 0 && lacking.length === 0)
    return `The bot has ${names.join(', ')} in the server, but not in that channel.`;
  // The flag replaces the role's list, so what the role already has is repeated.
  const list = lacking.length > 0 ? [...lacking, ...world.options.botPermissions] : ['Administrator'];
  return (
    `The bot's own role lacks ${lacking.join(', ') || 'a permission'}. To give it, start again with ` +
    `--permissions ${list.join(',')} (after "npm run dev --", if you use that).`
  );
}

/** Says what to do when hot reload cannot help. Returns a function that stops watching. */
export function remindToRestart(cwd: string, supervisor: Supervisor, screen: Screen): () => void {
  let lastEnded: unknown;
  const checkBot = (): void => {
    const { bot } = supervisor;
    if (bot?.ending === undefined || bot.isStopping || bot === lastEnded) return;
    lastEnded = bot;
    screen.print(paint('yellow', BOT_IS_DOWN));
  };
  supervisor.activity.on('change', checkBot);
  const watched = supervisor.foreignBot ? new Map<string, string>() : READ_AT_BOOT;
  for (const [path, advice] of watched) {
    watchFile(join(cwd, path), { interval: POLL_MS }, (now: Stats, before: Stats) => {
      if (now.mtimeMs !== before.mtimeMs) screen.print(paint('yellow', `${path} changed. ${advice}`));
    });
  }
  return () => {
    supervisor.activity.off('change', checkBot);
    for (const path of watched.keys()) unwatchFile(join(cwd, path));
  };
}
