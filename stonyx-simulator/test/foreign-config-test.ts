import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { tempFolder } from '../../test/support/folders.ts';
import { readFlags, readSimulateFlags } from '../src/dev/flags.ts';
import { findConfigIds } from '../src/simulate/config-ids.ts';
import { searchPath } from '../src/simulate/environment.ts';
import { requireNodeOnly } from '../src/simulate/node-only.ts';

const { module, test } = QUnit;
const id = (number: number) => String(100_000_000_000_000_000n + BigInt(number));

module('the ids in a bot’s config', () => {
  const found = (files: Record<string, string>, env = {}) =>
    findConfigIds(tempFolder(files), env).map(each =>
      `${Number(each.id.slice(-2))} ${each.kind} ${each.name}`.trim(),
    );

  test('in variables and .env, but not in comments, links or samples', assert => {
    const files = {
      '.env': `CLIENT_ID=${id(1)}\n# GUILD_ID=${id(9)}\nOWNER_IDS="${id(2)},${id(3)}"\nMOD_LOG_CHANNEL_ID=${id(4)}\nCHANNEL_HOOK=https://example.com/${id(8)}/x`,
      '.env.example': `GUILD_ID=${id(7)}`,
    };
    assert.deepEqual(found(files, { DEV_GUILD_ID: id(5) }), [
      '5 guild dev',
      '1 application',
      '2 owner',
      '3 owner',
      '4 channel mod-log',
    ]);
  });

  test('in nested JSON, JavaScript and YAML', assert => {
    const files = {
      'config.json': JSON.stringify({
        roles: { admin: id(1) },
        guild: { id: id(2), ownerId: id(3) },
        emoji: id(9),
      }),
      'config/bot.yml': `channels:\n  welcome: "${id(4)}"\ndevelopers:\n  - ${id(5)}\nmessage: ${id(8)}`,
      'src/config.ts': `export const config = {\n  bot: { id: '${id(6)}' },\n  ticketCategory: '${id(7)}',\n};`,
    };
    assert.deepEqual(found(files), [
      '1 role admin',
      '2 guild',
      '3 owner',
      '4 channel welcome',
      '5 owner',
      '6 application',
      '7 category ticket',
    ]);
  });

  test('the token gives the application’s id', assert => {
    const token = `${Buffer.from(id(1)).toString('base64url')}.madeup.${'x'.repeat(38)}`;
    assert.deepEqual(found({ '.env': `APP_ID=${id(2)}\nTOKEN=${token}` }), [
      '1 application',
      '2 application',
    ]);
  });
});

module('a command is read before it runs', () => {
  const scripts = {
    start: 'tsc && node .',
    prebot: 'python3 prepare.py',
    bot: 'node .',
    loop: 'npm run loop',
    go: 'node .',
  };
  const cwd = tempFolder({
    'package.json': JSON.stringify({ scripts }),
    'node_modules/.bin/nodemon': '#!/usr/bin/env node\n',
    'node_modules/.bin/tsc': '#!/bin/sh\nexec "$basedir/node" tsc.js',
    'good.sh':
      '#!/bin/bash\nset -e # python is not used\nif [ -f x ]; then echo "a; python"; fi\nexec node . 2>&1',
    'bad.sh': '#!/bin/sh\nwhile true; do ./native; done',
    native: '\u007fELF',
  });
  chmodSync(join(cwd, 'good.sh'), 0o755);
  const refusal = (...command: string[]) => {
    try {
      requireNodeOnly(command, cwd, searchPath(cwd, process.env));
      return 'accepted';
    } catch (error) {
      return (error as Error).message;
    }
  };

  test('Node behind any wrapper is accepted', assert => {
    for (const line of [
      'node deploy.js && A=1 node index.js > log.txt',
      'npm start',
      'npm run loop',
      'npm run go',
      'nodemon --exec "node index.js"',
      './good.sh',
      'NODE_OPTIONS="$NODE_OPTIONS --no-warnings" node .',
    ])
      assert.equal(refusal('sh', '-c', line), 'accepted', line);
  });

  test('anything else cannot be redirected', assert => {
    for (const line of [
      'python3 bot.py',
      'node deploy.js && bun index.ts',
      './native',
      'bash bad.sh',
      'npm run bot',
      'npx bun index.ts',
      'nodemon bot.py',
      'nodemon --exec "deno run bot.ts"',
      'env A=1 timeout 5 ./native',
      '$RUNTIME bot',
    ])
      assert.true(refusal('sh', '-c', line).includes('cannot be redirected'), line);
  });

  test('a command may not drop the redirect', assert => {
    for (const line of [
      'NODE_OPTIONS=--no-warnings node .',
      'export NODE_OPTIONS=; node .',
      'env -i node .',
      'unset NODE_OPTIONS',
    ])
      assert.true(refusal('sh', '-c', line).includes('would drop NODE_OPTIONS'), line);
  });

  test('the scripts of another package are not run unchecked', assert => {
    assert.true(refusal('npm', 'start', '-w', 'bot').includes('cannot be checked'));
    assert.equal(refusal('npm', 'start', '--', '-w'), 'accepted');
  });

  test('a missing program is named', assert => {
    assert.true(refusal('nodee', 'index.js').includes('"nodee" was not found'));
    assert.true(refusal('index.js').includes('Put node or tsx before'));
  });
});

module('flags', () => {
  test('simulate leaves the command’s own flags alone, with or without --', assert => {
    for (const dashes of [['--'], []]) {
      const flags = readSimulateFlags(['--run', '/ping', ...dashes, 'node', '--run', 'start']);
      assert.propContains(flags, { run: ['/ping'], command: ['node', '--run', 'start'] });
    }
    assert.throws(() => readSimulateFlags(['--owner', 'me', 'node']), /--owner is "me"/);
  });

  test('the bot’s permissions are a list of known names, which may be empty', assert => {
    assert.deepEqual(readFlags(['--permissions', 'ManageChannels, KickMembers']).permissions, [
      'ManageChannels',
      'KickMembers',
    ]);
    assert.deepEqual(readSimulateFlags(['--permissions', '', 'node']).permissions, []);
    assert.throws(() => readFlags(['--permissions', 'ManageChanels']), /Did you mean "ManageChannels"/);
  });

  test('dev takes named workers with labels, beside numbered ones', assert => {
    assert.deepEqual(readFlags(['--worker', 'gpu1 gpu=true', '--workers', '1']).workers, [
      { name: 'gpu1', labels: { gpu: 'true' } },
      {},
    ]);
    assert.throws(() => readFlags(['--worker', 'gpu=true']), /not a worker's name/);
  });
});
