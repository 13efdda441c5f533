// Edits are paced, so the cases of one test run together.
import { Refusal, SocketServer } from '@stonyx/sockets';
import QUnit from 'qunit';
import { finished, gate } from '../support/bot.ts';
import { contents, fromBot, relay, startPlay, words } from '../support/relay.ts';

const { module, test } = QUnit;
const FORMS = ['slash', 'text'] as const;
const labelsOf = message => message.components.flatMap(row => row.components.map(button => button.label));
const buttonsOf = ({ messages }) => messages.flatMap(labelsOf);
const wordsIn = ({ messages }) =>
  contents({ messages })
    .join(' ')
    .match(/w\d+\.*/g)
    ?.join(' ');
const aborted = job => new Promise(resolve => job.signal.addEventListener('abort', resolve));
const png = (text: string) => Buffer.from(`\x89PNG\r\n\x1a\n${text}`, 'latin1');
const isPing = ({ pinged }) => pinged.everyone || pinged.users.length + pinged.roles.length > 0;

/** A member with a thread of their own, where the bot lacks these permissions. */
function inRoom({ discord }, name: string, deny: string[] = [], options = {}) {
  const channel = discord.guild.addChannel(name);
  channel.overwrite(discord.bot, { deny });
  return discord.member(name, options).in(channel.addThread('talk'));
}

module('a relayed job that streams', () => {
  test('the reply grows and rolls over, leaves full messages alone, and ends with the result', async assert => {
    const app = await startPlay();
    const text = words(4500);
    const cases = [...FORMS, 'private'].map(async (form, index) => {
      const steps = [gate(), gate()];
      const work = async job => {
        await job.write(`@everyone ${text.slice(0, 2500)}`);
        await steps[0].opened;
        await job.write(text.slice(2500));
        await steps[1].opened;
        return index === 0 ? undefined : { content: 'the end', files: [{ name: 'a', data: Buffer.of(1) }] };
      };
      const { exchange, done } = app.play(inRoom(app, form), form === 'text' ? 'text' : 'slash', ctx =>
        relay(ctx, work, { ephemeral: form === 'private' }),
      );
      await exchange.reply('w249');
      assert.deepEqual(exchange.messages.map(labelsOf), [[], ['Stop']]);
      const [first] = exchange.messages;
      steps[0].open();
      await exchange.reply('w449');
      steps[1].open();
      assert.deepEqual(await done, { ok: true });
      const last = exchange.messages.at(-1);
      assert.deepEqual(
        [wordsIn(exchange), exchange.messages.length, buttonsOf(exchange), last.files.length],
        [text, 3, [], index === 0 ? 0 : 1],
      );
      assert.true(last.content.endsWith(index === 0 ? 'w449.....' : 'w449.....\n\nthe end'));
      assert.strictEqual(exchange.messages[0], first, 'the first message was not edited again');
      assert.true(exchange.history.every(each => !isPing(each) && each.ephemeral === (form === 'private')));
    });
    await Promise.all(cases);
    assert.deepEqual(app.problems(), []);
  });

  test('Stop, a failure, a refusal and a timeout each keep the output and say why it ended', async assert => {
    const app = await startPlay();
    const endings = {
      CANCELLED: ['Stopped.', aborted],
      HANDLER_FAILED: ['Something went wrong on the worker.', () => Promise.reject(new Error('secret'))],
      REFUSED: ['No {user} @everyone', () => Promise.reject(new Refusal('No {user} @everyone'))],
      TIMEOUT: ['This took too long, so it was stopped.', aborted],
    } as const;
    const cases = Object.entries(endings).map(async ([code, [sentence, end]]) => {
      const person = inRoom(app, code.toLowerCase());
      const work = job => job.write('```js\nlet a').then(() => end(job));
      const timeout = code === 'TIMEOUT' ? 1500 : undefined;
      const { exchange, done } = app.play(person, 'slash', ctx => relay(ctx, work, { timeout }));
      if (code === 'CANCELLED') await finished(person.click(await exchange.reply('let a'), 'Stop'));
      assert.deepEqual(
        [await done, contents(exchange), buttonsOf(exchange), exchange.history.some(isPing)],
        [{ ok: false, code }, [`\`\`\`js\nlet a\n\`\`\`\n\n${sentence}`], [], false],
      );
    });
    await Promise.all(cases);
    assert.false(app.problems().some(line => line.includes('REFUSED')));
  });

  test("past ten messages, the text goes in a file within the place's limit and permissions", async assert => {
    const app = await startPlay();
    const run = async (person, form, length: number) => {
      const { exchange, done } = app.play(person, form, ctx => relay(ctx, job => job.write(words(length))));
      assert.deepEqual(await done, { ok: true });
      const { content, files } = exchange.messages.at(-1);
      return [
        exchange.messages.length,
        content.split('beginning. ')[1],
        files.map(file => String(file.data)),
      ];
    };
    app.discord.failWhen(({ files }) => (files[0]?.size === 44_999 ? { code: 40_005 } : undefined));
    const guest = app.discord.member('guest', { installedApp: true }).in(app.discord.addGroupDm('group'));
    assert.deepEqual(
      await Promise.all([
        run(inRoom(app, 'whole'), 'text', 30_000),
        run(inRoom(app, 'cut', [], { attachmentSizeLimit: 40_000 }), 'slash', 50_000),
        run(inRoom(app, 'refused'), 'text', 45_000),
        run(inRoom(app, 'denied', ['AttachFiles'], { acceptsDms: false }), 'text', 30_000),
        run(guest, 'slash', 10_000),
      ]),
      [
        [10, 'All of it is in `output.txt`.', [words(30_000)]],
        [10, 'The first 39.1 KiB are in `output.txt`.', [words(50_000).slice(0, 40_000)]],
        [10, 'The rest could not be posted.', []],
        [10, 'I need these permissions to post the rest: Attach Files.', []],
        [4, 'All of it is in `output.txt`.', [words(10_000)]],
      ],
    );
  });

  test('a Stop button that was left behind goes when it is pressed, and the output stays', async assert => {
    const app = await startPlay();
    const held = gate();
    const { exchange, done } = app.play(app.mina, 'slash', ctx =>
      relay(ctx, job => job.write('so far').then(() => held.opened), { ephemeral: true }),
    );
    const shown = await exchange.reply('so far');
    exchange.expireToken();
    held.open();
    await done;
    const click = app.mina.click(shown, 'Stop');
    await finished(click);
    assert.deepEqual([contents(click), buttonsOf(click)], [['so far', 'That job has already ended.'], []]);
  });

  test('only the permissions that are missing and needed are asked for', async assert => {
    const app = await startPlay();
    const run = async (name: string, deny: string[], length: number, result?: unknown) => {
      const channel = app.discord.guild.addChannel(name);
      const held = gate();
      const work = async job => {
        await job.write('first ');
        await held.opened;
        await job.write(words(length));
        return result;
      };
      const { exchange, done } = app.play(app.discord.member(name).in(channel), 'text', ctx =>
        relay(ctx, work),
      );
      await exchange.reply('first');
      channel.overwrite(app.discord.bot, { deny: ['SendMessages', ...deny] });
      await app.discord.gateway.flush();
      held.open();
      await done;
      return contents(fromBot(channel))[0].split('>: ')[1];
    };
    assert.deepEqual(
      await Promise.all([
        run('plain', [], 3900),
        run('unneeded', ['AttachFiles', 'EmbedLinks'], 3900),
        run('held', [], 10, { files: [{ name: 'a', data: Buffer.of(1) }] }),
        run('needed', ['AttachFiles', 'EmbedLinks'], 30_000),
      ]),
      ['Send Messages.', 'Send Messages.', 'Send Messages.', 'Send Messages, Attach Files.'],
    );
  });

  test('the file of an output that passed the limit is not called all of it', async assert => {
    const app = await startPlay();
    const work = job => job.write(words(20_480)).then(() => job.write('x'.repeat(2 ** 23)));
    const { exchange, done } = app.play(app.mina, 'slash', ctx => relay(ctx, work));
    assert.deepEqual(await done, { ok: false, code: 'TOO_LARGE' });
    assert.true(/The first .* are in `output.txt`/.test(contents(exchange).at(-1)));
  });

  test('a post whose response was lost is deleted if the answer does not need it', async assert => {
    const app = await startPlay();
    const cases = FORMS.map(async form => {
      const person = inRoom(app, form);
      const held = gate();
      let jobId;
      const work = async job => {
        jobId = job.id;
        await job.write(words(1790));
        void job.ask('Why? '.repeat(100), ['Yes']).catch(() => {});
        await held.opened;
      };
      const { exchange, done } = app.play(person, form, ctx => relay(ctx, work));
      // The post lands, and then Discord is down until the job's answer is written.
      let isDown = false;
      const stop = app.discord.failWhen(({ path, method, body }) => {
        if (![exchange.token, exchange.channel.id].some(mark => mark && path.includes(mark)))
          return undefined;
        if (!isDown) {
          isDown = body?.content?.startsWith('Why?') === true;
          return isDown ? { afterEffect: true } : undefined;
        }
        held.open();
        isDown = method !== 'PATCH' && app.log.lines.every(line => !line.includes(`${jobId} was not shown`));
        return isDown ? { status: 500 } : undefined;
      });
      await done;
      stop();
      assert.deepEqual(contents(fromBot(exchange.channel)), [words(1790)]);
    });
    await Promise.all(cases);
  });

  test('streams in one channel take turns within its rate limit', async assert => {
    const app = await startPlay({ simulator: { rateLimits: true } });
    const held = gate();
    const work = async job => {
      const timer = setInterval(() => void job.write('more '), 50);
      await held.opened;
      clearInterval(timer);
    };
    const plays = ['a', 'b', 'c'].map(name =>
      app.play(app.discord.member(name), 'text', ctx => relay(ctx, work)),
    );
    await Promise.all(plays.map(({ exchange }) => exchange.reply('more')));
    await Promise.any(plays.map(({ exchange }) => exchange.reply(() => exchange.history.length > 1)));
    const shown = plays.map(({ exchange }) => exchange.history.length).sort((a, b) => a - b);
    held.open();
    await Promise.all(plays.map(({ done }) => done));
    assert.deepEqual([shown, app.discord.counts.routeRateLimited], [[1, 1, 2], 0]);
  });

  test('a later edit of its buttons keeps the output, and new text replaces it', async assert => {
    const app = await startPlay();
    const row = { type: 1, components: [{ type: 2, style: 1, label: 'Again', custom_id: 'again' }] };
    const { exchange, done } = app.play(app.mina, 'slash', async ctx => {
      await relay(ctx, job => job.write(words(2500)));
      await ctx.edit({ components: [row] });
      assert.deepEqual([wordsIn(exchange), exchange.messages.map(labelsOf)], [words(2500), [[], ['Again']]]);
      await ctx.edit('Short');
    });
    await done;
    assert.deepEqual([contents(exchange), buttonsOf(exchange)], [['Short'], ['Again']]);
  });
});

module('a relayed job with a preview', () => {
  test('the newest picture shows, is uploaded once, and is gone from the answer', async assert => {
    const app = await startPlay();
    const cases = FORMS.map(async form => {
      const steps = ['one', 'one', 'two'].map(picture => ({ picture, ...gate() }));
      const work = async job => {
        for (const [done, { picture, opened }] of steps.entries()) {
          job.progress({ done, total: 4, preview: { name: '../a b.exe', data: png(picture) } });
          await opened;
        }
        return 'drawn';
      };
      const { exchange, done } = app.play(inRoom(app, form), form, ctx => relay(ctx, work));
      const shown = [];
      for (const [index, { open }] of steps.entries()) {
        shown.push(...(await exchange.reply(` ${index * 25}%`)).files);
        open();
      }
      await done;
      assert.deepEqual(
        shown.map(({ name, data }) => [name, String(data).slice(-3)]),
        steps.map(({ picture }) => ['a_b.png', picture]),
      );
      assert.strictEqual(shown[0].id, shown[1].id);
      assert.deepEqual([contents(exchange), exchange.messages[0].files], [['drawn'], []]);
    });
    await Promise.all(cases);
  });

  test('a picture that is bad, too large or not allowed costs only the picture', async assert => {
    const app = await startPlay();
    app.discord.failWhen(({ files }) => (files[0]?.size === 2008 ? { code: 40_005 } : undefined));
    const previews = {
      path: 'package.json',
      script: Buffer.from('<script>'),
      huge: png('x'.repeat(2 ** 20)),
      refused: png('x'.repeat(2000)),
      denied: png('fine'),
    };
    const cases = Object.entries(previews).map(async ([name, data]) => {
      const held = gate();
      const work = job => (
        job.progress({ done: 1, total: 2, preview: { name: 'a.png', data } }),
        held.opened
      );
      const person = inRoom(app, name, name === 'denied' ? ['AttachFiles'] : []);
      const { exchange, done } = app.play(person, 'text', ctx => relay(ctx, work));
      const status = await exchange.reply('50%');
      held.open();
      assert.deepEqual([status.files, status.content.split('\n').length, await done], [[], 2, { ok: true }]);
    });
    await Promise.all(cases);
    assert.strictEqual(app.problems().filter(line => line.includes('A preview')).length, 3);
  });
});

module('a relayed job that asks', () => {
  test('only the invoker can answer, once, and questions come in turn', async assert => {
    const app = await startPlay();
    const long = 'x'.repeat(80);
    const cases = FORMS.map(async form => {
      const person = inRoom(app, form);
      const work = async job => {
        return `${await job.ask('@everyone {until}?', ['Yes', 'No'])} ${await job.ask('Second?', [long])}`;
      };
      const { exchange, done } = app.play(person, form, ctx => relay(ctx, work));
      const question = await exchange.reply('@everyone {until}?');
      assert.deepEqual([labelsOf(question), isPing(question)], [['Yes', 'No', 'Cancel'], false]);
      const stranger = await app.mina.in(exchange.channel).click(question, 'Yes');
      assert.true(stranger.ephemeral && /Only/.test(stranger.content), stranger.content);

      const clicks = [person.click(question, 'No'), person.click(question, 'Yes')];
      await Promise.all(clicks.map(finished));
      assert.deepEqual(clicks.map(contents), [[], ['That question has been answered, or has closed.']]);
      person.click(await exchange.reply('Second?'), long);
      await done;
      assert.deepEqual([contents(exchange), buttonsOf(exchange)], [[`No ${long}`], []]);
    });
    await Promise.all(cases);
  });

  test("a question that times out goes away, also from a command's second relay", async assert => {
    const app = await startPlay();
    const held = gate();
    const work = async job => {
      const answer = await job.ask('Sure?', ['Yes'], { timeout: 1000 });
      await held.opened;
      return `got ${answer}`;
    };
    const { exchange, done } = app.play(app.mina, 'slash', async ctx => {
      await relay(ctx, () => 'first');
      await relay(ctx, work);
    });
    const { id } = await exchange.reply('Sure?');
    const status = await exchange.reply(message => message.id === id && message.content.includes('Running'));
    held.open();
    await done;
    assert.deepEqual([labelsOf(status), contents(exchange)], [['Cancel'], ['first', 'got undefined']]);
  });

  test('a question that is deleted is posted again', async assert => {
    const app = await startPlay();
    const cases = FORMS.map(async form => {
      const person = inRoom(app, form);
      const { exchange, done } = app.play(person, form, ctx => relay(ctx, job => job.ask('Sure?', ['Yes'])));
      const first = await exchange.reply('Sure?');
      person.delete(first);
      person.click(await exchange.reply(({ id }) => id !== first.id), 'Yes');
      await done;
      assert.deepEqual(contents(fromBot(exchange.channel)), ['Yes']);
    });
    await Promise.all(cases);
  });

  test('with no invoker nobody is asked, and output still shows', async assert => {
    const { bot, discord } = await startPlay();
    const work = async job => job.write(`got ${await job.ask('Sure?', ['Yes'])}`);
    await relay({ relay: (...args) => bot.relay(discord.channel.id, ...args) }, work);
    assert.deepEqual(contents(discord.channel), ['got undefined']);
  });
});

module('a refusal', () => {
  test("a handler's text is the answer, and is private if the command called the worker itself", async assert => {
    const app = await startPlay();
    const refuse = () => Promise.reject(new Refusal('Not a video, @everyone.'));
    const relayed = app.play(app.mina, 'slash', ctx => relay(ctx, refuse));
    const direct = app.play(app.mina, 'slash', () =>
      relay({ relay: (name, data) => SocketServer.instance.dispatch(name, data) }, refuse),
    );
    const own = app.play(app.mina, 'slash', refuse);
    assert.deepEqual(await relayed.done, { ok: false, code: 'REFUSED' });
    await Promise.all([direct.done, own.done]);
    assert.deepEqual(
      [relayed, direct, own].flatMap(({ exchange }) =>
        exchange.messages.map(message => [message.content, message.ephemeral, isPing(message)]),
      ),
      [false, true, true].map(isPrivate => ['Not a video, @everyone.', isPrivate, false]),
    );
    assert.deepEqual(app.problems(), []);
  });

  test('a handler knows the size of file that its place takes', async assert => {
    const app = await startPlay();
    const person = app.discord.member('nitro', { attachmentSizeLimit: 12_345_678 });
    const plays = FORMS.map(form => app.play(person, form, ctx => relay(ctx, job => `${job.maxFileBytes}`)));
    await Promise.all(plays.map(({ done }) => done));
    assert.deepEqual(
      plays.flatMap(({ exchange }) => contents(exchange)),
      ['12345678', String(10 * 1024 * 1024)],
    );
  });
});
