import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Simulator } from '@stonyx/simulator';
import QUnit from 'qunit';
import { eventually } from '../support/eventually.ts';
import { tempApp } from '../support/folders.ts';
import { freePort, startProcess, startStonyx } from '../support/processes.ts';
import { patient } from './support/shop.ts';

const { module, test } = QUnit;

const files = (ports: number[]) => ({
  'shards.js': `
    import { ShardingManager } from '@stonyx/discord/base';
    const manager = new ShardingManager('node_modules/stonyx/bin/stonyx.js', { totalShards: 2, shardArgs: ['serve'], respawn: false });
    process.on('SIGTERM', () => manager.shards.forEach(shard => shard.process?.kill()));
    await manager.spawn({ delay: 0, timeout: 120000 });
    console.log('All shards are ready.');`,
  'config/environment.js': `export default { sockets: { port: ${JSON.stringify(ports)}[process.env.SHARDS ?? 0] } };`,
  'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
  'socket-handlers/echo.js': `export default class { client(text) { return text; } }`,
  'discord-locales/en.json': '{ "where": "Shard {{shard}} of {{servers}}" }',
  'discord-schedules/tick.js': `
    import { defineSchedule } from '@stonyx/discord';
    export default defineSchedule({ cron: '* * * * * *', timezone: 'UTC', run: ({ bot }) => console.log('tick on', bot.client.shard.ids[0]) });`,
  'discord-commands/list.js': `
    import { defineCommand } from '@stonyx/discord';
    export default defineCommand({
      description: 'List',
      run: ctx => Promise.all([ctx.paginate(['a', 'b'], { timeout: 600000 }), ctx.relay('echo', 'result')]),
    });`,
  'discord-commands/where.js': `
    import { defineCommand } from '@stonyx/discord';
    export default defineCommand({
      description: 'Where',
      async run(ctx) {
        if (!(await ctx.confirm('Sure?', { timeout: 600000 }))) return;
        const servers = await ctx.client.shard.fetchClientValues('guilds.cache.size');
        await ctx.relay('echo', ctx.t('where', { shard: ctx.client.shard.ids[0], servers: servers.length }), { waitForWorker: 120000 });
      },
    });`,
});

module("discord.js's ShardingManager", () => {
  test('each shard confirms and relays with a store of its own, and one runs the schedules', async assert => {
    const discord = await Simulator.start({ ...patient, shards: 2 });
    const guilds = [0, 1].map(shard => discord.addGuild(`On ${shard}`, { shard }));
    const ports = [await freePort(), await freePort()];
    const cwd = tempApp(files(ports));
    const env = { SOCKET_AUTH_KEY: 'a-key-for-this-test-alone-0123456789', NODE_ENV: 'production' };
    const manager = startProcess(process.execPath, ['shards.js'], { cwd, env: { ...env, ...discord.env } });
    const workers = ports.map(port =>
      startStonyx(['worker'], { cwd, env: { ...env, SOCKET_ADDRESS: `ws://127.0.0.1:${port}` } }),
    );
    try {
      await manager.waitFor(/All shards are ready/);
      await eventually(() => discord.commands.list().length === 2);
      for (const [shard, guild] of guilds.entries()) {
        const person = discord.member(`user${shard}`, { guild }).in(guild.channel);
        const exchange = person.run('/where');
        person.click(await exchange.reply('Sure?'), 'Yes');
        assert.deepEqual((await exchange.reply(`Shard ${shard} of 2`)).components, []);
        const list = person.run('/list');
        await list.reply('result');
        assert.strictEqual(
          (await person.click(list.messages[0], 'Next')).content,
          'b',
          'A relay leaves the pages alone.',
        );
      }
      assert.deepEqual(
        readdirSync(join(cwd, 'data'))
          .filter(name => name.startsWith('relay'))
          .sort(),
        ['relay-shard-0', 'relay-shard-1'],
      );
      await manager.waitFor(/(tick on 0[^]*){3}/);
      assert.false(manager.output.includes('tick on 1'), manager.output);
    } finally {
      await Promise.all([manager, ...workers].map(each => each.stop()));
      await discord.close();
    }
  });
});
