// The process that runs an existing bot's deploy script, which may be TypeScript.
import { describeError, prepareToImport } from '@stonyx/internal';
import { runAsMain } from './run-as-main.ts';

const [cwd = '.', path = '', ...args] = process.argv.slice(2);
await prepareToImport([path]);
process.chdir(cwd);
runAsMain(path, args).catch((error: unknown) => {
  console.error(describeError(error));
  process.exit(1);
});
