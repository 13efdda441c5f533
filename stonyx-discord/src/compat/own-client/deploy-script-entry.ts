// The process that runs an existing bot's deploy script, which may be TypeScript.
import { describeError, prepareToImport } from '@stonyx/internal';
import { runAsMain } from './run-as-main.ts';

const [path = '', cwd = '.'] = process.argv.slice(2);
await prepareToImport([path]);
process.chdir(cwd);
runAsMain(path).catch((error: unknown) => {
  console.error(describeError(error));
  process.exit(1);
});
