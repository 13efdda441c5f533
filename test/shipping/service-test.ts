import { chownSync, constants, copyFileSync, cpSync, linkSync, mkdirSync, readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { Simulator } from '@stonyx/simulator';
import QUnit from 'qunit';
import { unitText } from '../../stonyx-host/src/service/unit.ts';
import { patient } from '../end-to-end/support/shop.ts';
import { tempApp, tempFolder, writeFiles } from '../support/folders.ts';
import { startProcess, stonyxBin } from '../support/processes.ts';
import { moduleNeeding } from '../support/tools.ts';
import { runExecStart, verify } from './systemd.ts';

const { test } = QUnit;
const KEY = 'a key that no unit may hold';
const AWKWARD = `100% "my" $HOME's \${PATH} %h; é`;

const appFiles = {
  'config/environment.js': `
    console.log('Reading the config');
    export default { stonyx: { shutdownTimeout: process.env.NODE_ENV === 'production' ? 100_000 : 1000 } };`,
  'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
  'socket-handlers/wait.js': `
    import { once } from 'node:events';
    import { Handler } from '@stonyx/sockets';
    import config from 'stonyx/config';
    export default class Wait extends Handler {
      async client(data, job) {
        const stopping = once(process, 'SIGTERM');
        console.log('The job has started');
        await stopping;
        const { stdout } = await job.exec('node', ['-p', 'process.execPath']);
        return JSON.stringify([config.sockets.name, config.sockets.labels, stdout.trim()]);
      }
    }`,
  'discord-commands/wait.js': `
    import { defineCommand } from '@stonyx/discord';
    export default defineCommand({ description: 'Wait', run: ctx => ctx.relay('wait', {}) });`,
};

async function print(cwd: string, args: string[], { node = process.execPath, env = {} } = {}) {
  const cli = startProcess(node, [stonyxBin, 'service', ...args], { cwd, env });
  const printed = { unit: '', advice: '' };
  cli.child.stdout.on('data', text => (printed.unit += text));
  cli.child.stderr.on('data', text => (printed.advice += text));
  const { code } = await cli.ended;
  return { code, ...printed };
}

/** Node in a folder such as nvm's. A symbolic link would not change `process.execPath`. */
function nodeIn(folder: string) {
  const path = join(folder, '.nvm/versions/node/v20.1.2/bin/node');
  mkdirSync(dirname(path), { recursive: true });
  try {
    linkSync(process.execPath, path);
  } catch {
    copyFileSync(process.execPath, path, constants.COPYFILE_FICLONE);
  }
  return path;
}

moduleNeeding('systemd-analyze', 'stonyx service', hooks => {
  hooks.beforeEach(assert => assert.timeout(300_000));

  test('the units of an app in an awkward folder verify, run, drain, and stop at a refusal', async assert => {
    const home = join(tempFolder(), AWKWARD);
    const [app, node] = [join(home, 'my bot '), nodeIn(home)];
    cpSync(tempApp(appFiles), app, { recursive: true });
    const discord = await Simulator.start(patient);
    const settings = { ...discord.env, SOCKET_AUTH_KEY: KEY, SOCKET_HOST: '127.0.0.1', SOCKET_PORT: 0 };
    const lines = Object.entries(settings).map(pair => pair.join('='));
    writeFiles(app, { '.env': ['not a setting', ...lines].join('\n') });
    const started: ReturnType<typeof runExecStart>[] = [];
    const start = (...args: Parameters<typeof runExecStart>) =>
      started[started.push(runExecStart(...args)) - 1]!;
    try {
      const printed = await print(app, ['bot'], { node, env: { SOCKET_REDIS_PREFIX: 'of-this-shell' } });
      const bot = verify(printed.unit);
      assert.deepEqual([printed.code, bot.faults], [0, []], printed.advice);
      for (const secret of [KEY, discord.token, 'of-this-shell'])
        assert.false((printed.unit + printed.advice).includes(secret));
      const expected = [
        'Line 1 of .env',
        'Reading the config',
        "shell's SOCKET_REDIS_PREFIX.",
        'version of Node',
      ];
      for (const text of [...expected, 'sudo systemctl enable --now app\n'])
        assert.true(printed.advice.includes(text), `${text} is in ${printed.advice}`);
      assert.deepEqual(
        ['User', 'KillMode', 'TimeoutStopSec'].map(name => bot.all(name)[0]),
        [userInfo().username, 'mixed', '1min 50s'],
      );
      for (const name of ['Wants', 'After'])
        assert.true(bot.all(name).some(unit => unit.startsWith('network-online.target')));
      assert.true(86_400 / Number(/^RestartSec=(\d+)$/m.exec(printed.unit)![1]) < 1000, 'logins in a day');

      const server = start(bot);
      const [address] = await server.waitFor(/ws:\/\/127\.0\.0\.1:\d+/);
      const flags = ['--user', '--name', AWKWARD, '--labels=gpu=true', '--address', address];
      const { unit, advice } = await print(app, ['worker', ...flags], { node });
      const worker = verify(unit, '--user');
      assert.deepEqual([worker.faults, worker.all('User')], [[], []]);
      assert.true(advice.includes('systemctl --user enable --now app-worker\n'), advice);

      const client = start(worker);
      await client.waitFor(/Connected to/);
      const command = discord.member('mina').run('/wait');
      await client.waitFor(/The job has started/);
      assert.strictEqual((await client.stop('SIGTERM')).code, 0);
      assert.deepEqual(JSON.parse((await command.reply('gpu')).content), [AWKWARD, { gpu: 'true' }, node]);

      const final = Number(/^RestartPreventExitStatus=(\d+)$/m.exec(unit)![1]);
      const failures = [
        [worker, { SOCKET_AUTH_KEY: 'another key' }, final],
        [bot, { DISCORD_TOKEN: 'a.token.that-was-reset' }, final],
        [worker, { SOCKET_AUTH_KEY: 'another key', STONYX_REFUSAL_EXIT_CODE: undefined }, 1],
        [bot, { SOCKET_PORT: new URL(address).port, DISCORD_TOKEN: '' }, 1],
      ] as const;
      for (const [service, env, wanted] of failures) {
        const { code, output } = await start(service, env).ended;
        assert.strictEqual(code, wanted, output);
      }
      assert.strictEqual((await server.stop('SIGTERM')).code, 0);
    } finally {
      await Promise.all(started.map(child => child.stop('SIGKILL')));
      await discord.close();
    }
  });

  test('hardening leaves the app, the home folder and the GPU within reach', assert => {
    const folder = `/usr/src/${AWKWARD}\\`;
    const command = [process.execPath, folder, ';', ''];
    for (const role of ['bot', 'worker'] as const) {
      for (const runAs of ['daemon', undefined]) {
        const text = unitText({
          role,
          appName: 'a',
          folder,
          command,
          runAs,
          environment: {},
          shutdownTimeoutMs: 1,
        });
        const unit = verify(text, runAs ? '--system' : '--user');
        assert.deepEqual([unit.faults, unit.folder, unit.command], [[], folder, command]);
        assert.deepEqual(unit.all('ReadWritePaths'), runAs ? [folder] : []);
        assert.deepEqual(
          ['ProtectHome', 'PrivateDevices', 'PrivateTmp', 'DevicePolicy'].map(name => unit.all(name)[0]),
          ['no', 'no', 'no', 'auto'],
        );
        assert.strictEqual(text.includes('NoNewPrivileges=yes'), role === 'bot');
      }
    }
  });

  test("the user is the owner of .env, and the app's own NODE_ENV stays", async assert => {
    const app = tempApp({ '.env': 'NODE_ENV=staging' });
    const isRoot = process.getuid!() === 0;
    if (isRoot) chownSync(join(app, '.env'), 1, 1);
    const other = /^([^:]+):[^:]*:1:/m.exec(readFileSync('/etc/passwd', 'utf8'))![1];
    const unit = verify(
      (await print(app, ['worker'], { env: { PATH: `.:${app}/node_modules/.bin:/usr/bin` } })).unit,
    );
    assert.deepEqual(
      [unit.all('User'), unit.env.NODE_ENV],
      [[isRoot ? other : userInfo().username], undefined],
    );
    assert.false(/(^|:)\.:|\.bin/.test(unit.env.PATH), unit.env.PATH);

    const asRoot = await print(app, ['bot', '--run-as', 'root']);
    assert.deepEqual([/^User=root$/m.test(asRoot.unit), asRoot.advice.includes('run as root')], [true, true]);
  });

  test('a mistake is explained on stderr, and no unit is printed', async assert => {
    const app = tempApp({ '.env': `SOCKET_AUTH_KEY=${KEY}` });
    const twoLines = join(tempFolder(), 'two\nlines');
    cpSync(app, twoLines, { recursive: true });
    const cases: [string[], string, string?][] = [
      [['wroker'], 'Did you mean "worker"?'],
      [['bot', '--name', 'a'], "Unknown option '--name'"],
      [['bot', '--entry', 'absent.js'], 'absent.js'],
      [['bot', '--user', '--run-as', 'root'], 'always runs as you'],
      [['bot', '--run-as', 'no-such-user'], 'has no user "no-such-user"'],
      [['worker', '--address', 'wss://127.0.0.1/?token=abc'], '--address seems to hold a secret'],
      [['worker', '--labels', `key=${KEY}`], '--labels seems to hold a secret'],
      [['worker'], 'line break', twoLines],
      [['worker', '--concurrency', 'many'], 'concurrency'],
      [['worker'], 'is not an installed app', tempFolder()],
    ];
    for (const [args, text, cwd = app] of cases) {
      const { code, unit, advice } = await print(cwd, args);
      assert.deepEqual([code, unit, advice.includes(text)], [1, '', true], `${args.join(' ')}: ${advice}`);
    }
  });
});
