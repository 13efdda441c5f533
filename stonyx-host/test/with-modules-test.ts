import { readFileSync } from 'node:fs';
import { settingsTable as discordSettings } from '@stonyx/discord';
import { startApp } from '@stonyx/simulator/testing';
import { settingsTable as socketSettings } from '@stonyx/sockets';
import QUnit from 'qunit';
import { tempApp } from '../../test/support/folders.ts';
import { settingsTable } from '../src/config/host-settings.ts';

const { module, test } = QUnit;

module('with the real modules', () => {
  const savedOnWindows = {
    '#': Buffer.from('\ufeffDISCORD_PREFIX = # \r\nDISCORD_HELP="Yes"\r\n', 'utf16le'),
    $: `\ufeffDISCORD_PREFIX='$'\r\nexport DISCORD_HELP=ON # for newcomers\r\n`,
  };
  for (const [prefix, file] of Object.entries(savedOnWindows)) {
    test(`a bot answers to ${prefix} from a .env that was saved on Windows`, async assert => {
      const ping = `import { defineCommand } from '@stonyx/discord';
        export default defineCommand({ description: 'Answers', text: true, run: ctx => ctx.reply('Pong') });`;
      const cwd = tempApp({ '.env': file, 'discord-commands/ping.js': ping }, ['discord']);
      const app = await startApp({ cwd, workers: 0 });
      try {
        assert.strictEqual((await app.member('mina').say(`${prefix}ping`)).content, 'Pong');
        assert.true((await app.member('mina').say(`${prefix}help`)).text.includes('Answers'));
      } finally {
        await app.stop();
      }
    });
  }

  test("a new app's config serves workers beside an entry file, and leaves out user installs", async assert => {
    const template = (path: string) => readFileSync(new URL(`../templates/app/${path}`, import.meta.url));
    const paths = [
      'config/environment.ts',
      'discord-commands/machine.ts',
      'socket-handlers/auth.ts',
      'socket-handlers/machine.ts',
    ];
    const cwd = tempApp({ ...Object.fromEntries(paths.map(path => [path, template(path)])), 'app.ts': '' });
    const app = await startApp({ cwd, simulator: { integrationTypes: [0, 1] } });
    try {
      assert.strictEqual(app.workers.length, 1);
      assert.deepEqual(app.discord.commands.list()[0].integration_types, [0]);
    } finally {
      await app.stop();
    }
  });

  test('the shutdown deadline leaves room to drain jobs and then post their results', assert => {
    const needed = socketSettings.drainTimeout.default! + discordSettings.shutdownTimeout.default!;
    assert.true(settingsTable.shutdownTimeout.default! > needed, `${needed} ms are needed`);
  });
});
