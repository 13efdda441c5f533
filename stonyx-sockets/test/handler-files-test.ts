import { rmSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { writeFiles } from '../../test/support/folders.ts';
import { authFile, serve, socketsApp, startWorker } from './support/apps.ts';
import { closeAll, failureOf, startClient, startServer } from './support/peers.ts';

const { module, test } = QUnit;
const handler = (body: string) => `export default class { ${body} }`;
const serverOf = files =>
  startServer(null, { handlerDir: join(socketsApp({ ...authFile, ...files }), 'socket-handlers') });

module('handler files', hooks => {
  hooks.afterEach(closeAll);

  test('a file of the wrong shape is skipped with a warning that names it', async assert => {
    const server = await serverOf({
      'socket-handlers/plain.js': 'export default { server() {} };',
      'socket-handlers/empty.js': handler(''),
      'socket-handlers/heart-beat.js': handler('server() {}'),
      'socket-handlers/loose.js': handler('static schema = {}; server() {}'),
      'socket-handlers/_helper.js': 'throw new Error("imported");',
    });
    assert.deepEqual(Object.keys(server.handlers), ['auth', 'loose']);
    const warned = server.log.lines
      .filter(line => line.startsWith('warn'))
      .map(line => /[\w-]+\.js/.exec(line)?.[0]);
    assert.deepEqual(warned, ['empty.js', 'heart-beat.js', 'loose.js', 'plain.js']);
  });

  test('two files with one name, or a constructor that throws, stop the start with their paths', async assert => {
    const twice = await failureOf(
      serverOf({
        'socket-handlers/a-b.js': handler('server() {}'),
        'socket-handlers/more/aB.js': handler('client() {}'),
      }),
    );
    assert.true(twice.code === 'DUPLICATE_NAME' && /a-b\.js.*aB\.js/.test(twice.message), twice.message);
    const broken = await failureOf(
      serverOf({ 'socket-handlers/bad.js': handler('field = JSON.parse("{")') }),
    );
    assert.true(broken.code === 'INVALID_HANDLER' && broken.message.includes('bad.js'), broken.message);
  });

  test('a schema does not apply to what server() sends back to client()', async assert => {
    const schema = {
      '~standard': {
        validate: value => (typeof value === 'number' ? { value } : { issues: [{ message: 'no' }] }),
      },
    };
    const heard: unknown[] = [];
    const both = { schema, server: number => `got ${number}`, client: text => heard.push(text) };
    const server = await startServer({ both });
    const client = await startClient(server, { both, push: { schema, client: both.client } });
    server.sendTo(1, 'push', 'not a number');
    for (const data of ['not a number', 1]) client.send({ request: 'both', data });
    await client.request('both', 2);
    assert.deepEqual(heard, ['got 1']);
    await Promise.all([server.log.line(/Ignored "both"/), client.log.line(/Ignored "push"/)]);
  });
});

module('hot reload', hooks => {
  hooks.afterEach(closeAll);
  const watching = { STONYX_WATCH: '1' };

  /** Changes files, and waits for the process to report on it. */
  const editor = (app: string, process) => {
    let edits = 0;
    return async (files: Record<string, string | null>) => {
      for (const [name, text] of Object.entries(files)) {
        if (text === null) rmSync(join(app, name));
        else writeFiles(app, { [name]: text });
      }
      await process.waitFor(
        new RegExp(`([^]*?(Reloaded the socket handlers|Reload failed)){${++edits}}`, 'y'),
      );
    };
  };

  test('a server takes edits on the same link, and keeps its last good handlers', async assert => {
    const app = socketsApp({
      ...authFile,
      'word.ts': `export const word: string = 'one';`,
      'socket-handlers/say.ts': `import { word } from '../word.ts'; ${handler('server() { return word; }')}`,
      'socket-handlers/count.js': handler('calls = 0; server() { return ++this.calls; }'),
    });
    const server = await serve(app, watching);
    const client = await startClient(server, {}, { maxReconnectAttempts: 0 });
    const edit = editor(app, server);
    assert.deepEqual([await client.request('say'), await client.request('count')], ['one', 1]);

    await edit({ 'word.ts': `export const word: string = 'two';` });
    assert.deepEqual([await client.request('say'), await client.request('count')], ['two', 2]);

    await edit({ 'socket-handlers/say.ts': 'export default class {' });
    assert.strictEqual(await client.request('say'), 'two');
    await edit({ 'socket-handlers/say.ts': null });
    assert.strictEqual((await failureOf(client.request('say'))).code, 'UNKNOWN_HANDLER');

    await edit({ 'socket-handlers/auth.js': null });
    assert.true(server.output.includes('has no "auth" handler'));
    await startClient(server);
  });

  test('a worker announces what it has gained and lost, and its threads load the new code', async assert => {
    const threaded = (word: string) => handler(`static threads = true; client() { return '${word}'; }`);
    const app = socketsApp({
      'socket-handlers/heavy.js': threaded('old'),
      'socket-handlers/gone.js': handler('client() {}'),
    });
    const server = await startServer();
    const edit = editor(app, await startWorker(server, app, watching));
    assert.strictEqual(await server.dispatch('heavy'), 'old');

    await edit({ 'socket-handlers/heavy.js': threaded('newer') });
    assert.strictEqual(await server.dispatch('heavy'), 'newer');
    await edit({ 'socket-handlers/gone.js': null });
    await edit({ 'socket-handlers/fresh.js': handler('client() { return typeof this.client.request; }') });
    assert.strictEqual(await server.request(1, 'fresh'), 'function');
    assert.deepEqual((await server.workers())[0].handlers.sort(), ['fresh', 'heavy']);
  });
});
