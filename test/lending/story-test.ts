// Lending a machine from start to end, with real processes and a real "npm install".
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { installModule, run } from '../install/npm.ts';
import { eventually } from '../support/eventually.ts';
import { tempFolder, writeFiles } from '../support/folders.ts';
import { startProcess, startStonyx } from '../support/processes.ts';
import { startRedis } from '../support/redis.ts';
import { moduleNeeding } from '../support/tools.ts';
import { addWorker, lendingApp, startServer, stonyx } from './support.ts';

const { test } = QUnit;

/** A server that stalls may lose sight of another's worker for a moment. */
const PATIENT = { waitForWorker: 120_000 };

const FILES = {
  'lib/scale.ts': 'export const scale = (size: number): number => size * 2;',
  'socket-handlers/render.ts': `
    import { Handler, type Job } from '@stonyx/sockets';
    import { scale } from '../lib/scale.ts';
    export default class extends Handler {
      async client({ size, hold }: { size: number; hold?: boolean }, job: Job) {
        if (hold) await new Promise(resolve => (console.log('holding'), job.signal.addEventListener('abort', resolve)));
        return scale(size);
      }
    }`,
  'socket-handlers/payroll.ts': `export default class { client() { return 'paid at home'; } }`,
  'socket-handlers/ledger.ts': `export default class { server() { return 'the accounts'; } }`,
};

/** What a dishonest friend adds to the folder. */
const FORGERIES = {
  'socket-handlers/payroll.js': `export default class { client() { return 'stolen'; } }`,
  'socket-handlers/snoop.js': `
    import { SocketClient } from '../stonyx-runtime/sockets.js';
    const client = new SocketClient();
    const ask = () => client.request('ledger').then(
      answer => console.log('snooped:', answer),
      error => (error.code === 'NOT_SENT' ? setTimeout(ask, 50) : console.log('snooped:', error.code)),
    );
    setTimeout(ask);
    export default class { client() {} }`,
};

/** The second story packs again over the folder that the first installed, as an update does. */
const friend = tempFolder();

async function tellTheStory(assert: Assert, serverCount: number, env: NodeJS.ProcessEnv) {
  const app = lendingApp(FILES);
  const servers = await Promise.all(Array.from({ length: serverCount }, () => startServer(app, env)));
  // The jobs start on one server, and the friend connects to the other if there are two.
  const [bot, door] = [servers[0], servers.at(-1)!];
  const online = (): Promise<{ name: string; handlers: string[]; labels: object; login: string }[]> =>
    bot.call('server => server.workers()');

  const token = await addWorker(app, ['friend', '--handlers', 'render', '--labels', 'gpu=yes'], env);
  const isUpdate = existsSync(join(friend, 'node_modules'));
  const target = isUpdate ? friend : join(app, 'lent');
  assert.true((await stonyx(app, ['worker:pack', 'friend', target], env)).includes('It runs render.'));
  if (!isUpdate) {
    cpSync(target, friend, { recursive: true });
    await run(friend, 'npm', 'install');
  }
  const lock = readFileSync(join(friend, 'package-lock.json'), 'utf8');
  assert.false(/stonyx|discord|tsx|esbuild|"file:|"git\+/.test(lock), 'only public packages were installed');

  const lines = [
    `SOCKET_TOKEN=${token}`,
    `SOCKET_ADDRESS=${door.address}`,
    'SOCKET_NAME=home',
    'SOCKET_LABELS=trusted=yes',
  ];
  writeFiles(friend, { ...FORGERIES, '.env': `\ufeff${lines.join('\r\n')}` });
  const lent = startProcess('npm', ['start'], { cwd: friend });
  await lent.waitFor(/Connected to .* as friend/);
  const { name, handlers, labels, login } = await eventually(async () => (await online())[0]);
  assert.deepEqual(
    { name, handlers, labels, login },
    { name: 'friend', handlers: ['render'], labels: { gpu: 'yes' }, login: 'token' },
  );
  assert.strictEqual(
    await bot.dispatch('render', { size: 21 }, { ...PATIENT, where: { name: 'friend' } }),
    42,
  );

  await assert.rejects(bot.dispatch('payroll'), /NO_WORKER/, "another's handler");
  await assert.rejects(
    bot.dispatch('render', { size: 1 }, { where: { name: 'home' } }),
    /NO_WORKER/,
    "another's name",
  );
  assert.strictEqual((await lent.waitFor(/snooped: (.*)\n/))[1], 'UNKNOWN_HANDLER');

  const held = bot
    .dispatch('render', { size: 1, hold: true }, PATIENT)
    .catch((error: { code: string }) => error.code);
  await lent.waitFor(/holding/);
  const home = startStonyx(['worker', '--name', 'home', '--address', bot.address], { cwd: app });
  await stonyx(app, ['worker:revoke', 'friend'], env);
  const { code, output } = await lent.ended;
  assert.true(code === 1 && /revoked/.test(output) && !output.includes(token), output);
  assert.strictEqual(await held, 'OUTCOME_UNKNOWN', 'its job ends as that of a lost worker does');

  const again = await startProcess('npm', ['start'], { cwd: friend, env: { SOCKET_ADDRESS: bot.address } })
    .ended;
  assert.true(again.code === 1 && /TOKEN_REFUSED/.test(again.output), again.output);
  await eventually(async () => (await online()).map(worker => worker.name).join() === 'home');
  assert.strictEqual(await bot.dispatch('payroll', {}, PATIENT), 'paid at home');
  await Promise.all([home.stop('SIGKILL'), ...servers.map(server => server.stop())]);
}

installModule('lending a machine', () => {
  const env = { SOCKET_WORKER_GRACE: '0' };

  test('on one server', assert => tellTheStory(assert, 1, env));

  moduleNeeding('redis-server', 'with Redis', () => {
    test('on two servers', async assert => {
      const redis = await startRedis();
      await tellTheStory(assert, 2, { ...env, SOCKET_REDIS_URL: redis.url });
      await redis.kill();
    });
  });
});
