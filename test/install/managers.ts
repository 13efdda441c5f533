import { join } from 'node:path';
import { tempFolder } from '../support/folders.ts';
import { gate, runWith } from './npm.ts';
import { tools } from './shared.ts';

/** Each one's script, and the variables that put it behind the gate and its caches in a temporary folder. */
export const managers = {
  pnpm: {
    script: 'pnpm/bin/pnpm.mjs',
    env: (home: string) => ({
      pnpm_config_registry: gate.url,
      pnpm_config_store_dir: join(home, 'store'),
      pnpm_config_update_notifier: 'false',
    }),
  },
  'Yarn 1': {
    script: 'yarn/bin/yarn.js',
    env: () => ({ YARN_REGISTRY: gate.url, YARN_DISABLE_SELF_UPDATE_CHECK: 'true' }),
  },
  'Yarn 4': {
    script: '@yarnpkg/cli-dist/bin/yarn.js',
    env: () => ({
      YARN_NPM_REGISTRY_SERVER: gate.url,
      YARN_UNSAFE_HTTP_WHITELIST: '127.0.0.1',
      YARN_ENABLE_TELEMETRY: 'false',
      // On a CI machine, Yarn would refuse to write the first lockfile.
      YARN_ENABLE_IMMUTABLE_INSTALLS: 'false',
    }),
  },
};

/** Returns a function that runs this package manager in the app's folder. */
export async function managerIn(app: string, name: keyof typeof managers) {
  const [home, script] = [tempFolder(), join(await tools(), managers[name].script)];
  const folders = { HOME: home, XDG_CACHE_HOME: home, XDG_DATA_HOME: home, XDG_STATE_HOME: home };
  return (...args: string[]) =>
    runWith({ ...folders, ...managers[name].env(home) }, app, process.execPath, script, ...args);
}
