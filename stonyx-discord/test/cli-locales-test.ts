import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { tempApp } from '../../test/support/folders.ts';
import { startStonyx } from '../../test/support/processes.ts';

QUnit.test('the doctor lists missing translations, and keys that fit no command', async assert => {
  const de = {
    commands: { pnig: { name: 'x' }, ping: { embed: { description: 'Eigener Text' } } },
    categories: { games: { name: 'Spiele' }, gmaes: { name: 'x' } },
  };
  const files = {
    'discord-commands/ping.js': `import { defineCommand } from '@stonyx/discord'; export default defineCommand({ description: 'Ping', category: 'games', run() {} });`,
    'discord-locales/en.json': '{ "pong": "Pong" }',
    'discord-locales/de.json': JSON.stringify(de),
  };
  const cwd = tempApp(files, ['discord']);
  // What is printed for translators must load as a locale file.
  await startStonyx(['discord:docs', '--messages', '--out', 'discord-locales/fr.json'], { cwd }).ended;
  const { builtIn } = JSON.parse(readFileSync(join(cwd, 'discord-locales/fr.json'), 'utf8'));
  assert.strictEqual(builtIn.usage, 'Usage: {{usage}}');
  const { output } = await startStonyx(['doctor'], { cwd }).ended;
  for (const pattern of [
    /Translations: de, en, fr\. The default is en\./,
    /de\.json lacks pong\./,
    /en\.json lacks commands\.ping\.embed\.description\./,
    /fit no command, option, choice or category: commands\.pnig\.name, categories\.gmaes\.name\.\s.*"commands\.ping\.name"/,
  ])
    assert.true(pattern.test(output), output);
});
