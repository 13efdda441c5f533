import { unwatchFile, watchFile, type Stats } from 'node:fs';
import { join } from 'node:path';
import type { Supervisor } from '../app/supervisor.ts';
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
