import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorCodes } from '@stonyx/discord';
import QUnit from 'qunit';
import { repoRoot, tempApp } from '../../test/support/folders.ts';
import { startProcess } from '../../test/support/processes.ts';
import { assertTypesHold } from '../../test/support/type-check.ts';

QUnit.test('options, guards, components and events infer their types', async assert => {
  const args = ['node_modules/typescript/bin/tsc', '--noEmit', '--project', 'stonyx-discord/test/types'];
  const { code, output } = await startProcess(process.execPath, args, { cwd: repoRoot }).ended;
  assert.deepEqual({ code, output }, { code: 0, output: '' });
});

QUnit.test('an app can name every error code, from each entry point that has DiscordError', async assert => {
  const { exports } = JSON.parse(readFileSync(join(repoRoot, 'stonyx-discord/package.json'), 'utf8'));
  const entries = Object.keys(exports)
    .filter(path => path !== './package.json')
    .map(path => `@stonyx/discord${path.slice(1)}`);
  const checked: string[] = [];
  for (const entry of entries) {
    if (!('DiscordError' in (await import(entry)))) continue;
    const app = tempApp({
      'codes.ts': `import type { DiscordError } from '${entry}';
        export const codes: DiscordError['code'][] = ${JSON.stringify(errorCodes)};
        // @ts-expect-error
        export const unknown: DiscordError['code'] = 'NO_SUCH_CODE';`,
    });
    await assertTypesHold(assert, join(app, 'codes.ts'));
    checked.push(entry);
  }
  assert.true(checked.includes('@stonyx/discord'));
});
