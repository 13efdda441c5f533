import { customId, defineCommand, defineComponent, invokerOnly } from '@stonyx/discord';
import fc from 'fast-check';
import QUnit from 'qunit';
import sinon from 'sinon';
import { decodeParam, segmentsOf } from '../src/commands/components/custom-id.ts';
import { afterTest, bootError, buttons, finished, gate, modal, startBot } from './support/bot.ts';

const { module, test } = QUnit;
const shows = (components, more = {}) =>
  defineCommand({ description: 'Test', run: ctx => ctx.reply({ content: 'Pick', components }), ...more });

module('components', () => {
  test('each click has one handler and one acknowledgement, before and after a restart', async assert => {
    let [polls, votes] = [0, 0];
    const poll = defineCommand({
      description: 'Poll',
      run: ctx =>
        ctx.reply({
          content: 'Vote',
          components: buttons(customId('vote/:poll/:choice', { poll: ++polls, choice: 'a/b%2F' })),
        }),
      components: {
        'vote/:poll/:choice': ctx => ctx.update(`${ctx.params.poll} ${ctx.params.choice} ${++votes}`),
      },
    });
    const { mina, discord } = await startBot({ commands: { poll } });
    const [first, second] = [await mina.run('/poll'), await mina.run('/poll')];
    const before = mina.click(second, 'Press');
    assert.strictEqual((await before).content, '2 a/b%2F 1');
    await startBot({ discord, commands: { poll } });
    const after = mina.click(first, 'Press');
    assert.strictEqual((await after).content, '1 a/b%2F 2');
    assert.deepEqual([before.requests.length, after.requests.length], [1, 1]);
  });

  test('an id of ours with no route gets a private notice, and a foreign one is left alone', async assert => {
    const { mina, discord } = await startBot({
      commands: { menu: shows(buttons('theirs', customId('removed'))) },
      settings: { autoDeferAfter: 1 },
    });
    const menu = await mina.run('/menu');
    const foreign = mina.click(menu, 'theirs');
    assert.propContains(await mina.click(menu, customId('removed')), {
      content: 'This is no longer active. Run the command again.',
      ephemeral: true,
    });
    await discord.gateway.flush();
    assert.deepEqual(foreign.requests, []);
  });

  test('an id with no route is logged with the nearest route, in development only', async assert => {
    const ids = [customId('vot/:poll', { poll: 123456789 }), customId('vote'), customId('unrelated')];
    const menu = shows(buttons(...ids), { components: { 'vote/:poll': ctx => ctx.reply('Voted') } });
    const clickAll = async (environment: string) => {
      const env = sinon.stub(process, 'env').value({ ...process.env, NODE_ENV: environment });
      try {
        const { mina, problems } = await startBot({ commands: { menu } });
        const message = await mina.run('/menu');
        for (const id of ids) await mina.click(message, id);
        return problems().map(line => line.replace(/.*matches the id /, ''));
      } finally {
        env.restore();
      }
    };
    assert.deepEqual(await clickAll('development'), [
      '"~1/vot/123456789". Did you mean "vote/:poll"?',
      '"~1/vote". Did you mean "vote/:poll"?',
      '"~1/unrelated". List its route under "components".',
    ]);
    assert.deepEqual(await clickAll('production'), []);
  });

  test('a route can expire', async assert => {
    const again = defineComponent({ id: 'again', expiresAfter: 600_000, run: ctx => ctx.reply('Again') });
    const { mina } = await startBot({ commands: { menu: shows(buttons('again')), again } });
    const menu = await mina.run('/menu');
    assert.strictEqual((await mina.click(menu, 'again')).content, 'Again');
    const clock = sinon.useFakeTimers({ now: Date.now() + 601_000, toFake: ['Date'] });
    const late = mina.click(menu, 'again');
    afterTest(() => clock.restore());
    assert.true((await late).content.includes('no longer active'));
  });

  test("routes run auth, their command's guards and their own, and not its cooldown", async assert => {
    const components = { mine: { guards: [invokerOnly], run: ctx => ctx.reply('Ran') } };
    const menu = shows(buttons('mine'), {
      text: true,
      cooldown: { seconds: 600, uses: 2 },
      components,
      guards: [ctx => ctx.user.username !== 'eve' || 'Not eve.'],
    });
    const { mina, discord } = await startBot({
      commands: { menu },
      settings: { prefix: '!', auth: ctx => ctx.user.username !== 'kim' || 'Not kim.' },
    });
    for (const message of [await mina.run('/menu'), await mina.say('!menu')]) {
      const answers = [];
      for (const name of ['kim', 'eve', 'sam', 'mina'])
        answers.push((await discord.member(name).click(message, 'mine')).content);
      assert.deepEqual(answers, [
        'Not kim.',
        'Not eve.',
        'Only the person who ran the command can use this.',
        'Ran',
      ]);
    }
  });

  test('selects give their values and modals their fields', async assert => {
    const select = { type: 3, custom_id: 'tea', options: [{ label: 'Green', value: 'green' }] };
    const components = {
      tea: ctx => ctx.showModal(modal(customId('note/:tea', { tea: ctx.values[0] }))),
      'note/:tea': ctx => ctx.update(`${ctx.params.tea}: ${ctx.fields.note}`),
    };
    const { mina } = await startBot({
      commands: { menu: shows([{ type: 1, components: [select] }], { components }) },
    });
    const form = await mina.select(await mina.run('/menu'), 'tea', 'green').modal();
    assert.strictEqual((await mina.submit(form, { note: 'Hot' })).content, 'green: Hot');
  });

  test('after an auto-defer, update changes the message and a reply does not', async assert => {
    let slow;
    const components = {
      update: ctx => slow.opened.then(() => ctx.update('Changed')),
      reply: ctx => slow.opened.then(() => ctx.reply({ content: 'Secret', ephemeral: true })),
      edit: ctx => slow.opened.then(() => ctx.edit('Edited')),
      secret: ctx => slow.opened.then(() => ctx.update({ content: 'Secret', ephemeral: true })),
      think: async ({ interaction }) => {
        await slow.opened;
        await interaction.deferReply();
        await interaction.editReply('Draft');
        await interaction.editReply('New');
      },
    };
    const { mina, discord } = await startBot({
      commands: {
        menu: shows(buttons('update', 'reply', 'think', 'edit', 'secret'), { components, autoDefer: true }),
      },
      settings: { autoDeferAfter: 1 },
    });
    const menu = await mina.run('/menu');
    const seen = [];
    for (const id of ['reply', 'secret', 'think', 'edit', 'update']) {
      slow = gate();
      const click = mina.click(menu, id);
      assert.strictEqual((await click.acknowledged()).type, 6);
      slow.open();
      await finished(click);
      seen.push(discord.channel.messages.map(({ content }) => content).join());
    }
    assert.deepEqual(seen, ['Pick', 'Pick', 'Pick,New', 'Pick,New,Edited', 'Changed,New,Edited']);
  });

  test('two routes that could match one id stop the boot', async assert => {
    const route = id => defineComponent({ id, run() {} });
    const { message } = await bootError({ commands: { a: route('vote/:poll'), b: route('vote/close') } });
    assert.true(/a\.js and "vote\/close" in .*b\.js match the same/.test(message));
    assert.true(
      (await bootError({ commands: { a: route(':any') } })).message.includes('is not a component id'),
    );
  });

  test('any parameter survives the id, and one that cannot is refused', assert => {
    const text = fc.string({ unit: fc.constantFrom('/', '%', '2', '5', 'F', ':', '~', '😀'), maxLength: 12 });
    const holds = fc.property(text, text, (a, b) =>
      QUnit.equiv(segmentsOf(customId('x/:a/:b', { a, b })).map(decodeParam), ['x', a, b]),
    );
    assert.strictEqual(fc.check(holds, { seed: 4, numRuns: 1000 }).counterexample, null);
    assert.throws(() => customId('x/:a', { a: 'a'.repeat(100) }), /Discord allows 100/);
    assert.throws(() => customId('x/:a', {}), /no value for :a/);
  });
});
