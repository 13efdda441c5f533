import { inspect } from 'node:util';
import { MessageFlags } from '@stonyx/discord/base';
import QUnit from 'qunit';
import { buttons, gate } from '../support/bot.ts';
import { contents, fromBot, startPlay, words } from '../support/relay.ts';

const { module, test } = QUnit;
const FORMS = ['slash', 'text'] as const;
const FOLLOW_UP = 'POST /webhooks/*/*';
const CALLBACK = 'POST /interactions/*/*/callback';
const start = (options = {}) => startPlay({ withWorker: false, ...options });
const joined = exchange => contents(exchange).join(' ').split(/\s+/).join(' ');

module('a reply that is edited', () => {
  test.each('always shows the latest text, once', FORMS, async (assert, form) => {
    const { mina, play } = await start();
    const seen = [];
    const { exchange, done } = play(mina, form, async ctx => {
      for (const text of [words(2100), words(2200), words(4500, 'x'), 'short']) {
        await ctx.edit(text);
        seen.push([exchange.messages.length, joined(exchange) === text]);
      }
    });
    await done;
    assert.deepEqual(seen, [
      [2, true],
      [2, true],
      [3, true],
      [1, true],
    ]);
  });

  test.each(
    'a streamed answer costs one request for each piece, and three messages',
    FORMS,
    async (assert, form) => {
      const { mina, play, discord } = await start();
      discord.clearRequests();
      const { exchange, done } = play(mina, form, async ctx => {
        for (let length = 150; length <= 4500; length += 150) await ctx.edit(words(length));
        await ctx.edit(words(4500));
      });
      await done;
      assert.deepEqual([exchange.messages.length, joined(exchange)], [3, words(4500)]);
      // A piece that crosses a cut also ends the message before it.
      assert.strictEqual(discord.requests.length, 32);
    },
  );

  test.each(
    'edits that are not awaited become one while a request is on its way',
    FORMS,
    async (assert, form) => {
      const { mina, play, discord } = await start();
      discord.clearRequests();
      const { exchange, done } = play(mina, form, async ctx => {
        for (let count = 0; count <= 60; count++) void ctx.edit('x'.repeat(count));
        await ctx.edit({ embeds: [{ title: 'T' }] });
      });
      await done;
      assert.deepEqual(
        [contents(exchange), exchange.messages[0].embeds.length, discord.requests.length],
        [['x'.repeat(60)], 1, 1],
      );
    },
  );

  test.each('once an edit is private, so are the later ones', FORMS, async (assert, form) => {
    const { mina, play, discord } = await start();
    const { exchange, done } = play(mina, form, async ctx => {
      await ctx.reply('Looking');
      await ctx.edit({ content: 'secret 1', ephemeral: true });
      await ctx.edit({ content: 'secret 2', ephemeral: true });
      await ctx.edit('secret 3');
    });
    await done;
    const secrets = place => contents(place).filter(text => text.includes('secret'));
    assert.deepEqual(
      [secrets(discord.channel), secrets(form === 'text' ? mina.dm.channel : exchange)],
      [[], ['secret 3']],
    );
  });

  test.each('a reply that is posted anew takes its files along', FORMS, async (assert, form) => {
    const { mina, play, discord } = await start();
    const { exchange, done } = play(mina, form, async ctx => {
      await ctx.reply({ content: 'one', files: [{ name: 'a.txt', attachment: Buffer.from('a') }] });
      await ctx.edit('two');
      discord.member('owner').delete(exchange.messages[0]);
      await ctx.edit('three');
    });
    await done;
    assert.deepEqual(
      exchange.messages.map(({ content, files }) => [content, files.length]),
      [['three', 1]],
    );
    assert.strictEqual(
      discord.requests.filter(({ files }) => files.length > 0).length,
      2,
      'an edit does not upload it again',
    );
  });

  test('text can become layout components, and text after those is a new message', async assert => {
    const { mina, play } = await start();
    const { exchange, done } = play(mina, 'slash', async ctx => {
      await ctx.reply(words(3000));
      await ctx.edit({ flags: MessageFlags.IsComponentsV2, components: [{ type: 10, content: 'card' }] });
      await ctx.bot.reply(ctx.interaction, 'text');
    });
    await done;
    assert.deepEqual(
      exchange.messages.map(message => message.text),
      ['card', 'text'],
    );
  });

  test("the error of a refused reply does not show the interaction's token", async assert => {
    const { mina, play } = await start();
    const refused = { embeds: [{ title: 'x'.repeat(300) }] };
    const { exchange, done } = play(mina, 'slash', async ctx => [
      await ctx.reply(refused).catch(error => error),
      await ctx
        .defer()
        .then(() => ctx.edit(refused))
        .catch(error => error),
    ]);
    const errors = await done;
    assert.deepEqual(
      [errors.map(error => error.code), inspect(errors, { depth: null }).includes(exchange.token)],
      [[50_035, 50_035], false],
    );
  });

  test('an edit leaves alone the text, embeds and files that it does not name', async assert => {
    const { mina, play } = await start();
    const { exchange, done } = play(mina, 'slash', async ctx => {
      await ctx.reply({ content: words(3000), files: [{ name: 'a.txt', attachment: Buffer.from('a') }] });
      await ctx.edit({ embeds: [{ title: 'T' }] });
      await ctx.edit({ components: buttons('b') });
    });
    await done;
    const [{ embeds, files, components }] = exchange.messages;
    assert.deepEqual(
      [joined(exchange), embeds.length, files.length, components.length],
      [words(3000), 1, 1, 1],
    );
  });

  test("discord.js's own methods remember their overflow too", async assert => {
    const { mina, play } = await start();
    const { exchange, done } = play(mina, 'slash', async ({ interaction }) => {
      await interaction.reply(words(4500));
      await interaction.editReply('one');
      const message = await interaction.followUp(words(4500));
      await interaction.editReply({ message, content: 'two' });
      await interaction.deleteReply(await interaction.followUp(words(4500)));
    });
    await done;
    assert.deepEqual(contents(exchange), ['one', 'two']);
  });

  test("a deleted reply comes back for ctx.edit, and fails discord.js's editReply as ever", async assert => {
    const { mina, play, discord } = await start();
    const { exchange, done } = play(mina, 'slash', async ctx => {
      await ctx.reply('first');
      discord.member('owner').delete(exchange.messages[0]);
      const code = await ctx.interaction.editReply('tick').catch(error => error.code);
      await ctx.edit('last');
      return code;
    });
    assert.deepEqual([await done, contents(exchange)], [10_008, ['last']]);
  });

  test('text cannot go in a message of layout components, so it follows', async assert => {
    const { mina, play, discord } = await start();
    const { exchange, done } = play(mina, 'slash', async ctx => {
      await ctx.reply({ flags: MessageFlags.IsComponentsV2, components: [{ type: 10, content: 'card' }] });
      await ctx.edit('text');
    });
    await done;
    assert.deepEqual(
      [contents(exchange), discord.requests.filter(({ status }) => status === 400)],
      [['', 'text'], []],
    );
  });

  test('a "thinking" that has outlived its token is found and removed', async assert => {
    const { mina, play, discord } = await start();
    const { exchange, done } = play(mina, 'slash', async ctx => {
      await ctx.defer();
      exchange.expireToken();
      await ctx.interaction.editReply('late');
    });
    await done;
    assert.deepEqual(contents(discord.channel), [`<@${mina.id}>, about your command:\nlate`]);
  });

  test('after its token has expired, it moves to the channel and stays one reply', async assert => {
    const { mina, play, discord } = await start();
    const { exchange, done } = play(mina, 'slash', async ctx => {
      await ctx.edit('first');
      await ctx.edit('second');
      exchange.expireToken();
      await ctx.edit('third');
      await ctx.edit('last');
    });
    await done;
    assert.deepEqual(contents(discord.channel), [`<@${mina.id}>, about your command:\nlast`]);
    assert.strictEqual(discord.counts.denied, 1);
  });
});

module('a request that fails', () => {
  test.each('four 503s on the last part give each part once', FORMS, async (assert, form) => {
    const { mina, play, discord } = await start();
    let failures = 4;
    discord.failWhen(({ body }) =>
      body?.content?.includes('w700') && failures-- > 0 ? { status: 503 } : undefined,
    );
    const { exchange, done } = play(mina, form, ctx =>
      ctx.reply({ content: words(7100), ephemeral: form === 'slash' }),
    );
    await done;
    assert.deepEqual([exchange.messages.length, joined(exchange), failures], [4, words(7100), -1]);
  });

  test.each(
    'a first response that was lost is not sent twice',
    [{ status: 502 }, { reset: true }],
    async (assert, how) => {
      const { mina, play, discord, problems } = await start();
      const handlers = [
        ctx => ctx.reply('Done'),
        ctx => ctx.defer().then(() => ctx.edit('Done')),
        async ({ interaction }) =>
          (await interaction.reply({ content: 'Done', withResponse: true })).resource.message.content,
      ];
      for (const [index, handler] of handlers.entries()) {
        discord.failNext(CALLBACK, { afterEffect: true, ...how });
        const { exchange, done } = play(mina, 'slash', handler);
        const returned = await done;
        assert.deepEqual(contents(exchange), ['Done']);
        if (index === 2) assert.strictEqual(returned, 'Done');
      }
      assert.deepEqual(problems(), []);
    },
  );

  test('an edit that timed out, and lands after a later one, is undone', async assert => {
    const { mina, play, discord, bot } = await start();
    const EDIT = 'PATCH /webhooks/*/*/messages/*';
    let held;
    const { exchange, done } = play(mina, 'slash', async ctx => {
      await ctx.reply('first');
      held = discord.holdNext(EDIT, { before: true });
      bot.client.rest.options.timeout = 300;
      const editing = ctx.edit('earlier');
      await held.arrived;
      bot.client.rest.options.timeout = 15_000;
      await editing;
      await ctx.edit('latest');
    });
    await done;
    held.release();
    const history = () => exchange.history.map(({ content }) => content);
    await exchange.until(() => history().length === 5 || undefined, 'the late edit and its undoing');
    assert.deepEqual(history(), ['first', 'earlier', 'latest', 'earlier', 'latest']);
  });

  test('a message whose response was lost is posted once', async assert => {
    const { mina, play, discord, bot } = await start();
    const senders = [
      () => play(mina, 'text', ctx => ctx.reply('one')).done,
      () => bot.sendMessage('two', discord.channel.id),
      () => bot.client.channels.cache.get(discord.channel.id).send('three'),
    ];
    for (const send of senders) {
      discord.failNext('POST /channels/*/messages', { afterEffect: true });
      await send();
    }
    assert.deepEqual(contents(fromBot(discord.channel)), ['one', 'two', 'three']);
  });

  test('a public follow-up whose response was lost is found again, even among equal parts', async assert => {
    const { mina, play, discord } = await start();
    discord.failNext(FOLLOW_UP, { status: 502 });
    discord.failNext(FOLLOW_UP, { afterEffect: true }, 2);
    const { exchange, done } = play(mina, 'slash', ctx => ctx.reply('x'.repeat(6000)));
    await done;
    assert.deepEqual(contents(exchange), Array(3).fill('x'.repeat(2000)));
  });

  test('it is found again in a channel that has moved on', async assert => {
    const { mina, play, discord } = await start();
    discord.failNext(FOLLOW_UP, { afterEffect: true });
    const { exchange, done } = play(mina, 'slash', ctx => ctx.reply('x'.repeat(4000)));
    await exchange.until(() => exchange.messages[1], 'the follow-up');
    for (let count = 0; count < 150; count++) mina.say(`chatter ${count}`);
    await done;
    assert.deepEqual(contents(exchange), Array(2).fill('x'.repeat(2000)));
  });

  test('a private one cannot be looked for, so its user is warned', async assert => {
    const { mina, play, discord } = await start();
    discord.failNext(FOLLOW_UP, { afterEffect: true });
    const { exchange, done } = play(mina, 'slash', ctx =>
      ctx.reply({ content: words(2100), ephemeral: true }),
    );
    await done;
    assert.true(
      exchange.messages.every(message => message.ephemeral) && /twice/.test(contents(exchange).at(-1)),
    );
  });
});

module('a channel where the bot lacks a permission', () => {
  test('a text command is answered by direct message, with no request that must fail', async assert => {
    const { mina, play, discord } = await start({ settings: { suggestCommands: true } });
    discord.channel.overwrite(discord.bot, { deny: ['SendMessages'] });
    mina.say('!unknown');
    await play(mina, 'text', ctx => ctx.defer().then(() => ctx.reply('Hello'))).done;
    const [answer, ...others] = contents(mina.dm.channel);
    assert.true(answer.endsWith('Send Messages.\nHello'), answer);
    assert.deepEqual([others, discord.counts.denied], [[], 0]);
  });

  test('where nothing can be sent at all, the log names the permission', async assert => {
    const { play, discord, problems } = await start();
    discord.channel.overwrite(discord.bot, { deny: ['SendMessages'] });
    await play(discord.member('shy', { acceptsDms: false }), 'text', ctx => ctx.reply('Hello')).done;
    assert.true(problems()[0].includes('Send Messages'), problems()[0]);
    assert.strictEqual(discord.counts.denied, 1, 'only the direct message was tried');
  });

  test('without Embed Links or direct messages, an embed is posted as text', async assert => {
    const { play, discord } = await start();
    discord.channel.overwrite(discord.bot, { deny: ['EmbedLinks'] });
    const embeds = [{ title: 'Title', fields: [{ name: 'Name', value: 'Value' }] }];
    const { exchange, done } = play(discord.member('shy', { acceptsDms: false }), 'text', ctx =>
      ctx.reply({ embeds }),
    );
    await done;
    assert.deepEqual(contents(exchange), [
      '**Title**\n**Name**\nValue\nThis is plain text, because I lack the permission Embed Links.',
    ]);
  });

  test("sendMessage answers no command, so it fails with Discord's error", async assert => {
    const { bot, discord } = await start();
    discord.channel.overwrite(discord.bot, { deny: ['SendMessages'] });
    await discord.gateway.flush();
    assert.strictEqual(await bot.sendMessage('Hello', discord.channel.id).catch(error => error.code), 50_013);
  });
});

module('an app that a user has installed', () => {
  test.each(
    'its five follow-ups last for several long replies',
    [
      [9000, 9000, 9000],
      [11_000, 5000],
      [30_000, 30_000, 100],
    ],
    async (assert, lengths) => {
      const { play, discord, problems } = await start();
      const guest = discord.member('guest', { installedApp: true }).in(discord.addGroupDm('friends'));
      const texts = lengths.map((length, index) => words(length, 'abc'[index]));
      const { exchange, done } = play(guest, 'slash', async ctx => {
        for (const text of texts) await ctx.reply(text);
      });
      await done;
      const all = [...exchange.messages, ...guest.dm.channel.messages];
      const shown = [
        joined({ messages: all }),
        ...all.flatMap(({ files }) => files.map(file => String(file.data))),
      ];
      assert.deepEqual(
        texts.map(text => shown.some(each => each.includes(text))),
        texts.map(() => true),
      );
      assert.deepEqual([problems(), discord.requests.filter(({ status }) => status >= 400)], [[], []]);
    },
  );
});

module('an app that has spent its follow-ups', () => {
  test('says so in its first reply, and in the error', async assert => {
    const { play, discord } = await start();
    const guest = discord
      .member('guest', { installedApp: true, acceptsDms: false })
      .in(discord.addGroupDm('friends'));
    const { exchange, done } = play(guest, 'slash', async ctx => {
      for (let count = 0; count < 6; count++) await ctx.reply(`reply ${count}`);
      return ctx.reply('one too many').catch(error => error.message);
    });
    assert.true(/five follow-ups.*no direct messages/.test(await done));
    assert.true(contents(exchange)[0].startsWith('reply 0\nThere is more'));
  });
});

module('a command that assumes its server', () => {
  test('tells a user who runs it elsewhere that the bot is not there', async assert => {
    const { play, discord } = await start();
    const guild = discord.addGuild('elsewhere', { withBot: false });
    const { exchange, done } = play(discord.member('guest', { guild, installedApp: true }), 'slash', ctx =>
      ctx.reply(ctx.guild.name),
    );
    await done;
    assert.true(/not in this server/.test(contents(exchange)[0]), contents(exchange)[0]);
  });
});

module('a bot that is far from Discord', () => {
  test('its auto-defer arrives in time, even on connections that are new', async assert => {
    const { mina, play } = await start({ simulator: { latency: 400, responseDeadline: 3000 } });
    const held = gate();
    const plays = [1, 2, 3].map(() => play(mina, 'slash', ctx => held.opened.then(() => ctx.reply('Done'))));
    await Promise.all(plays.map(({ exchange }) => exchange.acknowledged()));
    held.open();
    await Promise.all(plays.map(({ done }) => done));
    assert.deepEqual(
      plays.flatMap(({ exchange }) => contents(exchange)),
      ['Done', 'Done', 'Done'],
    );
  });
});
