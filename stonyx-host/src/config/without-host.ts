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
 * Loads the config when no host does, as under plain `node app.js`. If the config file imports the
 * caller, each waits for the other until the event loop runs dry. That resolves with "stalled".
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

/** The first stall may be the log's, which gives way. A second one is the config's own. */
export async function awaitConfig(): Promise<void> {
  if ((await loadWithoutHost()) === 'loaded') return;
  // One more turn of the loop, so that it can run dry again.
  const [outcome] = await Promise.all([loadWithoutHost(), setImmediate()]);
  if (outcome === 'loaded') return;
  throw new HostError('CONFIG_INVALID', {
    problem:
      'The config file never finished loading. Most likely it imports stonyx/config, directly or through another file.',
    fix: 'Start the app with "stonyx serve", or have that file call import("stonyx/config") when it needs it.',
  });
}
