import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { showPath } from '@stonyx/internal';
import { DiscordError } from '../../core/errors.ts';

const MAX_RUN_MS = 60_000;

/** It gets a process of its own, because such a script often logs in, or calls `process.exit()`. */
export async function runDeployScript([path = '', ...args]: string[], cwd = '.'): Promise<void> {
  const runner = fileURLToPath(new URL('./deploy-script-entry.js', import.meta.url));
  const child = spawn(process.execPath, [runner, cwd, path, ...args], {
    stdio: ['ignore', 'inherit', 'inherit'],
    timeout: MAX_RUN_MS,
    killSignal: 'SIGKILL',
  });
  const end = (): void => void child.kill('SIGKILL');
  process.once('exit', end);
  const [code] = (await once(child, 'exit').finally(() => process.off('exit', end))) as [number | null];
  if (code === 0) return;
  const ending = child.killed ? `did not end within ${MAX_RUN_MS / 1000} seconds` : 'failed';
  throw new DiscordError('LOGIN_FAILED', {
    problem: `${showPath(path)} (discord.deployScript) ${ending}.`,
    fix: child.killed
      ? 'If it logs in, make it call client.destroy() when it is done.'
      : 'Its output is above.',
  });
}
