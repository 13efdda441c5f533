import { defineCommand } from '@stonyx/discord';
import QUnit from 'qunit';
import sinon from 'sinon';
import { eventually } from '../../test/support/eventually.ts';
import { afterTest, startBot } from './support/bot.ts';

QUnit.test(
  'after 20,000 users have each run a command, nothing of them is kept but capped caches',
  async assert => {
    assert.timeout(300_000);
    let [services, runs] = [undefined, 0];
    const run = ctx => {
      [services, runs] = [ctx.services, runs + 1];
      return ctx.reply('Pong');
    };
    const commands = { ping: defineCommand({ description: 'Ping', cooldown: 600, run }) };
    const { bot, discord, problems } = await startBot({ commands, settings: { cache: 'lean' } });
    const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date', 'setInterval', 'clearInterval'] });
    afterTest(() => clock.restore());

    await discord.flood({ count: 20_000, command: '/ping' });
    await eventually(() => services.responders.deadlines.size === 0);
    assert.deepEqual([runs, services.cooldowns.size], [20_000, 20_000]);
    clock.tick(660_000);
    const guild = bot.client.guilds.cache.first();
    assert.deepEqual(
      [services.cooldowns.size, bot.client.users.cache.size, guild.members.cache.size, problems()],
      [0, 1000, 200, []],
    );
  },
);
