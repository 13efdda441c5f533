import QUnit from 'qunit';
import { addressOf } from '../../src/replies/writer/address.ts';
import { Recipient } from '../../src/replies/writer/recipient.ts';
import { ReplyWriter } from '../../src/replies/writer/reply-writer.ts';
import { contents, startPlay, words } from '../support/relay.ts';

const { test } = QUnit;
const WHOLE = { isWhole: true };
const components = [{ type: 1, components: [{ type: 2, style: 2, label: 'Stop', custom_id: 'stop/job-1' }] }];
const [FIRST, SECOND] = [words(1500, 'a'), words(1500, 'b')];
const growing = (...pages: string[]) => ({ body: { components }, paged: { pages, isCut: false } });

test('a writer accounts for the follow-ups that its state does not list', async assert => {
  const { mina, play, discord } = await startPlay({
    withWorker: false,
    simulator: { responseDeadline: 60_000 },
  });
  /** `takeOver` gives a writer with the state from before `work` began. */
  async function after(work: (writer: ReplyWriter, takeOver: () => ReplyWriter) => Promise<unknown>) {
    const { exchange, done } = play(mina, 'slash', async ({ interaction, services }) => {
      await interaction.deferReply();
      const recipient = () => new Recipient(addressOf(interaction), services.responders.services);
      const writer = ReplyWriter.create(recipient(), { isPrivate: false }, { id: '@original' });
      await writer.write(growing(FIRST), WHOLE);
      const saved = structuredClone(writer.state);
      await work(writer, () => new ReplyWriter(recipient(), saved, { buttonId: 'job-1', lastWords: 'Bye.' }));
      return 'done';
    });
    assert.strictEqual(await done, 'done');
    return contents(exchange);
  }

  const shorter = await after(async (writer, takeOver) => {
    await writer.write(growing(FIRST, SECOND), WHOLE);
    await takeOver().write({ body: { content: 'Short.' } }, WHOLE);
  });
  assert.deepEqual(shorter, ['Short.'], 'an unsaved page that is no longer needed goes');

  const embeds = ['a', 'b'].map(letter => ({ description: letter.repeat(4000) }));
  const textless = await after(async (writer, takeOver) => {
    await writer.write({ body: { embeds } }, WHOLE);
    await takeOver().write({ body: { embeds } }, WHOLE);
  });
  assert.true(/see that part twice/.test(textless.at(-1)), 'a part with no text has a warning');

  const removed = await after(async writer => {
    discord.failNext('POST /webhooks/*/*', { afterEffect: true });
    await assert.rejects(writer.write(growing(FIRST, SECOND), { ...WHOLE, patienceMs: 0 }));
    await writer.remove();
  });
  assert.deepEqual(removed, [], 'a reply that leaves takes its unconfirmed page along');
});

test.each(
  'a reply that must leave the channel takes along a status that it never heard of',
  ['lost', 'unsaved'],
  async (assert, how) => {
    const { mina, play, discord } = await startPlay({ withWorker: false });
    const status = { body: { content: 'Running', components } };
    const { done } = play(mina, 'text', async ({ message, channel, services }) => {
      const recipient = () => new Recipient(addressOf(message), services.responders.services);
      let writer = ReplyWriter.create(recipient(), { isPrivate: false, replyTo: message.id });
      if (how === 'lost') {
        discord.failNext('POST /channels/*/messages', { afterEffect: true });
        await assert.rejects(writer.write(status, { ...WHOLE, patienceMs: 0 }));
      } else {
        const saved = structuredClone(writer.state);
        await writer.write(status, WHOLE);
        writer = new ReplyWriter(recipient(), saved, { buttonId: 'job-1', lastWords: 'Bye.' });
      }
      const other = await channel.send('Running');
      discord.channel.overwrite(discord.bot, { deny: ['SendMessages'] });
      await discord.gateway.flush();
      await writer.write({ body: { content: 'The result.' } }, WHOLE);
      return other.id;
    });
    const otherId = await done;
    const left = discord.channel.messages.filter(({ author }) => author.bot).map(({ id }) => id);
    assert.deepEqual(left, [otherId], "another command's status stays");
  },
);
