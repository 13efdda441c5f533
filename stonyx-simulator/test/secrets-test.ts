import { inspect } from 'node:util';
import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { tempApp } from '../../test/support/folders.ts';

QUnit.test("the test kit's objects show no secret from the app's environment", async assert => {
  const cwd = tempApp(
    {
      '.env': 'DISCORD_TOKEN=hush-token\nFROM_FILE=hush-file',
      'discord-commands/check.js': `
        import { defineCommand } from '@stonyx/discord';
        const { FROM_FILE, FROM_OPTION } = process.env;
        export default defineCommand({
          description: 'Check',
          run: ctx => ctx.reply(String([FROM_FILE, FROM_OPTION].every(value => value?.startsWith('hush-')))),
        });`,
    },
    ['discord'],
  );
  const app = await startApp({
    cwd,
    env: { FROM_OPTION: 'hush-option' },
    simulator: { responseDeadline: 30_000 },
  });
  try {
    const mina = app.member('mina');
    const exchange = mina.run('/check');
    const reply = await exchange;
    assert.strictEqual(reply.content, 'true', 'the bot has the secrets');

    const shown = inspect([app, mina, exchange, reply, app.discord.requests], {
      depth: Infinity,
      maxArrayLength: null,
      maxStringLength: null,
      showHidden: true,
      getters: false,
    });
    assert.true(shown.includes(app.discord.apiUrl), 'the inspection goes deep');
    assert.false(`${shown}${app.output}${JSON.stringify(app.discord.env)}`.includes('hush-'));
  } finally {
    await app.stop();
  }
});
