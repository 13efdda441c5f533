import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { namesOf } from '../../stonyx-sockets/src/tokens/list.ts';
import { authFile, serve, socketsApp, startWorker, stonyx } from '../../stonyx-sockets/test/support/apps.ts';
import { closeAll, closeLater, failureOf, startServer } from '../../stonyx-sockets/test/support/peers.ts';
import { startTokenWorker, tokensOf } from '../../stonyx-sockets/test/tokens/support.ts';
import { eventually } from '../support/eventually.ts';
import { tempFolder } from '../support/folders.ts';
import { startRedis } from '../support/redis.ts';
import { moduleNeeding } from '../support/tools.ts';

const { module, test } = QUnit;

const draw = { 'socket-handlers/make-gif.js': 'export default class { client() {} }' };
const serverFiles = {
  ...authFile,
  ...draw,
  'socket-handlers/admin.js': `
    console.log('admin.js is loading');
    setInterval(() => {}, 1000);
    export default class { server() {} }`,
};

async function run(command: string, cwd: string, env = {}) {
  const process = stonyx(command.split(' '), cwd, env);
  let stdout = '';
  process.child.stdout.on('data', text => (stdout += text));
  return { ...(await process.ended), stdout };
}

async function states(cwd: string, env = {}) {
  const rows = JSON.parse((await run('worker:list --json', cwd, env)).stdout);
  return rows.map(({ name, login, online, lastSeen }) => [name, login, online, lastSeen !== null]);
}

function says(assert: Assert, { output }: { output: string }, ...patterns: RegExp[]) {
  for (const pattern of patterns) assert.true(pattern.test(output), `${pattern} in\n${output}`);
}

const withToken = (token: string) => ({ SOCKET_TOKEN: token, SOCKET_AUTH_KEY: '' });

module('the commands for worker tokens', hooks => {
  hooks.afterEach(closeAll);

  test('add prints one line, and list tells the truth while the server runs and after it is killed', async assert => {
    const app = socketsApp(serverFiles);
    const server = await serve(app);
    const added = await run('worker:add mina --labels gpu=true', app);
    assert.true(/^SOCKET_TOKEN=stonyx1_[\da-f]{88}\n$/.test(added.stdout), added.stdout);
    says(assert, added, /Added mina, which may run: makeGif\./);
    const misspelt = await run('worker:add spare --handlers make-gif,admin,makegi --force', app);
    says(
      assert,
      misspelt,
      /no handler "makegi"\. The worker needs a file of its own/,
      /may also call the server\(\) method of "admin"/,
    );
    const [again, unknown] = [await run('worker:add Mina', app), await run('worker:revoke mnia', app)];
    says(assert, unknown, /Did you mean "mina"/);
    assert.deepEqual([added.code, misspelt.code, again.code, again.stdout, unknown.code], [0, 0, 1, '', 1]);

    const lent = socketsApp({ ...draw, '.env': added.stdout });
    await startWorker(server, lent, { SOCKET_AUTH_KEY: '' });
    await startWorker(server, socketsApp(draw), {}, ['--name', 'attic']);
    says(
      assert,
      await run('worker:list', app),
      /attic +online +shared key +now +makeGif +-/,
      /mina +online +token +now +makeGif +gpu=true/,
      /spare +offline +token +never/,
    );
    const address = { SOCKET_ADDRESS: `ws://127.0.0.1:${server.port}`, SOCKET_AUTH_KEY: '' };
    says(
      assert,
      await run('doctor', lent, address),
      /ok .*well-formed/,
      /ok .*accepts the login as mina, which may run: makeGif/,
    );

    await server.stop('SIGKILL');
    assert.deepEqual(await states(app), [
      ['attic', 'shared key', null, true],
      ['mina', 'token', null, true],
      ['spare', 'token', null, false],
    ]);
    await serve(app);
    assert.deepEqual(await states(app), [
      ['mina', 'token', 0, true],
      ['spare', 'token', 0, false],
    ]);

    const path = join(app, 'data/workers/tokens.json');
    chmodSync(path, 0o644);
    says(
      assert,
      await run('doctor', app),
      /ok .*tokens\.json can be read, and has 2/,
      /warn .*Other users have access/,
    );
    writeFileSync(path, '{');
    says(assert, await run('doctor', app), /FAIL .*tokens\.json is damaged/);
  });

  test('a revoked worker stops its program and exits with the code for refusals, and a mistyped token never dials', async assert => {
    const tokenDir = tempFolder();
    const tokens = tokensOf({ tokenDir });
    const token = await tokens.add('mina', ['hang']);
    const server = await startServer({}, { tokenDir });
    const app = socketsApp({
      'socket-handlers/hang.js': `
        const script = "fs.writeFileSync('seen', JSON.stringify([process.pid, process.env])); setInterval(() => {}, 1000)";
        export default class {
          client(_data, job) { return job.exec(process.execPath, ['-e', script], { cwd: process.cwd() }); }
        }`,
    });
    const env = {
      ...withToken(` "SOCKET_TOKEN=${token}" `),
      SOCKET_ADDRESS: `ws://127.0.0.1:${server.port}`,
      STONYX_REFUSAL_EXIT_CODE: '78',
    };
    // With a token, "serve" starts a worker too.
    const workers = [stonyx(['worker'], app, env), stonyx(['serve'], app, env)];
    for (const worker of workers) await worker.waitFor(/Connected to .* as mina/);
    const lost = failureOf(server.dispatch('hang', 0, { keep: true }));
    const seen = join(app, 'seen');
    const text = await eventually(() => existsSync(seen) && readFileSync(seen, 'utf8'));
    assert.false(String(text).includes(token));

    await run('worker:revoke mina', app, { SOCKET_TOKEN_DIR: tokenDir });
    for (const { code, output } of await Promise.all(workers.map(worker => worker.ended))) {
      says(assert, { output }, /has revoked this worker's token/);
      assert.deepEqual([code, output.includes(token)], [78, false]);
    }
    assert.strictEqual((await lost).code, 'OUTCOME_UNKNOWN');
    await eventually(() => {
      try {
        return !process.kill(JSON.parse(String(text))[0], 0);
      } catch {
        return true;
      }
    });

    let dials = 0;
    server.wss!.on('connection', () => dials++);
    const mistyped = await run('worker', app, { ...env, SOCKET_TOKEN: token.slice(0, -1) });
    says(assert, mistyped, /SOCKET_TOKEN is cut short/);
    assert.deepEqual([mistyped.code, dials], [78, 0]);
  });
});

moduleNeeding('redis-server', 'the commands for worker tokens, with Redis', hooks => {
  hooks.afterEach(closeAll);

  test("tokens move from the file and survive a new key, and list shows every server's workers", async assert => {
    const redis = await startRedis();
    closeLater(() => redis.kill());
    const app = socketsApp(serverFiles);
    const tokenDir = join(app, 'data/workers');
    const moved = await tokensOf({ tokenDir }).add('moved');
    const old = { redisUrl: redis.url, authKey: 'the key before the change' };
    const added = await tokensOf({ ...old, tokenDir: tempFolder() }).add('added');
    const env = { SOCKET_REDIS_URL: redis.url };
    const waysOut = /another shared key[^]*SOCKET_PREVIOUS_AUTH_KEYS[^]*DEL stonyx:sockets:2:tokens/;
    says(assert, await run('doctor', app, env), waysOut);
    says(assert, await run('worker:move-tokens', app, env), waysOut);
    // Opening the list once leaves a spare key, with which the next command repairs it for the servers.
    const doctor = await run('doctor', app, { ...env, SOCKET_AUTH_KEY: old.authKey });
    says(assert, doctor, /warn .*worker:move-tokens/, /in Redis can be read, and has 1/);
    says(assert, await run('worker:move-tokens', app, env), /has tokens for: added, moved/);
    assert.false(existsSync(join(tokenDir, 'tokens.json')));

    const settings = { redisUrl: redis.url, tokenDir: tempFolder() };
    const servers = [await startServer({}, settings), await startServer({}, settings)];
    const lent = socketsApp(draw);
    await startWorker(servers[0], lent, withToken(moved));
    await startWorker(servers[1], lent, withToken(added));
    for (const server of servers) await eventually(async () => (await server.workers()).length === 2);
    const both = (online: number | null) => ['added', 'moved'].map(name => [name, 'token', online, true]);
    assert.deepEqual(await states(app, env), both(1));
    await Promise.all(servers.map(server => server.close()));
    assert.deepEqual(await states(app, env), both(null));
  });

  test('a name in both lists holds up nobody else, and a command that looks in the wrong place says so', async assert => {
    const redis = await startRedis();
    closeLater(() => redis.kill());
    const app = socketsApp(serverFiles);
    const tokenDir = join(app, 'data/workers');
    const settings = { redisUrl: redis.url, tokenDir };
    const env = { SOCKET_REDIS_URL: redis.url };
    const [mina, pia] = [await tokensOf({ tokenDir }).add('mina'), await tokensOf({ tokenDir }).add('pia')];
    const secondMina = await tokensOf(settings).add('mina');
    const server = await startServer({}, settings);

    const clash = await run('worker:move-tokens', app, env);
    says(assert, clash, /Moved the tokens of: pia\./, /different tokens for: mina\./, /worker:revoke/);
    assert.strictEqual(clash.code, 1);
    for (const token of [pia, secondMina]) await startTokenWorker(server, token);
    assert.strictEqual(namesOf((await tokensOf({ tokenDir }).use(store => store.read()))!.tokens), 'mina');
    await run('worker:revoke mina', app, env);
    says(assert, await run('worker:move-tokens', app, env), /Moved the tokens of: mina\./, /is now/);
    await startTokenWorker(server, mina);
    await server.close();

    for (const command of ['revoke mina', 'grant mina --labels a=b', 'pack mina ../mina', 'add quin', 'list'])
      says(
        assert,
        await run(`worker:${command}`, app),
        /Warning: .*in Redis, but SOCKET_REDIS_URL is not set/,
      );
    await redis.use(client => client.flushall());
    says(
      assert,
      await run('worker:revoke mina', app, env),
      /Warning: The list of tokens in Redis has disappeared/,
    );
  });
});
