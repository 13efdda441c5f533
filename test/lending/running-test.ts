// One packed worker, whose handlers reach their files in every way that the packer follows.
import { existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot, tempFolder, writeFiles } from '../support/folders.ts';
import { findTool } from '../support/tools.ts';
import {
  addWorker,
  asUtf16,
  AUTH_KEY,
  dependenciesOf,
  filesIn,
  lendingApp,
  linkPackages,
  startPacked,
  startServer,
  stonyx,
} from './support.ts';

const { module, test } = QUnit;
const SLOW_MS = 300_000;

const shared = tempFolder({
  'package.json': '{ "type": "module" }',
  'linked.ts': `import { word } from './word.ts';\nexport default class { client() { return word; } }`,
  'word.ts': `export const word: string = 'from outside';`,
});

const FILES = {
  'package.json': JSON.stringify({
    name: 'app',
    version: '3.2.1',
    type: 'module',
    imports: { '#lib/*': './lib/*.ts', '#distance': 'fastest-levenshtein' },
    dependencies: { '@stonyx/sockets': 'git+ssh://git@private.example/relay.git' },
  }),
  'tsconfig.json': JSON.stringify({
    compilerOptions: { verbatimModuleSyntax: true, paths: { '@/*': ['./lib/*'] } },
  }),
  'config/environment.js': `export default {
    sockets: { concurrency: 3, maxReconnectAttempts: 7 },
    model: { size: 'small' },
    billing: { plan: 'NOT-FOR-FRIENDS', logColor: 'green' },
  };`,
  'discord-commands/ping.ts': '// NOT-FOR-FRIENDS',
  'data/notes.txt': 'NOT-FOR-FRIENDS',
  'lib/types.ts': `export type Shape = 'NOT-FOR-FRIENDS'; export const unused = 'NOT-FOR-FRIENDS';`,
  'lib/counter.ts': 'export const counter = { count: 0 };',
  'lib/lazy/index.ts': `export enum Speed { Late = 'late' }`,
  'lib/old.cjs': `// A comment stays.\nexports.old = require('./older.cjs').name + require('./words.json').first + typeof require('stonyx/log').info;`,
  'lib/older.cjs': `exports.name = 'older';`,
  'lib/typed.cts': `const kind: string = 'typed';\nmodule.exports = kind;`,
  'lib/words.json': '{ "first": "one", "class": "two" }',
  'lib/prompt #1.txt': 'Be brief.',
  'lib/plugins/extra.js': `export default 'extra';`,
  'socket-handlers/reach.ts': `
    import { readFileSync } from 'node:fs';
    import { createRequire } from 'node:module';
    import { Handler } from '@stonyx/sockets';
    import { type Client } from 'discord.js';
    import { z } from 'zod';
    import config from 'stonyx/config';
    import log from 'stonyx/log';
    import { distance } from '#distance';
    import { counter } from '#lib/counter';
    import { counter as again } from '@/counter.js';
    import { type Shape } from '../lib/types.ts';
    import { old } from '../lib/old.cjs';
    import words, { first } from '../lib/words.json';
    import { version } from '../package.json';
    const require = createRequire(import.meta.url);

    export default class extends Handler {
      /** Unlike import('../lib/types.ts'), this is needed. */
      static schema = z.object({ plugin: z.string() });
      async client({ plugin }: { plugin: string }) {
        await log.billing("Taken from './nowhere.ts'.");
        counter.count++;
        return [
          again.count, old, first, words.class, version, distance('a', 'b'),
          require('../lib/older.cjs').name + (await import('../lib/typed.cts')).default,
          (await import('../lib/lazy')).Speed.Late,
          (await import(\`../lib/plugins/\${plugin}.js\`)).default,
          readFileSync(new URL('../lib/prompt %231.txt', import.meta.url), 'utf8'),
          config.model.size, config.sockets.concurrency, config.sockets.maxReconnectAttempts,
        ];
      }
    }`,
  'socket-handlers/nested/count-up.js': `import { counter } from '../../lib/counter.ts';\nexport default class { client() { return ++counter.count; } }`,
  'socket-handlers/refuse.ts': `
    import { Refusal, type RelayResult } from '@stonyx/discord';
    export default class { client(): RelayResult { throw new Refusal('Not today.'); } }`,
  'socket-handlers/threaded.ts': `
    import { isMainThread } from 'node:worker_threads';
    import config from 'stonyx/config';
    export default class { static threads = true; client() { return [isMainThread, config.sockets.loginTimeout]; } }`,
  'socket-handlers/tools.ts': `
    import { readFileSync } from 'node:fs';
    import { createServer } from 'node:http';
    export default class {
      async client(_data, job) {
        const server = createServer((_request, response) => response.end('fetched'));
        await new Promise(resolve => server.listen(0, '127.0.0.1', resolve));
        const path = await job.download('http://127.0.0.1:' + server.address().port + '/a.txt').finally(() => server.close());
        const { stdout } = await job.exec(process.execPath, ['-p', 'typeof process.env.SOCKET_TOKEN']);
        return [readFileSync(path, 'utf8'), stdout.trim()];
      }
    }`,
  'socket-handlers/classic.cjs': `
    const { Handler } = require('@stonyx/sockets');
    module.exports = class extends Handler { client() { return require('stonyx/config').model.size; } };`,
  'socket-handlers/report.ts': `export default class { server() { return 'NOT-FOR-FRIENDS'; } }`,
  'socket-handlers/other.ts': `export default class { client() { return 'NOT-FOR-FRIENDS'; } }`,
  'socket-handlers/shout.py': `import json, _loud as loud\n\ndef client(data):\n    from _parts.deep import end\n    return loud.up(data["text"]) + end\n`,
  'socket-handlers/_loud.py': '# import _unused\ndef up(text):\n    return text.upper()\n',
  'socket-handlers/_parts/__init__.py': '',
  'socket-handlers/_parts/deep.py': 'from .mark import (\n    mark as end,\n)\n',
  'socket-handlers/_parts/mark.py': 'mark = "!"\n',
  'socket-handlers/_unused.py': '# NOT-FOR-FRIENDS',
  'requirements.txt': '-r more.txt\n',
  'more.txt': '# Nothing yet.\n',
};

module('a packed worker', hooks => {
  const folder = join(tempFolder(), "a friend's #1 folder");
  let server: Awaited<ReturnType<typeof startServer>>;
  let token: string;
  let printed: string;
  let packedFiles: string[];

  hooks.before(async assert => {
    assert.timeout(SLOW_MS);
    const app = lendingApp(FILES);
    symlinkSync(join(shared, 'linked.ts'), join(app, 'socket-handlers/linked.ts'));
    token = await addWorker(app, [
      'gpu',
      '--handlers',
      'reach,countUp,refuse,threaded,tools,report,shout,linked,classic',
    ]);
    printed = await stonyx(app, [
      'worker:pack',
      'gpu',
      folder,
      '--include',
      'lib/plugins',
      '--config',
      'model',
    ]);
    packedFiles = filesIn(folder);
    // The server needs only its auth handler, and the worker must not need the app.
    for (const name of ['socket-handlers', 'lib', 'tsconfig.json'])
      rmSync(join(app, name), { recursive: true });
    writeFiles(app, {
      'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
    });
    server = await startServer(app);
  });
  hooks.beforeEach(assert => assert.timeout(SLOW_MS));
  hooks.after(() => server?.stop());

  test('holds what its handlers need, says so, and holds nothing else', assert => {
    const own = [
      'lib/_words.json.mjs',
      'lib/counter.js',
      'lib/lazy/index.js',
      'lib/old.cjs',
      'lib/older.cjs',
      'lib/typed.cjs',
      'lib/plugins/extra.js',
      'lib/prompt #1.txt',
      'lib/words.json',
      '_package.info.json.mjs',
      'package.info.json',
      'more.txt',
      'requirements.txt',
      ...['linked.js', 'word.js'].map(name => `outside/${basename(shared)}/${name}`),
      ...[
        'linked.mjs',
        'classic.cjs',
        'nested/count-up.js',
        'reach.js',
        'refuse.js',
        'threaded.js',
        'tools.js',
        'shout.py',
        '_loud.py',
        '_parts/__init__.py',
        '_parts/deep.py',
        '_parts/mark.py',
      ].map(name => `socket-handlers/${name}`),
    ];
    assert.deepEqual(
      packedFiles.filter(file => !file.startsWith('stonyx-runtime/')),
      [...own, 'README.md', 'config/environment.mjs', 'package.json'].sort(),
    );
    assert.deepEqual(
      own.filter(file => !printed.includes(`  ${file}\n`)),
      [],
    );
    for (const warning of [
      /report\.ts was left out/,
      /reach\.ts has import\(`.*cannot be followed/,
      /word\.js comes from outside/,
      /will lack billing/,
    ])
      assert.true(warning.test(printed), `${warning} in ${printed}`);

    const read = (file: string) => readFileSync(join(folder, file), 'utf8');
    // A relative path from the app would show only the end of the checkout's path.
    const checkout = `${basename(repoRoot)}/stonyx-`;
    for (const secret of [`NOT-FOR-FRIENDS`, AUTH_KEY, token, repoRoot, checkout, 'private.example'])
      assert.deepEqual(
        packedFiles.filter(file => read(file).includes(secret)),
        [],
      );
    assert.true(read('lib/old.cjs').startsWith('// A comment stays.'));
    assert.true(read('README.md').includes('-r "requirements.txt"'));

    const dependencies = dependenciesOf(folder);
    const zod = JSON.parse(readFileSync(join(repoRoot, 'node_modules/zod/package.json'), 'utf8'));
    assert.strictEqual(dependencies.zod, zod.version);
    assert.deepEqual(
      Object.keys(dependencies).filter(name => /stonyx|discord|tsx|esbuild|redis|bull|prom|level/.test(name)),
      [],
    );
  });

  test('names the fix for each step that was forgotten', async assert => {
    const failsWith = async (env: NodeJS.ProcessEnv, expected: RegExp) => {
      const { code, output } = await startPacked(folder, env).ended;
      assert.true(code === 1 && expected.test(output) && output.trim().split('\n').length === 1, output);
    };
    await failsWith({}, /is not installed\. Run "npm install"/);
    linkPackages(folder);
    await failsWith({ SOCKET_ADDRESS: server.address }, /^SOCKET_TOKEN is not set.*\.env/);
    await failsWith({ SOCKET_TOKEN: token }, /^SOCKET_ADDRESS is not set.*\.env/);
  });

  test("runs every kind of handler, with Notepad's .env", async assert => {
    if (!existsSync(join(folder, 'node_modules'))) linkPackages(folder);
    writeFiles(folder, {
      '.env.txt': asUtf16([
        `SOCKET_TOKEN=${token}`,
        `SOCKET_ADDRESS=${server.address}`,
        'SOCKET_CONCURRENCY=2',
      ]),
    });
    const worker = startPacked(folder);
    await worker.waitFor(/Connected to .* as gpu/);

    assert.deepEqual(await server.dispatch('reach', { plugin: 'extra' }), [
      1,
      'olderonefunction',
      'one',
      'two',
      '3.2.1',
      1,
      'oldertyped',
      'late',
      'extra',
      'Be brief.',
      'small',
      '2',
      7,
    ]);
    assert.strictEqual(await server.dispatch('countUp'), 2, 'two handlers share a file');
    assert.strictEqual(await server.dispatch('linked'), 'from outside');
    assert.strictEqual(await server.dispatch('classic'), 'small');
    assert.deepEqual(await server.dispatch('threaded'), [false, 10_000]);
    assert.deepEqual(await server.dispatch('tools'), ['fetched', 'undefined']);
    await assert.rejects(server.dispatch('refuse'), /REFUSED: Not today/);
    if (findTool('python3')) assert.strictEqual(await server.dispatch('shout', { text: 'hi' }), 'HI!');
    const { code, output } = await worker.stop();
    assert.strictEqual(code, 0, output);
    assert.false(/Skipped|Warning/.test(output), output);
  });

  test.if('prints a systemd unit for itself', process.platform === 'linux', async assert => {
    if (!existsSync(join(folder, 'node_modules'))) linkPackages(folder);
    const { code, output } = await startPacked(folder, {}, ['service', '--user']).ended;
    assert.true(code === 0 && /^ExecStart=.*stonyx-runtime\/start\.js/m.test(output), output);
  });
});
