// The ways in which existing bots start, each with its files unchanged.
import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { tempApp } from '../../../test/support/folders.ts';
import { startStonyx } from '../../../test/support/processes.ts';
import { afterTest, startSimulator } from '../support/bot.ts';

const { module, test } = QUnit;

async function start(
  discord: object,
  files: Record<string, string>,
  { type = 'commonjs', workers = 0 } = {},
) {
  const dependencies = { '@stonyx/discord': '*', ...(workers > 0 && { '@stonyx/sockets': '*' }) };
  const cwd = tempApp({
    'package.json': JSON.stringify({ name: 'bot', type, dependencies }),
    'config/environment.mjs': `export default ${JSON.stringify({ discord, discrod: {} })};`,
    ...files,
  });
  const app = await startApp({ cwd, workers, simulator: { responseDeadline: 60_000 } });
  afterTest(() => app.stop());
  return app;
}

const answerOf = async (app, command: string) => (await app.member('mina').run(command)).content;

module('how an entry starts', () => {
  test('it is the main file, after its deploy script, and survives what its own handler catches', async assert => {
    const app = await start(
      { entry: './index.js', deployScript: ['./deploy.ts', 'crash', 'who', 'reject'] },
      {
        '.env': 'DISCORD_ID=1\nDISCORD_PREFX=!\n',
        'deploy.ts': `import { Client } from 'discord.js';
          const client: Client = new Client({ intents: [] });
          client.once('clientReady', async ready => {
            await ready.application.commands.set(process.argv.slice(2).map(name => ({ name, description: 'Old' })));
            process.exit(0);
          });
          if (require.main === module) client.login('made.up.token');`,
        'index.js': `const client = new (require('discord.js').Client)({ intents: ['Guilds'] });
          process.on('uncaughtException', (error, origin) => error.interaction.reply(origin));
          client.on('interactionCreate', interaction => {
            if (interaction.commandName === 'crash')
              return void setImmediate(() => { throw Object.assign(new Error('Oops'), { interaction }); });
            if (interaction.commandName === 'reject')
              return Promise.reject(Object.assign(new Error('Oops'), { interaction }));
            interaction.reply([process.env.DISCORD_ID, process.argv.length, process.argv[1] === __filename].join());
          });
          if (require.main === module) client.login();`,
      },
    );
    assert.strictEqual(await answerOf(app, '/crash'), 'uncaughtException');
    assert.strictEqual(await answerOf(app, '/reject'), 'uncaughtException');
    assert.strictEqual(await answerOf(app, '/who'), '1,2,true');
    assert.false(/Stopping|deployScript|DISCORD_ID/.test(app.output), app.output);
    assert.true(app.output.includes('DISCORD_PREFX in .env'), 'a real slip is still named');
    assert.true(app.output.includes('The config section "discrod"'));
  });

  test('it runs in its own folder and registers through another REST class, beside a relay', async assert => {
    const app = await start(
      { entry: './src/index.js', entryCwd: './src' },
      {
        'socket-handlers/auth.mjs': `export { AuthHandler as default } from '@stonyx/sockets';`,
        'socket-handlers/work.mjs': `export default class { client() { return 'Worked'; } }`,
        'discord-commands/work.js': `import { defineCommand } from '@stonyx/discord';
          export default defineCommand({ description: 'New', run: ctx => ctx.relay('work', {}) });`,
        'src/answer.txt': 'From src',
        'src/index.js': `import { readFileSync } from 'node:fs';
          import { fileURLToPath } from 'node:url';
          import { REST } from '@discordjs/rest';
          import { Client, Routes } from 'discord.js';
          const client = new Client({ intents: ['Guilds'] });
          const deploy = () => new REST().setToken(client.token)
            .put(Routes.applicationCommands('1'), { body: [{ name: 'old', description: 'Old' }] });
          client.on('interactionCreate', async interaction => {
            await interaction.reply('Reading');
            await deploy();
            await interaction.editReply(readFileSync('answer.txt', 'utf8'));
          });
          if (process.argv[1] === fileURLToPath(import.meta.url)) await client.login().then(deploy);`,
      },
      { type: 'module', workers: 1 },
    );
    assert.strictEqual(await answerOf(app, '/old'), 'From src');
    assert.deepEqual(
      app.discord.commands
        .list()
        .map(({ name }) => name)
        .sort(),
      ['old', 'work'],
    );
    assert.strictEqual((await app.member('mina').run('/work').reply('Worked')).content, 'Worked');
  });

  test.each(
    'a ShardingManager keeps its processes, messages and respawning',
    ['process', 'worker'],
    async (assert, mode) => {
      const app = await start(
        { entry: ['./shards.js', '--fast'] },
        {
          'socket-handlers/auth.mjs': `export { AuthHandler as default } from '@stonyx/sockets';`,
          'socket-handlers/work.mjs': `export default class { client() { return 'Worked'; } }`,
          'discord-commands/work.mjs': `import { defineCommand } from '@stonyx/discord';
          export default defineCommand({ description: 'New', cooldown: 3600, run: ctx => ctx.relay('work', {}) });`,
          'shards.js': `const { ShardingManager } = require('discord.js');
          const manager = new ShardingManager('./bot.js', { mode: '${mode}', shardArgs: process.argv.slice(2) });
          manager.on('shardCreate', shard => shard.on('message', text => console.log('Heard', text)));
          manager.spawn({ timeout: -1 });`,
          'bot.js': `const client = new (require('discord.js').Client)({ intents: ['Guilds'] });
          const early = client.shard.ids;
          client.once('clientReady', async () => {
            await client.application.commands.set(['stats', 'crash'].map(name => ({ name, description: 'Old' })));
            process.send('ready');
          });
          client.on('interactionCreate', async interaction => {
            const sums = await client.shard.broadcastEval((each, more) => each.guilds.cache.size + more, { context: 4 });
            await interaction.reply(JSON.stringify([sums, early, process.argv[2]]));
            if (interaction.commandName === 'crash') setImmediate(() => { throw new Error('Oops'); });
          });
          process.on('SIGTERM', () => { console.log('Goodbye'); process.exit(0); });
          if (require.main === module) client.login();`,
        },
        { workers: 1 },
      );
      await app.waitForOutput(/Heard ready/);
      assert.strictEqual(await answerOf(app, '/stats'), '[[5],[0],"--fast"]');
      assert.strictEqual(await answerOf(app, '/work'), 'Worked', 'the test kit hears from the shard');
      await app.advanceClock(3_600_001);
      assert.strictEqual(await answerOf(app, '/work'), 'Worked', "and moves the shard's clock");

      await app.restartBot();
      assert.true(app.output.includes('Goodbye'), 'a stop reaches the shard');
      assert.strictEqual(app.discord.gateway.identifies.length, 2, 'and is not followed by a respawn');
      await answerOf(app, '/crash');
      await app.waitForOutput(/Stopping after[^]*Heard ready/);
      assert.strictEqual(await answerOf(app, '/stats'), '[[5],[0],"--fast"]');
    },
  );

  test('a watchdog may fork a manager of two shards, and a helper stays a plain process', async assert => {
    const app = await start(
      { entry: './watchdog.js' },
      {
        'discord-commands/fresh.js': `import { defineCommand } from '@stonyx/discord';
          export default defineCommand({ description: 'New', run: ctx => ctx.reply('New') });`,
        'watchdog.js': `import { fork } from 'node:child_process';
          fork('./dashboard.js');
          fork('./shards', { env: { ...process.env, COLOUR: 'green' } });`,
        'dashboard.js': `console.log('Plain', process.env.STONYX_LAUNCHED);`,
        'shards.js': `import { ShardingManager } from 'discord.js';
          await new ShardingManager('./bot.js', { totalShards: 2, token: null }).spawn({ delay: 0, timeout: -1 });`,
        'bot.js': `import { Client } from 'discord.js';
          const client = new Client({ intents: ['Guilds'] });
          client.once('clientReady', () => client.application.commands.set([{ name: 'ids', description: 'Old' }]));
          client.on('interactionCreate', async interaction =>
            interaction.reply(process.env.COLOUR + JSON.stringify(await client.shard.broadcastEval(each => each.shard.ids))));
          client.login();`,
      },
      { type: 'module' },
    );
    await app.waitForOutput(/Plain undefined/);
    assert.strictEqual(await answerOf(app, '/fresh'), 'New');
    assert.strictEqual(await answerOf(app, '/ids'), 'green[[0],[1]]');
  });

  test("a cluster manager's process is known by its variables, whatever its code shows", async assert => {
    const app = await start(
      { entry: './clusters.js' },
      {
        'clusters.js': `process.env.SHARD_LIST = undefined;
          const env = { ...process.env, CLUSTER_MANAGER: true, SHARD_LIST: [0, 1], TOTAL_SHARDS: 2 };
          require('node:child_process').fork('./bot.js', undefined, { env });`,
        'bot.js': `const client = new (require('discord.js').Client)({ intents: ['Guilds'] });
          client.once('clientReady', () => client.application.commands.set([{ name: 'ids', description: 'Old' }]));
          client.on('interactionCreate', interaction => interaction.reply(String(client.options.shards)));
          client['login']();`,
      },
    );
    assert.strictEqual(await answerOf(app, '/ids'), '0,1');
  });

  test('an entry outside the discord section is named', async assert => {
    const app = await start({}, { 'config/environment.mjs': "export default { entry: './index.js' };" });
    assert.true(app.output.includes('"entry" outside its discord section'), app.output);
  });

  test('the login waits for imports that the loader did not await, and dev takes the ids that it is given', async assert => {
    const names = Array.from({ length: 60 }, (_, index) => `command${index}`);
    const [guild, owner] = ['300000000000000001', '300000000000000002'];
    const cwd = tempApp({
      'package.json': JSON.stringify({
        name: 'bot',
        dependencies: { '@stonyx/discord': '*', '@stonyx/simulator': '*' },
      }),
      'config/environment.mjs': "export default { discord: { entry: './index.ts' } };",
      ...Object.fromEntries(
        names.map(name => [`${name}.ts`, `export const name: string = '${name}'; // ${Date.now()}`]),
      ),
      'index.ts': `import { Client } from 'discord.js';
        const client = new Client({ intents: ['Guilds'] });
        const loaded: { name: string; description: string }[] = [];
        (async () => {
          for (const file of ${JSON.stringify(names)})
            loaded.push({ name: (await import('./' + file + '.ts')).name, description: 'Old' });
        })();
        client.once('clientReady', ready => ready.application.commands.set(loaded));
        client.on('interactionCreate', (each: any) => each.reply([each.guildId, each.user.id, process.env.NODE_ENV].join(' ')));
        client.login();`,
    });
    const flags = ['--guild', guild, '--owner', owner, '--run', `/${names.at(-1)}`];
    const { code, output } = await startStonyx(['dev', ...flags], { cwd, env: { NODE_ENV: 'production' } })
      .ended;
    assert.true(code === 0 && output.includes(`${guild} ${owner} production`), output);
  });

  test('dev --live runs no deploy script, since nothing keeps it from Discord', async assert => {
    const discord = await startSimulator();
    const cwd = tempApp({
      'package.json': JSON.stringify({
        name: 'bot',
        dependencies: { '@stonyx/discord': '*', '@stonyx/simulator': '*' },
      }),
      'config/environment.mjs':
        "export default { discord: { entry: './index.js', deployScript: './deploy.js' } };",
      'deploy.js': "console.log('Deployed');",
      'index.js': "new (require('discord.js').Client)({ intents: ['Guilds'] }).login();",
    });
    const env = {
      DISCORD_API_URL: discord.apiUrl,
      DISCORD_TOKEN: discord.token,
      DISCORD_DEV_GUILD_ID: discord.guild.id,
    };
    const dev = startStonyx(['dev', '--live'], { cwd, env });
    await dev.waitFor(/Running live/).finally(() => dev.stop());
    assert.false(dev.output.includes('Deployed'), dev.output);
  });

  test('a start that goes wrong says which file is at fault', async assert => {
    const login = `new (require('discord.js').Client)({ intents: [] }).login();`;
    await assert.rejects(
      start({ entry: './index.js' }, { 'index.js': 'process.exit(0);' }),
      /ended before index.js called login/,
    );
    await assert.rejects(
      start(
        { entry: './index.js', deployScript: './deploy.js' },
        { 'index.js': login, 'deploy.js': 'nope();' },
      ),
      /nope is not defined[^]*deploy.js \(discord.deployScript\) failed/,
    );
    const loop = `require('node:child_process').fork('node_modules/stonyx/bin/stonyx.js', ['serve']);`;
    await assert.rejects(start({ entry: './index.js' }, { 'index.js': loop }), /would run it again/);
    const app = await start(
      { entry: './index.js' },
      {
        'index.js': `${login} process.on('SIGUSR2', () => { throw new Error('Oops'); }); console.log('pid', process.pid);`,
      },
    );
    await app.waitForOutput(/name it in discord.deployScript/);
    process.kill(Number((await app.waitForOutput(/pid \D*(\d+)/))[1]), 'SIGUSR2');
    await app.waitForOutput(/Stopping after an uncaught exception/);
  });
});
