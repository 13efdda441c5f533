import QUnit from 'qunit';
import { relay, startPlay } from '../support/relay.ts';

QUnit.test(
  'a job that was not recorded shows no status, which a crash would leave for ever',
  async assert => {
    const { mina, play, discord } = await startPlay();
    const { done } = play(mina, 'text', async ctx => {
      await ctx.services.relay.close();
      const direct = await relay(ctx, () => 'Never', { ephemeral: true });
      const inChannel = await ctx.bot.relay(ctx.channelId, 'work', {});
      return [direct.code, inChannel.code];
    });
    assert.deepEqual(await done, ['NOT_SENT', 'NOT_SENT']);
    const texts = discord.requests.flatMap(({ body }) => body?.content ?? []);
    assert.true(texts.filter(text => text.includes('nothing was run')).length >= 2, texts.join('\n'));
    assert.deepEqual(
      texts.filter(text => text.includes('Waiting')),
      [],
    );
  },
);
