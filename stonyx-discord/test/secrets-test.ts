import { format, inspect } from 'node:util';
import { defineCommand, option } from '@stonyx/discord';
import QUnit from 'qunit';
import { finished, startBot } from './support/bot.ts';

const { module, test } = QUnit;

function shown(value: unknown) {
  const printed = inspect(value, { depth: Infinity, maxStringLength: null, maxArrayLength: null });
  // As a logger would, this skips circles and writes big numbers as text.
  const seen = new Set();
  const serialised = JSON.stringify(value, (_key, item) => {
    if (typeof item !== 'object') return typeof item === 'bigint' ? String(item) : item;
    return seen.has(item) ? undefined : (seen.add(item), item);
  });
  return printed + serialised;
}

module('what the bot hands to an app', () => {
  test('shows no token when it is printed or serialised', async assert => {
    const handed: Record<string, unknown> = {};
    const tokens: string[] = [];
    const keep = (kind: string, ctx) => {
      handed[`${kind} context`] = ctx;
      handed[`${kind} copy of the context`] = { ...ctx };
      for (const key of ['command', 'interaction', 'message', 'client', 'settings'])
        handed[`${kind} ${key}`] = ctx[key];
      if (ctx.interaction) tokens.push(ctx.interaction.token);
    };
    const peek = defineCommand({
      description: 'Peek',
      text: true,
      options: {
        word: option.string('A word', { autocomplete: (_typed, ctx) => (keep('autocomplete', ctx), []) }),
      },
      async run(ctx) {
        await ctx.reply('Seen.');
        keep(ctx.interaction ? 'slash' : 'text', ctx);
      },
    });
    const { bot, discord, mina } = await startBot({ commands: { peek }, settings: { prefix: '!' } });
    await finished(mina.run('/peek'));
    await finished(mina.say('!peek'));
    await mina.autocomplete('/peek word:a');
    Object.assign(handed, { bot, serverSettings: bot.serverSettings });

    const leaks = Object.keys(handed).filter(name =>
      [discord.token, ...tokens].some(token => shown(handed[name]).includes(token)),
    );
    assert.deepEqual([Object.keys(handed).length, tokens.length, leaks], [23, 2, []]);
  });

  test('a context prints and serialises as plain ids, even where hidden fields are shown', async assert => {
    let kept;
    const peek = defineCommand({
      description: 'Peek',
      options: { who: option.member('Who'), link: option.url('Where'), count: option.integer('How many') },
      run: ctx => (kept = ctx).reply('Seen.'),
    });
    const { discord, mina } = await startBot({ commands: { peek } });
    await finished(mina.run('/peek who:mina link:https://example.com/ count:2'));
    assert.deepEqual(JSON.parse(JSON.stringify(kept)), {
      id: kept.interaction.id,
      command: 'peek',
      userId: mina.id,
      guildId: discord.guild.id,
      channelId: kept.channel.id,
      options: { who: mina.id, link: 'https://example.com/', count: 2 },
      params: {},
    });
    for (const text of [format('%o', kept), inspect(kept, { showHidden: true, depth: Infinity })]) {
      assert.true(text.startsWith('Context {') && text.includes("command: 'peek'"), text);
      assert.false(text.includes(kept.interaction.token) || text.includes(discord.token));
    }
  });
});
