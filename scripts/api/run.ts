// Checks the published declarations, and writes each package's API report to api/.
// Usage: npm run api, or npm run api:check to fail on a stale report instead of rewriting it.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { describeChanges } from './changes.ts';
import { reportOn } from './report.ts';

const COMPILER_FLAGS = '--noEmit --ignoreConfig --strict --module nodenext --lib es2023 --types node';

const { values } = parseArgs({ options: { check: { type: 'boolean', default: false } } });
const { workspaces } = JSON.parse(readFileSync('package.json', 'utf8')) as { workspaces: string[] };

/** The build cannot tell that a declaration names something that stripInternal has removed. */
function areDeclarationsValid(): boolean {
  const files = workspaces.flatMap(workspace =>
    readdirSync(join(workspace, 'dist'), { recursive: true, encoding: 'utf8' })
      .filter(file => file.endsWith('.d.ts'))
      .map(file => join(workspace, 'dist', file)),
  );
  const args = ['node_modules/typescript/bin/tsc', ...COMPILER_FLAGS.split(' '), ...files];
  return spawnSync(process.execPath, args, { stdio: 'inherit' }).status === 0;
}

if (!areDeclarationsValid()) {
  console.error(
    'The published declarations do not compile without skipLibCheck. Usually one of them names something internal:\n' +
      'the tag counts anywhere in a leading comment, and a destructured parameter names the members that it takes.',
  );
  process.exit(1);
}

mkdirSync('api', { recursive: true });
for (const workspace of workspaces) {
  const file = `api/${workspace}.api.md`;
  const report = reportOn(workspace);
  // Git may have checked the file out with other line ends.
  const committed = existsSync(file) ? readFileSync(file, 'utf8').replaceAll('\r\n', '\n') : '';
  if (committed === report) continue;
  if (values.check) {
    console.error(`${file} is stale. Run "npm run api", and commit the change if you meant it.`);
    console.error(describeChanges(committed, report));
    process.exitCode = 1;
  } else {
    writeFileSync(file, report);
    console.log(`Wrote ${file}.`);
  }
}
