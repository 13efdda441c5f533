import { join } from 'node:path';
import QUnit from 'qunit';
import { startApp } from '@stonyx/simulator/testing';
import { pidsIn, survivorsOf } from '../../../test/end-to-end/support/dev.ts';
import { repoRoot } from '../../../test/support/folders.ts';
import { startStonyx } from '../../../test/support/processes.ts';
import { CONFIG, PATIENT, TOKEN, botFolder, deployScript } from './support/bots.ts';

const { module, test } = QUnit;

const BOT = `
  const { Client } = require('discord.js');
  const client = new Client({ intents: ['Guilds', 'GuildMessages', 'MessageContent'] });
  client.on('interactionCreate', interaction => interaction.reply('Pong'));
  client.on('messageCreate', async message => {
    if (message.content === '!who') await message.reply(\`\${message.author} \${message.author.id} in \${message.channel}, see </ping:1>\`);
    if (message.content === '!thread') await (await message.startThread({ name: 'side talk' })).send('Here');
    if (message.content === '!close') await message.channel.delete().then(() => console.log('Closed'));
  });
  const helper = require('node:child_process').spawn(process.execPath, ['-e', 'setTimeout(() => {}, 120000)'], { detached: true, stdio: 'ignore' });
  console.log('pid', process.pid, 'pid', helper.pid);
  client.login(require('./config.json').token);`;

const cwd = botFolder({
  ...CONFIG,
  'package.json': JSON.stringify({ scripts: { prestart: 'node deploy.js', start: 'tsx watch main.ts' } }),
  'deploy.js': deployScript('ping'),
  'index.js': BOT,
  'main.ts': "import './index.js';",
  'shards.js': `new (require('discord.js').ShardingManager)('./index.js', { token: require('./config.json').token, totalShards: 2, mode: process.argv[2] }).spawn({ delay: 0, timeout: -1 });`,
  'crash.js': `throw new Error('No database at ' + require('./config.json').token);`,
  'idle.js': 'setInterval(() => {}, 1000);',
});
const env = {
  NODE_OPTIONS: `--require ${JSON.stringify(join(cwd, 'loopback-only.cjs'))}`,
  PATH: `${join(repoRoot, 'node_modules/.bin')}:${process.env.PATH}`,
  npm_config_update_notifier: 'false',
};
const simulate = (...args: string[]) => startStonyx(['simulate', ...args], { cwd, env });

module('stonyx simulate', () => {
  test('--run drives a bot behind npm and a watcher', async assert => {
    const { code, output } = await simulate('--run', 'hi', '--run', '/ping', '--', 'npm', 'start').ended;
    assert.equal(code, 0, output);
    assert.true(output.includes('Using these ids from its config: application, guild, owner, channel log.'));
    assert.true(/> \/ping\nStonyx\n  Pong/.test(output), output);
    assert.false(/no slash commands|ESCAPED/.test(output));
    assert.deepEqual(await survivorsOf(pidsIn(output)), []);
  });

  test('it has the playground and the prompt, and Ctrl-C ends the whole tree', async assert => {
    const owner = '112345678901234567';
    const run = simulate('--port', '0', '--owner', owner, '--', 'sh', '-c', 'node index.js; true', '--help');
    const type = (lines: string, expected: string) => {
      run.child.stdin.write(`${lines}\n`);
      return run.waitFor(new RegExp(expected));
    };
    const [, address] = await run.waitFor(/Playground: (\S+)\nReady/);
    assert.true((await fetch(address!)).ok);
    assert.true(run.output.includes('has no slash commands. If a script registers them'));

    await type('!who', `@developer ${owner} in #general, see /ping`);
    await type('!thread', 'There is a new thread. To go there, type :in side talk');
    await type(':channels', ['general', 'log', 'random', 'side talk', 'dm'].join(' +\\d+\\s+'));
    await type(':in side talk\n!who', 'in #side talk, see');
    await type('!close', 'Closed');
    await type('!who', '#side talk was deleted, so you are now in general');

    const { code, output } = await run.stop('SIGINT');
    assert.equal(code, 0);
    assert.equal(pidsIn(output).length, 2);
    assert.deepEqual(await survivorsOf(pidsIn(output)), []);
  });

  test('the tree ends when the simulator is killed', async assert => {
    const run = simulate('--port', '0', '--', 'sh', '-c', 'node index.js; true');
    await run.waitFor(/pid \d+ pid \d+/);
    assert.deepEqual(await survivorsOf(pidsIn((await run.stop('SIGKILL')).output)), []);
  });

  test('with no command it says what to give', async assert => {
    const { code, output } = await simulate('--run', '/ping').ended;
    assert.equal(code, 1);
    assert.true(output.includes('stonyx simulate -- node index.js'), output);
  });
});

module('startApp({ command })', () => {
  test.each(
    'a ShardingManager’s shards all log in',
    { process: 'process', worker: 'worker' },
    async (assert, mode) => {
      const command = `node deploy.js && node shards.js ${mode}`;
      const app = await startApp({ cwd, env, command, simulator: PATIENT, quietTime: 100 });
      try {
        assert.equal(app.discord.gateway.identifies.length, 2);
        assert.equal((await app.member('mina').run('/ping')).content, 'Pong');
      } finally {
        await app.stop();
      }
    },
  );

  test('a bot that crashes, exits or never logs in fails the start with the cause', async assert => {
    const failure = (file: string, loginTimeout?: number) =>
      startApp({ cwd, env, command: ['node', file], loginTimeout }).then(
        app => app.stop().then(() => 'It started.'),
        (error: Error) => error.message,
      );
    const crash = await failure('crash.js');
    assert.true(/exit code 1 while starting[^]*No database at \[secret\]/.test(crash), crash);
    assert.false(crash.includes(TOKEN));
    assert.true(/exit code 0 while starting. It registered commands/.test(await failure('deploy.js')));
    assert.true((await failure('idle.js', 200)).includes('did not log in within 0.2 s'));
  });
});
