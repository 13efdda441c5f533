import { once } from 'node:events';
import { MessageFlags } from '@stonyx/discord/base';
import QUnit from 'qunit';
import { finished, gate } from '../support/bot.ts';
import { contents, fromBot, relay, startPlay } from '../support/relay.ts';

const { module, test } = QUnit;
const MIB = 2 ** 20;
const FORMS = ['slash', 'text'] as const;
const withFile = { content: 'the result', files: [{ name: 'a.txt', data: Buffer.from('a') }] };
const statuses = (...places) =>
  places
    .flatMap(({ messages }) => messages)
    .filter(({ content, components }) => /Running|Waiting/.test(content) || components.length > 0);

module('a result whose place is lost', () => {
  test('without Attach Files it goes by direct message, and the channel says why', async assert => {
    const { mina, discord, relayThrough } = await startPlay();
    const deny = () => discord.channel.overwrite(discord.bot, { deny: ['AttachFiles'] });
    const { exchange, outcome } = await relayThrough(mina, 'text', withFile, deny);
    const [direct] = mina.dm.channel.messages;
    assert.deepEqual(
      [outcome, direct.files[0].name, direct.content.endsWith('the result')],
      [{ ok: true }, 'a.txt', true],
    );
    assert.true(/^I sent the answer as a direct message.*Attach Files\.$/.test(contents(exchange).join('|')));
    assert.deepEqual([statuses(discord.channel), discord.counts.denied], [[], 0]);
  });

  test('without direct messages either, the text is posted and the permission is named', async assert => {
    const { discord, relayThrough } = await startPlay();
    const deny = () => discord.channel.overwrite(discord.bot, { deny: ['AttachFiles'] });
    const { exchange } = await relayThrough(
      discord.member('shy', { acceptsDms: false }),
      'text',
      withFile,
      deny,
    );
    assert.deepEqual(contents(exchange), [
      'the result\nI need the permission Attach Files to attach `a.txt`.',
    ]);
    assert.deepEqual(statuses(discord.channel), []);
  });

  test('a refusal that the cache did not foresee is taken the same way', async assert => {
    const { mina, discord, relayThrough } = await startPlay();
    const refuse = () =>
      discord.failWhen(({ path, files }) =>
        path.includes(discord.channel.id) && files.length > 0 ? { code: 50_013 } : undefined,
      );
    const { exchange } = await relayThrough(mina, 'text', withFile, refuse);
    assert.deepEqual(
      [mina.dm.channel.messages[0].files.length, /Attach Files/.test(contents(exchange)[0])],
      [1, true],
    );
  });

  test.each('an archived thread is opened again, and keeps no status', FORMS, async (assert, form) => {
    const { mina, discord, relayThrough, problems } = await startPlay();
    const thread = discord.channel.addThread('help');
    const { outcome } = await relayThrough(mina.in(thread), form, 'the result', () => thread.archive());
    assert.deepEqual([outcome, contents(fromBot(thread)), problems()], [{ ok: true }, ['the result'], []]);
  });

  test('a private "thinking" in an archived thread still becomes the result', async assert => {
    const { mina, discord, play } = await startPlay();
    const thread = discord.channel.addThread('help');
    const { exchange, done } = play(mina.in(thread), 'slash', async ctx => {
      await ctx.defer({ ephemeral: true });
      thread.archive();
      return relay(ctx, () => 'the result');
    });
    await done;
    assert.deepEqual([contents(exchange), contents(mina.dm.channel)], [['the result'], []]);
  });

  test.each('a deleted status is replaced', FORMS, async (assert, form) => {
    const { mina, discord, relayThrough } = await startPlay();
    await relayThrough(mina, form, 'the result', (_, status) => discord.member('owner').delete(status));
    assert.deepEqual(contents(fromBot(discord.channel)), ['the result']);
  });

  test.each('when the place has gone, it goes by direct message', FORMS, async (assert, form) => {
    const { discord, relayThrough, problems } = await startPlay();
    const mishaps = {
      deleted: thread => thread.parent.delete(),
      locked: thread => (thread.archive(), thread.lock()),
      hidden: (thread, exchange) => (
        thread.parent.overwrite(discord.bot, { deny: ['ViewChannel'] }),
        exchange.token && exchange.expireToken()
      ),
    };
    const answers = Object.entries(mishaps).map(async ([name, mishap]) => {
      const thread = discord.guild.addChannel(name).addThread('help');
      const person = discord.member(name);
      const { outcome } = await relayThrough(person.in(thread), form, 'the result', exchange =>
        mishap(thread, exchange),
      );
      return [
        name,
        outcome.ok,
        contents(person.dm.channel).map(
          text => text.includes(`<#${thread.id}>`) && text.endsWith('\nthe result'),
        ),
      ];
    });
    assert.deepEqual(
      await Promise.all(answers),
      Object.keys(mishaps).map(name => [name, true, [true]]),
    );
    assert.deepEqual(problems(), []);
  });

  test('past its token, the status is deleted through the channel', async assert => {
    const { mina, discord, relayThrough } = await startPlay();
    await relayThrough(mina, 'slash', 'the result', exchange => exchange.expireToken());
    assert.deepEqual(contents(discord.channel), [`<@${mina.id}>, your command has finished.\nthe result`]);
  });

  test('a private result with nowhere to go is never posted, but its user is told', async assert => {
    const { discord, relayThrough } = await startPlay();
    const shy = discord.member('shy', { acceptsDms: false });
    const { outcome } = await relayThrough(shy, 'slash', 'the result', exchange => exchange.expireToken(), {
      ephemeral: true,
    });
    assert.deepEqual(outcome, { ok: false, code: 'UNDELIVERABLE' });
    assert.deepEqual(contents(discord.channel), [
      `<@${shy.id}> The answer is private, and I cannot message you. Allow direct messages from this server.`,
    ]);
  });

  test('a status that could not be removed goes when its button is pressed', async assert => {
    const { mina, discord, relayThrough } = await startPlay();
    const { exchange } = await relayThrough(mina, 'slash', 'the result', each => each.expireToken(), {
      ephemeral: true,
    });
    const click = mina.click(exchange.messages[0], 'Cancel');
    await finished(click);
    assert.deepEqual([statuses(exchange), contents(discord.channel)], [[], []]);
    assert.deepEqual(contents(click), ['That job has already ended.']);
  });

  test('so does one whose job that press cancels', async assert => {
    const { mina, play } = await startPlay();
    const { exchange } = play(mina, 'slash', ctx =>
      relay(ctx, job => once(job.signal, 'abort'), { ephemeral: true }),
    );
    const status = await exchange.reply(/Running/);
    exchange.expireToken();
    await finished(mina.click(status, 'Cancel'));
    assert.deepEqual([statuses(exchange), contents(mina.dm.channel)[0].endsWith('Cancelled.')], [[], true]);
  });

  test("what a server's filter blocks is not blamed on the worker", async assert => {
    const { mina, discord, relayThrough } = await startPlay();
    const shy = discord.member('shy', { acceptsDms: false });
    discord.failWhen(({ path, body }) =>
      path.includes(discord.channel.id) && body?.content?.includes('rude')
        ? { status: 400, code: 200_000 }
        : undefined,
    );
    const [sent, blocked] = await Promise.all(
      [mina, shy].map(person => relayThrough(person, 'text', 'rude', () => {})),
    );
    assert.true(
      /filters blocked it in <#\d+>\.\nrude$/.test(contents(mina.dm.channel)[0]) && sent.outcome.ok,
    );
    assert.deepEqual(
      [blocked.outcome.code, contents(blocked.exchange)],
      ['UNDELIVERABLE', ["The job finished, but Discord's filters blocked its result."]],
    );
  });

  test('a clock that is 16 minutes fast changes nothing', async assert => {
    const { mina, relayThrough } = await startPlay({ simulator: { clockSkew: -16 * 60_000 } });
    assert.deepEqual(contents((await relayThrough(mina, 'slash', 'the result', () => {})).exchange), [
      'the result',
    ]);
  });
});

module("a relay beside the command's own messages", () => {
  test('after a reply of layout components, the result is a new message', async assert => {
    const { mina, play, discord } = await startPlay();
    const card = { flags: MessageFlags.IsComponentsV2, components: [{ type: 10, content: 'card' }] };
    for (const form of FORMS) {
      const { exchange, done } = play(mina, form, ctx =>
        ctx.reply(card).then(() => relay(ctx, () => exchange.reply(/Running/).then(() => 'the result'))),
      );
      assert.deepEqual([await done, contents(exchange)], [{ ok: true }, ['', 'the result']]);
    }
    assert.deepEqual(
      discord.requests.filter(({ status }) => status === 400),
      [],
    );
  });

  test.each(
    'a message that is sent early in the job stays',
    {
      'a follow-up': ['slash', ctx => ctx.interaction.followUp('note'), false],
      'a private follow-up': [
        'slash',
        ctx => ctx.interaction.followUp({ content: 'note', ephemeral: true }),
        true,
      ],
      'a reply': ['slash', ctx => ctx.reply('note'), false],
      'a reply to text': ['text', ctx => ctx.reply('note'), false],
    },
    async (assert, [form, send, isPrivate]) => {
      const { mina, play } = await startPlay();
      const { exchange, done } = play(mina, form, async ctx => {
        const held = gate();
        const outcome = relay(ctx, () => held.opened.then(() => 'the result'));
        await send(ctx);
        held.open();
        return outcome;
      });
      await done;
      const shown = exchange.messages.map(({ content, ephemeral }) => `${content} ${ephemeral}`);
      assert.deepEqual(shown.sort(), [`note ${isPrivate as boolean}`, 'the result false']);
    },
  );

  test('so does a follow-up from before the job', async assert => {
    const { mina, play } = await startPlay();
    const { exchange, done } = play(mina, 'slash', async ctx => {
      await ctx.interaction.deferReply();
      await ctx.interaction.followUp('note');
      return relay(ctx, () => 'the result');
    });
    await done;
    assert.deepEqual(contents(exchange), ['note', 'the result']);
  });

  test('no private message takes a public "thinking" that could not be filled', async assert => {
    const { mina, play, discord } = await startPlay();
    discord.failNext(/^(PATCH|DELETE) \/webhooks/, { code: 50_083 }, 10);
    const { exchange, done } = play(mina, 'slash', async ctx => {
      await ctx.defer();
      await relay(ctx, () => 'secret', { ephemeral: true });
      await ctx.reply('another secret');
    });
    await done;
    assert.false(exchange.history.some(({ content, ephemeral }) => !ephemeral && content.includes('secret')));
    assert.deepEqual(
      contents(mina.dm.channel).map(text => text.split('\n')[1]),
      ['secret', 'another secret'],
    );
  });
});

module('a result that Discord would refuse', () => {
  const post = async (result, form: 'slash' | 'text' = 'slash') => {
    const app = await startPlay();
    const { exchange, done } = app.play(app.mina, form, ctx => relay(ctx, () => result));
    return { ...app, outcome: await done, messages: exchange.messages };
  };

  test('long parts of an embed are split or cut, and what was cut is named', async assert => {
    const embed = {
      title: 't'.repeat(300),
      description: 'd'.repeat(5000),
      fields: [
        { name: 'n', value: 'v'.repeat(1025) },
        { name: '', value: 7 },
      ],
    };
    const { messages, outcome, problems } = await post({ embeds: [embed] });
    const embeds = messages.flatMap(message => message.embeds);
    assert.deepEqual(
      [
        outcome,
        embeds.map(each => each.description ?? '').join('').length,
        embeds.flatMap(each => each.fields ?? []).map(field => field.value.length),
      ],
      [{ ok: true }, 5000, [1024, 1, 1]],
    );
    assert.strictEqual(
      messages[0].content,
      '`embeds[0].title` was cut: it has 300 characters, and the limit is 256.',
    );
    assert.true(problems()[0].includes('posted in part'));
  });

  test.each('a file over the limit is named, and the others arrive', FORMS, async (assert, form) => {
    const files = [{ name: 'big.bin', data: Buffer.alloc(11 * MIB) }, ...withFile.files];
    const { messages } = await post({ files, embeds: [{ image: { url: 'attachment://big.bin' } }] }, form);
    const { content, files: posted, embeds } = messages.at(-1);
    assert.deepEqual(
      [messages.length, content, posted.map(file => file.name), embeds],
      [1, '`big.bin` was left out: it has 11 MiB, and the limit is 10 MiB.', ['a.txt'], []],
    );
  });

  test('a file that an embed shows gets a name that the embed can find', async assert => {
    const names = ['red fox.png', 'renard_é.png', '狐.png', '狸.png'];
    const { messages, outcome } = await post({
      embeds: names.map((name, index) => ({
        image: { url: `attachment://${index === 1 ? encodeURIComponent(name) : name}` },
      })),
      files: names.map(name => ({ name, data: Buffer.from(name) })),
    });
    const [{ embeds, files, content }] = messages;
    const shown = embeds.map(({ image }) =>
      String(files.find(file => image.url.includes(`/${file.name}`))?.data),
    );
    assert.deepEqual([outcome, content, shown], [{ ok: true }, '', names]);
  });

  test('what Discord refuses for reasons of its own is posted in a plainer form', async assert => {
    const { mina, play, discord } = await startPlay();
    discord.failWhen(({ body }) => (body?.embeds?.length ? { code: 50_035 } : undefined));
    const { exchange, done } = play(mina, 'slash', ctx =>
      relay(ctx, () => ({ ...withFile, embeds: [{ title: 'T' }] })),
    );
    await done;
    const [{ content, files }] = exchange.messages;
    assert.deepEqual(
      [content.split('\n').slice(0, 3), /plainer/.test(content), files.length],
      [['the result', '', '**T**'], true, 1],
    );
  });
});

module('many running jobs', () => {
  test('each of 200 shows its progress, with no 429', async assert => {
    const { discord, play } = await startPlay({ simulator: { rateLimits: true } });
    const held = gate();
    const work = job => (job.progress(0.5), held.opened.then(() => 'the result'));
    const plays = Array.from({ length: 200 }, (_, index) =>
      play(discord.member(`user-${index}`), 'slash', ctx => relay(ctx, work)),
    );
    await Promise.all(plays.map(({ exchange }) => exchange.reply(/50%/)));
    held.open();
    await Promise.all(plays.map(({ done }) => done));
    assert.deepEqual(new Set(plays.flatMap(({ exchange }) => contents(exchange))), new Set(['the result']));
    assert.propContains(discord.counts, { globalRateLimited: 0, routeRateLimited: 0 });
  });
});
