import { setImmediate } from 'node:timers/promises';
import { HostError } from '../errors.ts';
import { configure, readAppConfig } from './configure.ts';
import { claimConfig } from './current.ts';
import { loadEnvFile } from './env-file.ts';

let loading: Promise<unknown> | undefined;

async function load(): Promise<unknown> {
  loadEnvFile();
  return configure(await readAppConfig(), process.cwd());
}

/**
 * Loads the config when no host does, as under plain `node app.js`. If the config file imports the file that
 * called this, the two wait for each other until the event loop is empty. In that case this resolves with
 * "stalled".
 */
export async function loadWithoutHost(): Promise<'loaded' | 'stalled'> {
  if (claimConfig('import') === 'host') return 'loaded';
  loading ??= load();
  let onStall = (): void => {};
  const stalled = new Promise<'stalled'>(resolve => (onStall = () => resolve('stalled')));
  process.once('beforeExit', onStall);
  try {
    return await Promise.race([loading.then(() => 'loaded' as const), stalled]);
  } finally {
    process.off('beforeExit', onStall);
  }
}

/**
 * Waits for the config, and throws if it can never load. A first stall may only mean that the config file
 * imports `stonyx/log`, which then stops waiting. A second stall means that it imports `stonyx/config`.
 */
export async function awaitConfig(): Promise<void> {
  if ((await loadWithoutHost()) === 'loaded') return;
  // The immediate keeps the event loop alive for one more turn, so that 'beforeExit' can fire again.
  const [outcome] = await Promise.all([loadWithoutHost(), setImmediate()]);
  if (outcome === 'loaded') return;
  throw new HostError('CONFIG_INVALID', {
    problem:
      'The config file never finished loading. Most likely it imports stonyx/config, directly or through another file.',
    fix: 'Start the app with "stonyx serve", or have that file call import("stonyx/config") when it needs it.',
  });
}
