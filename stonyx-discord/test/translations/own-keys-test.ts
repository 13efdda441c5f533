import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineCommand, DiscordBot, usage } from '@stonyx/discord';
import { findFiles } from '@stonyx/internal';
import QUnit from 'qunit';
import { repoRoot, tempFolder } from '../../../test/support/folders.ts';
import { startBot } from '../support/bot.ts';

const { module, test } = QUnit;

module("an app's keys that are named like built-in messages", () => {
  test('the app gets its own, and the bot keeps its messages', async assert => {
    const en = { usage: 'Mine', cooldown_one: 'One rest', cooldown_other: '{{count}} rests' };
    const rest = defineCommand({
      description: 'Rest',
      text: true,
      cooldown: 3600,
      options: usage('<count:integer>'),
      run: ctx => ctx.reply(`${ctx.t('usage')} ${ctx.t('cooldown', ctx.options)} ${ctx.t('confirmYes')}`),
    });
    const { mina } = await startBot({
      commands: { rest },
      settings: { prefix: '!', localeDir: tempFolder({ 'en.json': JSON.stringify(en) }) },
    });
    const said = async text => (await mina.say(text)).content;
    assert.true((await said('!rest')).endsWith('Usage: `!rest <count>`'));
    assert.strictEqual(await said('!rest 2'), 'Mine 2 rests Yes');
    assert.true(/\d+[hm]/.test(await said('!rest 2')));
    assert.strictEqual(new DiscordBot().translator()('usage'), 'Mine');
  });

  test("the bot's own code never words a message with the app's translator", assert => {
    const uses = /^(?! *(\/?\*|\/\/)).*(\bctx\.t\b|[{,] t(,[^}]*)? \}( = ctx|: Context))/m;
    const files = findFiles(join(repoRoot, 'stonyx-discord/src'));
    assert.deepEqual(
      files.filter(({ path }) => uses.test(readFileSync(path, 'utf8'))).map(file => file.shownPath),
      [],
    );
  });
});
