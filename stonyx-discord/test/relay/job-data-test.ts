import { defineCommand, option } from '@stonyx/discord';
import QUnit from 'qunit';
import { plainJobData } from '../../src/features/relay/job-data.ts';
import { finished, startBot } from '../support/bot.ts';
import { relay, startWorker } from '../support/relay.ts';

const { module, test } = QUnit;
const TYPES = ['user', 'member', 'channel', 'role', 'attachment', 'message', 'emoji', 'application', 'url'];

module('the data of a relayed job', () => {
  test('may be ctx.options with every type of option, and holds nothing that a worker should not see', async assert => {
    let received;
    let secrets: string[] = [];
    const all = defineCommand({
      description: 'Test',
      options: Object.fromEntries(TYPES.map(type => [type, option[type]('Test', { required: true })])),
      run(ctx) {
        secrets = [ctx.interaction!.token, ctx.interaction!.client.token];
        const data = { options: ctx.options, nested: [{ channel: ctx.options.channel }] };
        return relay(ctx, (_job, given) => void (received = given), {}, data);
      },
    });
    const { mina, discord } = await startBot({ commands: { all } });
    await startWorker();
    const [role, hiddenRole] = [discord.guild.addRole('Regular'), discord.guild.addRole('Hidden')];
    const channel = discord.guild.addChannel('plans');
    channel.overwrite(hiddenRole, { deny: ['AttachFiles'] });
    const thread = channel.addThread('secret', { private: true });
    thread.addBot();
    const said = mina.say('hello');
    await discord.gateway.flush();

    const run = (picked: unknown) =>
      finished(
        mina.run('/all', {
          user: mina,
          member: mina,
          channel: picked,
          role,
          attachment: { name: 'a.txt', data: 'a' },
          message: said.id,
          emoji: '👍',
          application: discord.applicationId,
          url: 'https://example.com/a',
        }),
      );
    await run(channel);
    const { options, nested } = received;
    assert.propContains(options, {
      user: { id: mina.id, username: 'mina' },
      member: { userId: mina.id, displayName: 'mina' },
      channel: { id: channel.id, name: 'plans', guildId: discord.guild.id },
      role: { id: role.id, name: 'Regular' },
      attachment: { name: 'a.txt', size: 1 },
      message: { content: 'hello' },
      application: { bot: { id: discord.applicationId } },
      url: 'https://example.com/a',
    });
    assert.true(/^\d+$/.test(options.channel.permissions) && options.attachment.url.startsWith('http'));
    assert.deepEqual(nested, [{ channel: options.channel }]);
    const text = JSON.stringify(received);
    assert.deepEqual(
      [...secrets, thread.id, hiddenRole.id].filter(secret => text.includes(secret)),
      [],
    );

    for (const other of [channel.addThread('help'), discord.guild.addChannel('talk', { type: 2 })]) {
      await discord.gateway.flush();
      await run(other);
      const { id, messages, members } = received.options.channel;
      assert.deepEqual([id, messages, members], [other.id, undefined, undefined]);
    }
  });

  test('is passed on untouched if it holds nothing of discord.js, or contains itself', assert => {
    const plain = { list: [NaN, { bytes: Float32Array.of(1), at: new Date() }], id: 5n };
    const loop = { left: {}, right: {} };
    loop.left = loop.right = loop;
    assert.true(plainJobData(plain) === plain && plainJobData(loop) === loop);
  });
});
