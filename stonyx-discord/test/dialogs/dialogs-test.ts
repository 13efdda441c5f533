import { customId, defineCommand } from '@stonyx/discord';
import {
  ButtonBuilder,
  ButtonStyle,
  ContainerBuilder,
  EmbedBuilder,
  MessageFlags,
} from '@stonyx/discord/base';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { buttons, finished, startBot, startSimulator } from '../support/bot.ts';

const { module, test } = QUnit;
const LONG = { timeout: 600_000 };
const command = (run, more = {}) => defineCommand({ description: 'Test', text: true, run, ...more });
const ask =
  (options: object = LONG) =>
  async ctx =>
    ctx.reply(`Answer: ${await ctx.confirm('Sure?', options)}`);
const start = (commands, settings = {}, discord?) =>
  startBot({ commands, discord, settings: { prefix: '!', ...settings } });
const buttonsOf = message => message.components.flatMap(row => (row.type === 1 ? row.components : []));
const isDisabled = message =>
  buttonsOf(message).length > 0 && buttonsOf(message).every(button => button.disabled);
const hasButtons = message => buttonsOf(message).length > 0;

module('confirm', () => {
  test('it takes one answer from the invoker, for slash, text and a component', async assert => {
    const { mina, discord, problems } = await start({
      ask: command(ask(), { components: { again: ask() } }),
      panel: command(ctx => ctx.reply({ content: 'Panel', components: buttons(customId('again')) })),
      edit: command(
        async ctx =>
          (await ctx.confirm({ content: 'Sure?', ephemeral: true }, { ...LONG, yes: 'Delete' })) &&
          ctx.edit('Deleted.'),
      ),
    });
    const panel = await mina.run('/panel');
    for (const [begin, label] of [
      [() => mina.run('/ask'), 'Yes'],
      [() => mina.say('!ask'), 'No'],
      [() => mina.click(panel, 'Press'), 'Yes'],
    ] as const) {
      const exchange = begin();
      const question = await exchange.reply('Sure?');
      const refusal = await discord.member('sam').click(question, 'Yes');
      assert.true(refusal.ephemeral && refusal.content.startsWith('Only the person'));
      const clicks = [mina.click(question, label), mina.click(question, label === 'Yes' ? 'No' : 'Yes')];
      await exchange.reply(`Answer: ${label === 'Yes'}`);
      await Promise.all(clicks.map(finished));
      assert.false(hasButtons(await clicks[0]));
      assert.deepEqual(
        [clicks[1].callback.type, clicks[1].messages],
        [6, []],
        'The second click changes nothing.',
      );
    }
    const edit = mina.run('/edit');
    mina.click(await edit.reply('Sure?'), 'Delete');
    const done = await edit.reply('Deleted.');
    assert.deepEqual([done.ephemeral, hasButtons(done), problems()], [true, false, []]);
  });

  test('it is false once it expires, and its buttons are disabled', async assert => {
    const { mina, discord, problems } = await start({
      ask: command(ask({ timeout: 1 })),
      secret: command(ask({ timeout: 1 }), { ephemeral: true }),
    });
    for (const begin of [() => mina.run('/ask'), () => mina.run('/secret'), () => mina.say('!ask')]) {
      const exchange = begin();
      await exchange.reply('Answer: false');
      assert.true(isDisabled(exchange.messages.find(({ content }) => content === 'Sure?')));
    }
    discord.failNext('PATCH /channels/*/messages/*', { code: 10008 });
    const gone = mina.say('!ask');
    await gone.reply('Answer: false');
    assert.strictEqual(
      gone.messages.filter(({ content }) => content === 'Sure?').length,
      1,
      'A deleted question is not posted again.',
    );
    assert.deepEqual(problems(), []);
  });

  test('shutdown disables the buttons, and a click that no process knows gets an answer', async assert => {
    const commands = {
      ask: command(ask()),
      list: command(ctx => ctx.paginate(['a', 'b'], LONG), { ephemeral: true }),
    };
    const { mina, bot, discord } = await start(commands, { shutdownTimeout: 60_000 });
    const [asked, listed, crashed] = [mina.run('/ask'), mina.run('/list'), mina.run('/list')];
    const [, , left] = await Promise.all([asked.reply(), listed.reply(), crashed.reply()]);
    crashed.expireToken();
    await bot.close();
    assert.deepEqual(
      [asked, listed, crashed].map(({ messages }) => isDisabled(messages[0])),
      [true, true, false],
    );
    assert.strictEqual(asked.messages[1].content, 'Answer: false');

    await start(commands, {}, discord);
    const click = mina.click(left, 'Next');
    assert.true((await click.reply('no longer active')).ephemeral);
    assert.true(isDisabled(click.messages[0]));
  });

  test('a user has at most ten open, and the oldest ends', async assert => {
    const { mina } = await start({ ask: command(ask()) });
    const first = mina.run('/ask');
    await first.reply();
    const others = Array.from({ length: 10 }, () => mina.run('/ask'));
    await first.reply('Answer: false');
    mina.click(await others[0].reply(), 'Yes');
    assert.ok(await others[0].reply('Answer: true'));
  });
});

module('pages', () => {
  test('they turn, whatever they hold and however long they are', async assert => {
    const lines = (count: number) => 'line of text\n'.repeat(count);
    const lists = {
      mixed: [
        'one',
        new EmbedBuilder().setTitle('two'),
        { title: 'three' },
        { content: 'four', files: [{ name: 'a.txt', attachment: Buffer.from('a') }] },
        'five',
      ],
      long: [
        lines(200),
        ' ',
        {
          title: 'T',
          description: lines(700),
          fields: Array.from({ length: 30 }, () => ({ name: 'n', value: 'v' })),
        },
      ],
      one: ['only'],
      none: [],
      bad: ['a', 7],
    };
    const commands = Object.fromEntries(
      Object.entries(lists).map(([name, pages]) => [name, command(ctx => ctx.paginate(pages, LONG))]),
    );
    const { mina, discord, problems } = await start(commands);
    for (const begin of [() => mina.run('/mixed'), () => mina.say('!mixed')]) {
      let page = await begin();
      assert.true((await discord.member('sam').click(page, 'Next')).ephemeral);
      const seen = [page];
      for (const label of ['Next', 'Next', 'Next', 'Next', 'Previous'])
        seen.push((page = await mina.click(page, label)));
      assert.deepEqual(
        seen.map(each => `${each.text} ${each.files.length}`),
        ['one 0', 'two 0', 'three 0', 'four 1', 'five 0', 'four 1'],
      );
    }
    const mixed = mina.run('/mixed');
    const first = await mixed;
    await Promise.all([mina.click(first, 'Next'), mina.click(first, 'Next')].map(finished));
    assert.strictEqual(mixed.messages[0].text, 'two', 'A double click turns one page.');

    let page = await mina.run('/long');
    let [text, fields] = [page.text, 0];
    while (!buttonsOf(page).find(({ label }) => label === 'Next').disabled) {
      page = await mina.click(page, 'Next');
      text += page.text;
      fields += page.embeds.flatMap(embed => embed.fields ?? []).length;
    }
    assert.deepEqual([text.match(/line of text/g).length, fields], [900, 30]);
    assert.deepEqual(
      [await mina.run('/one'), await mina.run('/none')].map(each => [each.content, hasButtons(each)]),
      [
        ['only', false],
        ['There is nothing to show.', false],
      ],
    );
    assert.deepEqual(problems(), []);
    assert.strictEqual((await finished(mina.run('/bad'))).status, 'failed');
  });

  test('expiry keeps what the handler has written since', async assert => {
    const { mina, bot } = await start(
      {
        short: command(ctx => ctx.paginate(['a', 'b'], { timeout: 1, page: 2, ephemeral: true })),
        replaced: command(async ctx => {
          await ctx.paginate(['a', 'b'], LONG);
          await ctx.edit({ content: 'Over', components: [] });
        }),
      },
      { shutdownTimeout: 60_000 },
    );
    assert.strictEqual((await mina.run('/short').reply(isDisabled)).content, 'b');
    const replaced = mina.run('/replaced');
    await finished(replaced);
    await bot.close();
    assert.deepEqual([replaced.messages[0].content, hasButtons(replaced.messages[0])], ['Over', false]);
  });

  test('their memory is bounded', async assert => {
    const heavy = (mebibytes: number) =>
      command(ctx =>
        ctx.paginate(
          ['a', { files: [{ name: 'a.bin', attachment: Buffer.alloc(mebibytes * 2 ** 20) }] }],
          LONG,
        ),
      );
    const many = command(ctx => ctx.paginate(Array.from({ length: 1001 }, () => 'a')));
    const { mina } = await start({ large: heavy(15), huge: heavy(17), many });
    for (const line of ['/huge', '/many'])
      assert.true((await finished(mina.run(line))).detail.includes('1000 pages and 16 MiB'));
    const opened = Array.from({ length: 5 }, () => mina.run('/large'));
    await Promise.all([opened[0].reply(isDisabled), ...opened.map(finished)]);
    assert.deepEqual(
      opened.map(({ messages }) => isDisabled(messages[0])),
      [true, false, false, false, false],
    );
  });

  test("private buttons are disabled before the interaction's token ends", async assert => {
    const { mina } = await start({
      late: command(async ctx => {
        await ctx.defer({ ephemeral: true });
        ctx.responder.recipient.address.interaction.expiresAt = Date.now() + 20_000;
        await ctx.paginate(['a', 'b'], LONG);
      }),
    });
    assert.true((await mina.run('/late').reply(isDisabled)).ephemeral);
  });

  test("help's released buttons still turn its pages", async assert => {
    const many = Object.fromEntries(
      Array.from({ length: 30 }, (_, index) => [`n${index + 10}`, command(() => {})]),
    );
    const old = command(ctx => ctx.reply({ content: 'Old', components: buttons('~1/stonyx-help/slash/2') }));
    const { mina } = await start({ ...many, old }, { help: true });
    const second = await mina.click(await mina.run('/old'), 'Press');
    assert.deepEqual(
      [second, await mina.click(second, 'Next')].map(page => page.embeds[0].footer.text),
      ['Page 2 of 3', 'Page 3 of 3'],
    );
  });
});

module('buttons in a direct message', () => {
  const commands = {
    ask: command(ask(), { ephemeral: true }),
    list: command(ctx => ctx.paginate([{ title: 'a' }, { title: 'b' }], LONG)),
    secret: command(ctx => ctx.paginate(['a', 'b'], LONG), { ephemeral: true }),
  };

  test('pages that lack a permission in the channel turn there', async assert => {
    const discord = await startSimulator();
    discord.channel.overwrite(discord.bot, { deny: ['EmbedLinks'] });
    const { mina } = await start(commands, {}, discord);
    mina.say('!list');
    const page = await mina.dm.channel.waitForMessage(hasButtons);
    assert.strictEqual((await mina.dm.click(page, 'Next')).embeds[0].title, 'b');
  });

  test('a process without shard 0 would never see their clicks, so it puts them in the channel', async assert => {
    const discord = await startSimulator({ shards: 2 });
    const guild = discord.addGuild('Far', { shard: 1 });
    const muted = guild.addChannel('muted');
    muted.overwrite(discord.bot, { deny: ['SendMessages'] });
    await start(commands, { shards: [1], shardCount: 2 }, discord);
    const ana = discord.member('ana', { guild }).in(guild.channel);
    const direct = () => ana.dm.channel.messages.map(message => [message.content, hasButtons(message)]);

    const asked = ana.say('!ask');
    ana.click(await asked.reply('These buttons'), 'Yes');
    await finished(asked);
    assert.deepEqual(direct(), [
      ['Sure?', false],
      ['Answer: true', false],
    ]);

    await finished(ana.click(await ana.say('!secret').reply('These buttons'), 'Next'));
    assert.deepEqual(direct().at(-1), ['b', false]);

    ana.in(muted).say('!ask');
    await eventually(() => direct().at(-1)[0] === 'Answer: false');
    assert.true(direct().at(-2)[0].startsWith('I cannot offer buttons'));
  });
});

module('Components V2', () => {
  const card = (text: string) => ({
    flags: MessageFlags.IsComponentsV2,
    components: [
      new ContainerBuilder().addSectionComponents(section =>
        section
          .addTextDisplayComponents(display => display.setContent(text))
          .setButtonAccessory(
            new ButtonBuilder().setCustomId(customId('card')).setLabel('Flip').setStyle(ButtonStyle.Primary),
          ),
      ),
    ],
  });

  test('they can be a reply, an update, a question and pages', async assert => {
    const { mina, problems } = await start({
      card: command(ctx => ctx.reply(card('front')), {
        components: { card: ctx => ctx.update(card('back')) },
      }),
      slow: command(ctx => ctx.defer().then(() => ctx.reply(card('front')))),
      ask: command(async ctx => ctx.reply(`Answer: ${await ctx.confirm(card('Sure?'), LONG)}`)),
      list: command(ctx => ctx.paginate([card('a'), card('b')], LONG)),
      short: command(ctx => ctx.paginate([card('a'), card('b')], { timeout: 1 })),
    });
    for (const begin of [() => mina.run('/card'), () => mina.say('!card'), () => mina.run('/slow')])
      assert.strictEqual((await mina.click(await begin().reply('front'), 'Flip')).text, 'back');
    const asked = mina.run('/ask');
    const answered = await mina.click(await asked.reply('Sure?'), 'Yes');
    await asked.reply('Answer: true');
    assert.deepEqual([answered.text, hasButtons(answered)], ['Sure?', false]);
    assert.strictEqual((await mina.click(await mina.say('!list'), 'Next')).text, 'b');
    assert.strictEqual((await mina.run('/short').reply(isDisabled)).text, 'a');
    assert.deepEqual(problems(), []);
  });
});
