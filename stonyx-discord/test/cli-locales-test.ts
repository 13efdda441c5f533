import QUnit from 'qunit';
import { tempApp } from '../../test/support/folders.ts';
import { startStonyx } from '../../test/support/processes.ts';

QUnit.test('the doctor lists missing translations, and keys that fit no command', async assert => {
  const de = { commands: { pnig: { name: 'x' }, ping: { embed: { description: 'Eigener Text' } } } };
  const files = {
    'discord-commands/ping.js': `import { defineCommand } from '@stonyx/discord'; export default defineCommand({ description: 'Ping', run() {} });`,
    'discord-locales/en.json': '{ "pong": "Pong" }',
    'discord-locales/de.json': JSON.stringify(de),
  };
  const { output } = await startStonyx(['doctor'], { cwd: tempApp(files, ['discord']) }).ended;
  for (const pattern of [
    /Translations: de, en\. The default is en\./,
    /de\.json lacks pong\./,
    /en\.json lacks commands\.ping\.embed\.description\./,
    /fit no command, option or choice: commands\.pnig\.name\.\s.*"commands\.ping\.name"/,
  ])
    assert.true(pattern.test(output), output);
});
