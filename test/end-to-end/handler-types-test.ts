import { cpSync, existsSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import QUnit from 'qunit';
import { repoRoot, tempApp, writeFiles } from '../support/folders.ts';
import { startProcess, startStonyx } from '../support/processes.ts';

const { module, test } = QUnit;

const TYPES = '.stonyx/handlers.d.ts';
const template = join(repoRoot, 'stonyx-host/templates/app');
const config = JSON.parse(readFileSync(join(template, 'tsconfig.json'), 'utf8'));

function newApp(files: Record<string, string> = {}) {
  const cwd = tempApp({}, ['discord', 'sockets', 'simulator']);
  cpSync(template, cwd, { recursive: true });
  writeFiles(cwd, files);
  return cwd;
}

async function generate(cwd: string, ...args: string[]) {
  const { code, output } = await startStonyx(['generate', ...args], { cwd }).ended;
  if (code !== 0) throw new Error(output);
  return output;
}

async function tsc(cwd: string, ...flags: string[]) {
  const bin = join(repoRoot, 'node_modules/typescript/bin/tsc');
  return (await startProcess(process.execPath, [bin, ...flags], { cwd }).ended).output;
}

/** A file whose lines must compile, except that each one that starts with "!" must not. */
function calls(lines: string) {
  return `import { DiscordBot, type Context } from '@stonyx/discord';
    import { SocketClient, SocketServer } from '@stonyx/sockets';
    declare const ctx: Context, bot: DiscordBot, server: SocketServer, client: SocketClient;
    ${lines.replace(/^\s*!/gm, '// @ts-expect-error\n')}`;
}

const handlers = {
  'socket-handlers/art/draw-it.ts': `import { Handler } from '@stonyx/sockets';
    import { z } from 'zod';
    export default class Draw extends Handler {
      static schema = z.object({ size: z.number().default(1), palette: z.enum(['fire', 'ice']) });
      client({ size }: z.output<typeof Draw.schema>) { return size; }
    }`,
  'socket-handlers/talk.ts': `export default class {
      async *client({ prompt }: { prompt: string }) { yield prompt; return 5; }
    }`,
  'socket-handlers/chain.ts': `import { SocketServer } from '@stonyx/sockets';
    export default class { server(prompt: string) { return new SocketServer().dispatch('talk', { prompt }); } }`,
  'socket-handlers/plain.js': `export default class {
      /** @param {{ count: number }} data */
      client(data) { return data.count; }
    }`,
  'socket-handlers/old.cjs': 'module.exports = class { client() {} };',
  'socket-handlers/speech_to_text.py': 'def client(data, job):\n    return data\n',
  'socket-handlers/model.py': 'size = 1\n',
  'socket-handlers/helper.ts': 'export const size = 1;',
};

module('the generated types of handlers', () => {
  test('a new app compiles without them, and with them a wrong call does not', async assert => {
    const cwd = newApp();
    assert.strictEqual(await tsc(cwd), '');
    writeFiles(cwd, {
      ...handlers,
      'calls.ts': calls(`
        ctx.relay('drawIt', { palette: 'ice' }, { timeout: 5 });
        ctx.relay('plain', { count: 1 });
        ctx.relay('old');
        ctx.relay('speechToText', { anything: true });
        ctx.relay('added', { text: '' });
        ctx.relay('elsewhere', 5);
        bot.relay('1', 'talk', { prompt: '' });
        const results: number[] = [await server.dispatch('talk', { prompt: '' }), await client.request('chain', '')];
        !ctx.relay('drawit', { palette: 'ice' });
        !ctx.relay('drawIt', { palette: 'mud' });
        !ctx.relay('drawIt', { palette: 'ice', sise: 1 });
        !ctx.relay('drawIt');
        !ctx.relay('plain', { cuont: 1 });
        !ctx.relay('elsewhere', '5');
        !ctx.relay('chain', '');
        !ctx.relay('auth');
        !ctx.relay('model');
        !ctx.relay('helper');
        !bot.relay('1', 'tlak', { prompt: '' });
        !bot.relay('1', 'talk', { promt: '' });
        !server.dispatch('talk', { promt: '' });
        !client.request('speechToText');
        declare module '@stonyx/sockets' {
          interface Handlers { elsewhere: { client(size: number): void }; machine: { client(data: object): void } }
        }`),
    });
    await generate(cwd, 'handler', 'added');
    assert.strictEqual(await tsc(cwd), '');

    const { mtimeMs } = statSync(join(cwd, TYPES));
    assert.true((await generate(cwd, 'types')).includes('is up to date'));
    assert.strictEqual(statSync(join(cwd, TYPES)).mtimeMs, mtimeMs);
  });

  test('without allowJs, the name of a JavaScript handler is still checked', async assert => {
    const lines = `ctx.relay('plain', 'anything');\n!ctx.relay('plian');`;
    const cwd = newApp({ ...handlers, 'calls.ts': calls(lines) });
    await generate(cwd, 'types');
    assert.strictEqual(
      await tsc(cwd, '--allowJs', 'false', '--skipLibCheck', 'false', '--lib', 'es2023'),
      '',
    );
  });

  test('an app that does not ask for them compiles as before', async assert => {
    const cwd = newApp({
      'calls.ts': calls(`
        declare const name: string;
        ctx.relay(name, 5);
        bot.relay('1', 'machine', 5);
        const relay: (name: string, data?: unknown) => unknown = ctx.relay;
        !server.dispatch('machine', { about: 'memory' });
        declare module '@stonyx/sockets' { interface Handlers { mine: { client(): void } } }`),
    });
    await generate(cwd, 'types');
    for (const include of [undefined, ['.'], ['**/*.ts']]) {
      writeFiles(cwd, { 'tsconfig.json': JSON.stringify({ ...config, include }) });
      assert.strictEqual(await tsc(cwd), '');
    }
  });

  test('an app without the sockets package gets no file', async assert => {
    const cwd = tempApp({}, ['discord']);
    assert.true((await generate(cwd, 'types')).includes('has types to write'));
    assert.false(existsSync(join(cwd, TYPES)));
  });

  test('"stonyx dev" follows the files, and reloads only for them', async assert => {
    const cwd = newApp();
    const dev = startStonyx(['dev', '--workers', '0', '--port', '0'], { cwd });
    const lists = async (name: string, isListed: boolean) => {
      const isDone = () => readFileSync(join(cwd, TYPES), 'utf8').includes(`"${name}"`) === isListed;
      // The bot writes the file without a word.
      for (let tries = 0; tries < 500 && !isDone(); tries++) await sleep(50);
      assert.true(isDone(), `${name}: ${isListed}`);
    };
    try {
      await dev.waitFor(/Listening on/);
      await lists('machine', true);
      writeFiles(cwd, { 'socket-handlers/listen.py': 'def client(data, job):\n    pass\n' });
      await lists('listen', true);
      rmSync(join(cwd, 'socket-handlers/machine.ts'));
      await lists('machine', false);
      await dev.waitFor(/Reloaded the socket handlers/);
    } finally {
      await dev.stop();
    }
    assert.false(dev.output.includes('handlers.d.ts'), dev.output);
  });
});
