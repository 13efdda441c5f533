import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { tempApp, tempFolder } from '../../test/support/folders.ts';
import { startProcess, stonyxBin } from '../../test/support/processes.ts';
import { moduleNeeding } from '../../test/support/tools.ts';
import { appWith, assertIncludes, stonyx } from './support/apps.ts';

const { module, test } = QUnit;

// Installing for real needs the registry, so that is tested in test/install.
module('stonyx new', () => {
  const withNoPackages = () => ({ npm_config_offline: 'true', npm_config_cache: tempFolder() });

  test('writes an app with its own key and tarballs, and keeps it when the install fails', async assert => {
    const cwd = tempFolder({ 'Café Bot/notes.txt': 'mine' });
    const app = join(cwd, 'Café Bot');
    const { code, output } = await startProcess(process.execPath, [stonyxBin, 'new', 'Café Bot'], {
      cwd,
      env: { ...withNoPackages(), npm_config_loglevel: 'verbose' },
    }).ended;
    assertIncludes(assert, output, 'The app was written, but "npm install" failed');
    assert.true(/argv "install".*"--ignore-scripts"/.test(output), 'no install script runs');
    assert.strictEqual(code, 1);

    const manifest = JSON.parse(readFileSync(join(app, 'package.json'), 'utf8'));
    const ours = Object.entries<string>({ ...manifest.dependencies, ...manifest.devDependencies }).filter(
      ([name]) => name.includes('stonyx'),
    );
    assert.strictEqual(manifest.name, 'cafe-bot');
    assert.deepEqual(
      ours.map(([, source]) => source).sort(),
      readdirSync(join(app, 'vendor'))
        .map(name => `file:vendor/${name}`)
        .sort(),
    );
    assert.true(/^SOCKET_AUTH_KEY=[\w-]{43}$/m.test(readFileSync(join(app, '.env'), 'utf8')));
    assert.strictEqual(readFileSync(join(app, 'notes.txt'), 'utf8'), 'mine');
  });

  test('overwrites nothing, and then writes nothing', async assert => {
    const cwd = tempFolder({ 'bot/.env': 'MINE=1', file: '' });
    const { code, output } = await stonyx(cwd, 'new bot --yes', withNoPackages());
    assertIncludes(assert, output, 'it would replace bot/.env');
    assert.deepEqual([code, readdirSync(join(cwd, 'bot'))], [1, ['.env']]);
    assertIncludes(
      assert,
      (await stonyx(cwd, 'new file --yes', withNoPackages())).output,
      'it would replace file.',
    );
  });

  test('needs exactly one name', async assert => {
    for (const args of ['new', 'new my bot']) {
      assertIncludes(assert, (await stonyx(tempFolder(), args, withNoPackages())).output, 'exactly one name');
    }
  });

  test('writes nothing when npm is missing', async assert => {
    const cwd = tempFolder();
    assertIncludes(assert, (await stonyx(cwd, 'new bot', { PATH: cwd })).output, 'npm is on the PATH');
    assert.deepEqual(readdirSync(cwd), []);
  });

  moduleNeeding('script', 'at a terminal', () => {
    test('asks for the name and for consent', async assert => {
      const cwd = tempFolder();
      const cli = startProcess('script', ['-qec', `"${process.execPath}" "${stonyxBin}" new`, '/dev/null'], {
        cwd,
        env: withNoPackages(),
      });
      await cli.waitFor(/Name of the app/);
      cli.child.stdin.write('bot\r');
      await cli.waitFor(/bot and install its dependencies/);
      cli.child.stdin.write('n\r');
      assertIncludes(assert, (await cli.ended).output, 'Nothing was written');
      assert.deepEqual(readdirSync(cwd), []);
    });
  });
});

module('stonyx generate', () => {
  test('puts each kind of file in the folder that the config names', async assert => {
    const cwd = tempApp({ '.env': 'DISCORD_COMMAND_DIR=src/commands' });
    const expected = {
      'command fun/coin-toss': ['src/commands/fun/coin-toss.ts', 'what /coin-toss does'],
      'event guild-member-add': ['discord-events/guild-member-add.ts', `'guildMemberAdd'`],
      'event ready': ['discord-events/ready.ts', `'ready'`],
      'event worker-online': ['discord-events/worker-online.ts', `event: 'workerOnline'`],
      'handler resize-image.ts': ['socket-handlers/resize-image.ts', 'class ResizeImageHandler'],
      'handler speech_to_text --python': ['socket-handlers/speech_to_text.py', `'speechToText'`],
      'handler auth': ['socket-handlers/auth.ts', 'AuthHandler as default'],
    } as const;
    for (const [args, [path, text]] of Object.entries(expected)) {
      assertIncludes(assert, (await stonyx(cwd, `generate ${args}`)).output, `Created ${path}`);
      assertIncludes(assert, readFileSync(join(cwd, path), 'utf8'), text);
    }
  });

  test('refuses a name that another file has, whatever its extension or folder', async assert => {
    const cwd = tempApp({ 'discord-commands/fun/ping.js': 'mine' });
    const { code, output } = await stonyx(cwd, 'g command ping');
    assertIncludes(assert, output, 'discord-commands/fun/ping.js already exists');
    assert.deepEqual([code, existsSync(join(cwd, 'discord-commands/ping.ts'))], [1, false]);
  });

  test('refuses an event that does not exist, which would stop the next boot', async assert => {
    const cwd = tempApp({});
    const { code, output } = await stonyx(cwd, 'g event mesage-create');
    assertIncludes(assert, output, 'no event "mesageCreate". Did you mean "messageCreate"?');
    assert.deepEqual([code, existsSync(join(cwd, 'discord-events'))], [1, false]);
  });

  for (const [args, message] of Object.entries({
    command: 'Give a kind and one name',
    'command ping --python': 'cannot be written in Python',
    'handler auth.py': 'cannot be written in Python',
    'comand ping': 'Did you mean "command"?',
    'command Ping': 'lower-case letters',
    'command ../ping': 'not a valid command name',
    "handler it's": 'not a valid handler name',
    'command ping': 'belongs to an app that uses @stonyx/discord',
  })) {
    test(`"generate ${args}" is refused with: ${message}`, async assert => {
      const { code, output } = await stonyx(appWith({}), `generate ${args}`);
      assertIncludes(assert, output, message);
      assert.strictEqual(code, 1);
    });
  }
});
