import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { stripVTControlCharacters } from 'node:util';
import QUnit from 'qunit';
import { tempFolder } from '../../test/support/folders.ts';
import { startProcess, stonyxBin } from '../../test/support/processes.ts';
import { moduleNeeding } from '../../test/support/tools.ts';
import { ConsoleSession } from '../src/inspect/session.ts';
import { appWith, assertIncludes, linesOf, stonyx } from './support/apps.ts';

const { module, test } = QUnit;

module('console commands', () => {
  test('show prints the state or a part of it', async assert => {
    const session = new ConsoleSession({
      cart: { items: [{ name: 'tea' }], 'gift note': 'hi' },
      byId: new Map([[7, 'seven']]),
    });
    assertIncludes(assert, (await session.run('show'))!, "name: 'tea'");
    const paths = [
      'cart.items[0].name',
      'cart.items.0.name',
      'cart["gift note"]',
      'byId.7',
      'cart.none.deeper',
    ];
    assert.deepEqual(await Promise.all(paths.map(path => session.run(`show ${path}`))), [
      "'tea'",
      "'tea'",
      "'hi'",
      "'seven'",
      'undefined',
    ]);
  });

  test('set reads JSON or text, and creates what is missing', async assert => {
    const state = { nothing: null, byName: new Map() };
    const session = new ConsoleSession(state);
    const lines = [
      'a.list[0].size 2',
      'nothing.on true',
      'words green  tea',
      `quoted '2'`,
      'json {"a": [1]}',
      'id 123456789012345678',
      'byName.x.y 1',
      'odd 2x',
    ];
    for (const line of lines) await session.run(`set ${line}`);
    assert.deepEqual<unknown>(state, {
      a: { list: [{ size: 2 }] },
      nothing: { on: true },
      words: 'green  tea',
      quoted: '2',
      json: { a: [1] },
      id: '123456789012345678',
      byName: new Map([['x', { y: 1 }]]),
      odd: '2x',
    });
  });

  test('set never changes a prototype, or anything shared through one', async assert => {
    const shared = { defaults: {} };
    class Cart {}
    const session = new ConsoleSession({ child: Object.create(shared), leaked: Cart.prototype, list: [] });
    const paths = [
      '__proto__.x',
      'a["__proto__"].x',
      'constructor.prototype.x',
      'toString.x',
      'list.map.x',
      'child.defaults.x',
      'leaked.x',
    ];
    for (const path of paths) assertIncludes(assert, (await session.run(`set ${path} 1`))!, 'Usage: set');
    for (const target of [{}, [].map, {}.toString, shared.defaults, new Cart()]) assert.false('x' in target);
  });

  test('a mistake is explained and changes nothing', async assert => {
    const state = { size: 1, frozen: Object.freeze({ a: 1 }) };
    const session = new ConsoleSession(state);
    const mistakes = {
      'set size': 'Give a path and a value',
      'set size.x 1': '"size" is a number',
      'set frozen.a 2': '"a" is read-only',
      'set a[ 1': 'Write a path like',
      'set a {b: 1}': 'not valid JSON',
      shwo: 'Did you mean "show"?',
    };
    for (const [line, message] of Object.entries(mistakes))
      assertIncludes(assert, (await session.run(line))!, message);
    assert.deepEqual(state, { size: 1, frozen: { a: 1 } });
  });

  test("an app's command gets parsed arguments and the state", async assert => {
    const session = new ConsoleSession(
      { who: 'mina' },
      {
        give: {
          description: 'Hand something over',
          args: { item: 'string', count: 'number', wrapped: 'boolean?' },
          run: async (args, { who }) => JSON.stringify([who, args]),
        },
        fail: { run: () => Promise.reject(new Error('broken')) },
      },
    );
    assert.strictEqual(
      await session.run('give "green tea" 2 Yes'),
      '["mina",{"item":"green tea","count":2,"wrapped":true}]',
    );
    assert.strictEqual(await session.run("give chef's -1.5"), `["mina",{"item":"chef's","count":-1.5}]`);
    assert.strictEqual(
      await session.run('give tea 2x'),
      'count must be a number, not "2x".\nUsage: give <item> <count> [wrapped]',
    );
    assertIncludes(assert, (await session.run('give tea'))!, 'count is missing');
    assertIncludes(assert, (await session.run('give tea 1 no more'))!, '"more" is one argument too many');
    assertIncludes(assert, (await session.run('fail'))!, 'Error: broken');
    assertIncludes(assert, (await session.run('help'))!, 'Hand something over');
  });

  test('commands and paths complete', assert => {
    const session = new ConsoleSession({ cart: { items: [], id: 1, total: 2 } });
    assert.deepEqual(session.complete('s'), ['show', 'set']);
    assert.deepEqual(session.complete('set cart.i'), ['set cart.items', 'set cart.id']);
  });
});

module('pause', hooks => {
  const oneStop = `import { pause } from 'stonyx/inspect'; console.log('size', (await pause({ size: 1 })).size);`;
  let server;
  hooks.afterEach(() => void server?.close());

  async function lendTerminal(use: (socket: Socket) => void) {
    const path = join(tempFolder(), 'console');
    server = createServer(use).listen(path);
    await once(server, 'listening');
    return { NODE_ENV: 'development', STONYX_CONSOLE: path };
  }

  test('stops only its caller, and pauses take turns on a lent terminal', async assert => {
    const transcripts: Promise<string>[] = [];
    const env = await lendTerminal(socket => {
      transcripts.push(text(socket));
      socket.write(`slow\nset size ${transcripts.length + 1}\nquit\nset size 99\n`);
    });
    const app = `import { pause } from 'stonyx/inspect';
      const commands = { slow: { run: async (_, state) => { await new Promise(done => setTimeout(done, 20)); state.size = 0; } } };
      for (const label of ['first', 'second']) pause({ size: 1 }, { label, commands }).then(({ size }) => console.log(label, size));
      console.log('others carry on');`;
    assert.deepEqual(linesOf(await stonyx(appWith({}, { 'app.js': app }), 'serve', env)), [
      'others carry on',
      'first 2',
      'second 3',
    ]);
    assertIncludes(assert, await transcripts[1]!, 'Paused at second.', 'inspect> 3');
  });

  test('resumes when the terminal goes away', async assert => {
    const env = await lendTerminal(socket => socket.resume().end('set size 5\n'));
    assert.deepEqual(linesOf(await stonyx(appWith({}, { 'app.js': oneStop }), 'serve', env)), ['size 5']);
  });

  test('resumes when the link is cut', async assert => {
    const env = await lendTerminal(socket => socket.once('readable', () => socket.destroy()));
    assert.deepEqual(linesOf(await stonyx(appWith({}, { 'app.js': oneStop }), 'serve', env)), ['size 1']);
  });

  test('never stops outside development, or with no terminal', async assert => {
    const cwd = appWith({}, { 'app.js': oneStop });
    const env = await lendTerminal(() => assert.true(false, 'connected'));
    assertIncludes(
      assert,
      (await stonyx(cwd, 'serve', { ...env, NODE_ENV: undefined })).output,
      'is not "development"',
      'size 1',
    );
    assertIncludes(
      assert,
      (await stonyx(cwd, 'serve', { NODE_ENV: 'development' })).output,
      'has no terminal',
      'size 1',
    );
  });

  moduleNeeding('script', 'on a terminal of its own', () => {
    test('reads what is typed, and lets the process end afterwards', async assert => {
      const cwd = appWith({}, { 'app.js': oneStop });
      const command = `"${process.execPath}" "${stonyxBin}" serve`;
      const app = startProcess('script', ['-qec', command, '/dev/null'], {
        cwd,
        env: { NODE_ENV: 'development', NODE_REPL_HISTORY: '' },
      });
      await app.waitFor(/inspect> /);
      app.child.stdin.write('set size 4\rquit\r');
      const { code, output } = await app.ended;
      assert.true(stripVTControlCharacters(output).trimEnd().endsWith('size 4'), output);
      assert.strictEqual(code, 0);
    });
  });
});
