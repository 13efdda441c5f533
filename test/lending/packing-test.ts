// What the packer refuses, warns of and leaves alone.
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import QUnit from 'qunit';
import { pack, type PackOptions } from '../../stonyx-sockets/src/pack/pack.ts';
import { EMPTY_LIST, formatList, withToken } from '../../stonyx-sockets/src/tokens/list.ts';
import { createToken } from '../../stonyx-sockets/src/tokens/token.ts';
import { freePort } from '../support/processes.ts';
import { tempApp, tempFolder, writeFiles } from '../support/folders.ts';
import { dependenciesOf, filesIn, linkPackages, startPacked } from './support.ts';

const { module, test } = QUnit;

function handler(top: string, body = 'return 1;') {
  return { 'socket-handlers/job.ts': `${top}\nexport default class { async client() { ${body} } }` };
}

function packFrom(root: string, options: Partial<PackOptions> = {}) {
  const target = options.target ?? join(tempFolder(), 'out');
  return { target, done: pack({ root, name: 'gpu', handlers: ['job'], ...options, target }) };
}

function installed(name: string, manifest: object, code: string, parent = '') {
  return {
    [`${parent}node_modules/${name}/package.json`]: JSON.stringify({ name, version: '1.0.0', ...manifest }),
    [`${parent}node_modules/${name}/index.js`]: code,
  };
}

module('worker:pack', hooks => {
  hooks.beforeEach(assert => assert.timeout(180_000));

  test('refuses what is secret or cannot work, and then writes nothing', async assert => {
    const apiKey = 'a-key-that-is-long-enough';
    const config = { weather: { apiKey }, hooks: { run() {} } };
    const pem = `-----BEGIN PRIVATE KEY-----\n${'A'.repeat(64)}\n`;
    const cases: [RegExp, Record<string, string>, Partial<PackOptions>?][] = [
      [/job\.ts holds the value of weather\.apiKey/, handler('', `return '${apiKey}';`)],
      [/environment\.mjs holds the value of weather\.apiKey/, handler(''), { sections: ['weather'] }],
      [/"hooks" holds more than plain data/, handler(''), { sections: ['hooks'] }],
      [/not one of the app's own config sections/, handler(''), { sections: ['discord'] }],
      [/a\.pem holds a private key/, { ...handler(`new URL('../a.pem', import.meta.url);`), 'a.pem': pem }],
      [
        /bot\.json holds a Discord bot's token/,
        { ...handler(`import '../bot.json';`), 'bot.json': `"M${'a'.repeat(25)}.abcdef.${'b'.repeat(38)}"` },
      ],
      [
        /is the app's config/,
        { ...handler(`import '../config/environment.js';`), 'config/environment.js': '' },
      ],
      [/is a file of secrets/, { ...handler(''), '.env': 'A=1' }, { include: ['.env'] }],
      [/stored data.*--include/, { ...handler(`import '../data/users.json';`), 'data/users.json': '{}' }],
      [/imports "\.\/gone\.ts", which was not found/, handler(`import './gone.ts';`)],
      [/does not compile: .*line 1/, handler('const = 1;')],
      [/built for this machine/, { ...handler('', `require('../a.node');`), 'a.node': '' }],
      [/would both become/, { ...handler(`import '../a.ts'; import '../A.js';`), 'a.ts': '', 'A.js': '' }],
      [/keeps that name/, { ...handler(''), 'README.md': '' }, { include: ['README.md'] }],
      [/"nothing" is not a file/, handler(''), { include: ['nothing'] }],
      [/nothing for this worker to run.*Did you mean "job"/, handler(''), { handlers: ['jobs'] }],
    ];
    for (const [expected, files, options] of cases) {
      const { target, done } = packFrom(tempApp(files), { config, ...options });
      const message = await done.then(JSON.stringify, (error: Error) => error.message);
      assert.true(
        expected.test(message) && !message.includes(apiKey) && !existsSync(target),
        `${expected}: ${message}`,
      );
    }
  });

  test('warns of what it cannot follow or will not take', async assert => {
    const root = tempApp({
      'socket-handlers/job.ts': `
        import Base from './base.ts';
        const paths = [new URL('../.env', import.meta.url), new URL('../data/a.txt', import.meta.url), new URL('../link.txt', import.meta.url)];
        export default class extends Base {
          server() { return [import('optional'), import(process.env.PLUGIN), 'prompts/a.txt', new URL('.', import.meta.url)]; }
        }`,
      'socket-handlers/base.ts': 'export default class { client() {} }',
      'prompts/a.txt': '',
      'assets/a.txt': '',
      'assets/.hidden': '',
      'assets/prod.env': '',
      'data/a.txt': '',
      'data/words.txt': '',
      '.env': '',
    });
    symlinkSync(join(tempFolder({ 'diary.txt': '' }), 'diary.txt'), join(root, 'link.txt'));
    const { files, warnings, variables, packages } = await packFrom(root, {
      include: ['assets', 'data/words.txt', 'croner'],
    }).done;
    assert.deepEqual(files, [
      'assets/a.txt',
      'data/words.txt',
      'socket-handlers/base.js',
      'socket-handlers/job.js',
    ]);
    assert.deepEqual(variables, ['PLUGIN']);
    assert.deepEqual(
      ['croner', 'execa', 'piscina', 'discord.js'].filter(name => name in packages),
      ['croner'],
    );
    const expected = [
      /points at .*\.env, .* never/,
      /points at .*data.a\.txt/,
      /points at .*link\.txt/,
      /"optional", which was not found/,
      /import\(process\.env\.PLUGIN\), which cannot be followed/,
      /prod\.env was left out/,
      /mentions .*prompts.a\.txt/,
      /has a server\(\) method/,
      /base\.ts is not granted/,
    ];
    assert.deepEqual(
      expected.filter(pattern => !warnings.some(text => pattern.test(text))),
      [],
    );
    assert.strictEqual(warnings.length, expected.length, warnings.join('\n'));
  });

  test('never packs our own stores, wherever they are and however they are reached', async assert => {
    const grant = { name: 'gpu', handlers: ['job'], labels: {} };
    const list = formatList(withToken(EMPTY_LIST, grant, createToken(), 0));
    const config = { sockets: { tokenDir: 'var/keys' }, discord: { relayDir: 'var/jobs', settingsDir: '.' } };
    const stored = {
      'data/workers/report.json': '{}',
      'data/relay/000003.log': '',
      'data/settings/1.json': '{}',
      'logs/error.log': '',
      'var/keys/report.json': '{}',
      'var/jobs-shard-2/CURRENT': '',
      'var/audit.txt': '[2026-01-02T03:04:05.678Z] mina changed the prefix',
      'var/backup.json': list,
      'var/spare': `stonyx-list-key-1 ${'a'.repeat(64)}`,
      'disk/CURRENT': '',
      '123456789012345678.json': '{}',
    };
    const root = tempApp({ ...handler(''), ...stored, 'data/words.txt': '', 'var/font.txt': '' });
    symlinkSync(join(root, 'disk'), join(root, 'var/jobs'), 'junction');
    symlinkSync(join(root, 'var/keys'), join(root, 'var/alias'), 'junction');

    const { files, warnings } = await packFrom(root, { config, include: ['data', 'var', 'logs', 'disk'] })
      .done;
    assert.deepEqual(files, ['data/words.txt', 'socket-handlers/job.js', 'var/font.txt']);
    assert.strictEqual(
      warnings.filter(text => /left out, because it is part of/.test(text)).length,
      12,
      warnings.join('\n'),
    );
    for (const file of [...Object.keys(stored), 'var/alias/report.json'])
      await assert.rejects(packFrom(root, { config, include: [file] }).done, /is never packed/, file);

    const include = ['var'];
    writeFiles(root, handler(`import '../var/keys/report.json';`));
    await assert.rejects(packFrom(root, { config, include }).done, /part of the workers' tokens/);
    writeFiles(root, handler(`new URL('../var/keys/report.json', import.meta.url);`));
    assert.false((await packFrom(root, { config, include }).done).files.includes('var/keys/report.json'));
    writeFiles(root, handler(`export const pasted = ${JSON.stringify(list).replaceAll('\\n', '')};`));
    await assert.rejects(packFrom(root).done, /holds the list of the workers' tokens/);
  });

  test('names the programs that handlers start', async assert => {
    const root = tempApp({
      'socket-handlers/job.ts': `
        import cp, { spawn } from 'node:child_process';
        export default class {
          async client({ db, name }, task) {
            await task.exec('ffmpeg', ['-i']);
            spawn('/opt/my tools/blender');
            cp.execSync('git status');
            // job.exec('commented');
            return [/a/.exec('text'), db.exec('VACUUM'), task.exec(name), task.exec('./own.sh'), task.exec('v' + name)];
          }
        }`,
      'socket-handlers/speak.py': [
        'import subprocess',
        'def client(data: dict, work: Job):',
        '    work.exec("espeak", ["hi"])  # work.exec("commented")',
        "    subprocess.run(['sox', 'a.wav'], check=True)",
        '    subprocess.run("lame -h a.wav", shell=True)',
        '    exec("pass")',
        '    work.exec(f"{data}")',
        'def helper(job): job.exec(file="flac")',
      ].join('\n'),
    });
    const { target, done } = packFrom(root, { handlers: ['job', 'speak'] });
    assert.deepEqual((await done).programs, [
      '/opt/my tools/blender',
      'espeak',
      'ffmpeg',
      'flac',
      'git',
      'lame',
      'sox',
    ]);
    assert.true(
      /install them first.*`espeak`, `ffmpeg`/.test(readFileSync(join(target, 'README.md'), 'utf8')),
    );
  });

  test('brings the bot if a handler imports it, and starts inside the app', async assert => {
    const root = tempApp({
      ...handler(`import { DiscordBot } from '@stonyx/discord';\nconsole.log('loaded', typeof DiscordBot);`),
      'ca.pem': '-----BEGIN CERTIFICATE-----\n',
    });
    const address = `ws://127.0.0.1:${await freePort()}`;
    const { target, done } = packFrom(root, {
      target: join(root, 'out'),
      address,
      config: { sockets: { tlsCa: 'ca.pem' } },
    });
    const { packages, warnings } = await done;
    assert.true('discord.js' in packages && /brings discord\.js/.test(warnings.join()));
    assert.true(existsSync(join(target, 'config/server-ca.pem')));
    linkPackages(target);
    const worker = startPacked(target, { SOCKET_TOKEN: createToken() });
    await worker.waitFor(/Could not connect/);
    const { output } = await worker.stop('SIGKILL');
    assert.true(output.includes('loaded function') && output.includes(address), output);
  });

  test('copies the packages that npm could not fetch, and pins the others', async assert => {
    const root = tempFolder({
      'package.json': JSON.stringify({
        dependencies: { cloned: 'github:me/private', renamed: 'npm:real@1' },
      }),
      '.npmrc': '@corp:registry=http://127.0.0.1:1/',
      ...handler(
        `import cloned from 'cloned'; import corp from '@corp/tools'; import utils from '@stonyx/utils';
         import plugin from 'plugin'; import 'renamed'; import 'chalk/index';
         export const all = [cloned, corp, utils, plugin];`,
      ),
      ...installed('cloned', {}, `module.exports = [require('./part'), require('ws')];`),
      'node_modules/cloned/part.js': `module.exports = 'part';`,
      'node_modules/cloned/unused.js': '',
      ...installed('ws', { peerDependencies: { peer: '*' } }, '', 'node_modules/cloned/'),
      ...installed('peer', {}, ''),
      ...installed(
        '@corp/tools',
        { type: 'module' },
        `export default 'corp';`,
        'node_modules/.pnpm/its+origin/',
      ),
      ...installed('@stonyx/utils', {}, ''),
      ...installed('plugin', { peerDependencies: { stonyx: '*' } }, ''),
      ...installed('renamed', { name: 'real' }, ''),
      ...installed('chalk', {}, ''),
    });
    symlinkSync(
      join(root, 'node_modules/.pnpm/its+origin/node_modules/@corp'),
      join(root, 'node_modules/@corp'),
      'junction',
    );
    const { target, done } = packFrom(root);
    assert.deepEqual((await done).files, [
      ...[
        '@corp/tools/index.mjs',
        '@stonyx/utils/index.js',
        'cloned/index.js',
        'cloned/part.js',
        'plugin/index.js',
      ].map(name => `copied-packages/${name}`),
      'socket-handlers/job.mjs',
    ]);
    const dependencies = dependenciesOf(target);
    assert.propContains(dependencies, {
      ws: '1.0.0',
      peer: '1.0.0',
      chalk: '1.0.0',
      renamed: 'npm:real@1.0.0',
    });
    assert.deepEqual(
      Object.keys(dependencies).filter(name => /cloned|corp|stonyx|plugin/.test(name)),
      [],
    );
    assert.true(
      Object.values(dependencies).some(version => version.startsWith('npm:chalk@5.')),
      'the runtime keeps its own version',
    );

    writeFiles(target, {
      ...installed('ws', {}, `module.exports = 'ws';`),
      ...installed('renamed', {}, ''),
      ...installed('chalk', {}, ''),
    });
    const packed = await import(pathToFileURL(join(target, 'socket-handlers/job.mjs')).href);
    assert.deepEqual(packed.all, [['part', 'ws'], 'corp', {}, {}]);
  });

  test("replaces only an earlier pack, and keeps what is the friend's", async assert => {
    const root = tempApp({ ...handler(`import '../lib/old.ts';`), 'lib/old.ts': '', 'notes.txt': 'ours' });
    const other = tempFolder({ 'thesis.txt': 'years of work' });
    await assert.rejects(packFrom(root, { target: other }).done, /is not empty/);
    await assert.rejects(packFrom(root, { target: root }).done, /is not empty/);
    await assert.rejects(packFrom(root, { target: 'socket-handlers/out' }).done, /among the handlers/);
    assert.deepEqual(filesIn(other), ['thesis.txt']);

    const target = tempFolder();
    await packFrom(root, { target }).done;
    const theirs = { '.env': 'SOCKET_TOKEN=x', 'node_modules/a/index.js': 'a', 'notes.txt': 'theirs' };
    writeFiles(target, theirs);
    writeFiles(root, handler(''));
    await assert.rejects(packFrom(root, { target, include: ['notes.txt'] }).done, /notes\.txt is in the way/);
    const { warnings } = await packFrom(root, { target }).done;
    assert.true(/\.env was kept/.test(warnings.join()));
    assert.false(existsSync(join(target, 'lib')));
    for (const [file, text] of Object.entries(theirs))
      assert.strictEqual(readFileSync(join(target, file), 'utf8'), text);

    symlinkSync(other, join(target, 'lib'), 'junction');
    await assert.rejects(packFrom(root, { target, include: ['lib'] }).done, /lib is in the way/);
    for (const record of [
      { version: 1, files: ['../elsewhere'] },
      { version: 2, files: [] },
    ]) {
      writeFiles(target, { 'stonyx-runtime/pack.json': JSON.stringify(record) });
      await assert.rejects(packFrom(root, { target }).done, /damaged, or from a later release/);
    }
  });
});
