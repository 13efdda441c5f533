import { configure, readAppConfig } from './configure.ts';
import { claimConfig } from './current.ts';
import { loadEnvFile } from './env-file.ts';

let loading: Promise<unknown> | undefined;

/** Loads the config when no host does, as under plain `node app.js`. */
export function loadWithoutHost(): Promise<unknown> | undefined {
  if (claimConfig('import') === 'host') return undefined;
  loading ??= (async () => {
    loadEnvFile();
    return configure(await readAppConfig(), process.cwd());
  })();
  return loading;
}
