// The jobs that the release leaves in Redis, without a bot. The servers of today run in this process.
import QUnit from 'qunit';
import {
  authKey,
  closeAll,
  closeLater,
  failureOf,
  proxyFor,
  startServer,
} from '../../stonyx-sockets/test/support/peers.ts';
import { startRedisLine } from '../../stonyx-sockets/test/support/redis-line.ts';
import { eventually } from '../support/eventually.ts';
import { tempFolder, writeFiles } from '../support/folders.ts';
import { startRedis } from '../support/redis.ts';
import { upgradeModule } from './support/release.ts';
import { killProcesses, released } from './support/versions.ts';

const { test } = QUnit;
const IDS = ['ended', 'running', 'first', 'second', 'third'];

const files = {
  'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,
  'socket-handlers/work.js': `
    import { existsSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    export default class {
      async client({ id, bytes }) {
        console.log('started', id);
        while (id !== 'ended' && !existsSync(process.env.GATES + '/open')) await setTimeout(20);
        return id + ' ' + bytes.length;
      }
    }`,
  'app.js': `
    import { setTimeout } from 'node:timers/promises';
    import { SocketServer } from '@stonyx/sockets';
    async function dispatchAll() {
      const server = new SocketServer();
      await server.init();
      console.log('port', server.port);
      while ((await server.workers()).length === 0) await setTimeout(20);
      for (const id of ${JSON.stringify(IDS)}) {
        await new Promise(resolve => {
          const watchers = id === 'ended' ? {} : { onStart: resolve, onQueued: resolve };
          const result = server.jobs.dispatch('work', { id, bytes: Buffer.alloc(300_000) }, { id, keep: true, ...watchers });
          result.then(value => resolve(console.log('the old server got', value)), () => {});
        });
      }
      console.log('all dispatched');
    }
    export default class { constructor() { dispatchAll(); } }`,
};

await upgradeModule(
  'jobs that the release left in Redis',
  hooks => {
    let redis;
    hooks.beforeEach(async () => void (redis = await startRedis()));
    hooks.afterEach(async () => {
      await closeAll();
      await killProcesses();
      await redis.kill();
    });

    /** An old server and an old worker, with one job ended, one running and three waiting. */
    async function startOld() {
      const [cwd, gates] = [released.app(files, ['sockets']), tempFolder()];
      const env = {
        SOCKET_AUTH_KEY: authKey,
        SOCKET_HOST: '127.0.0.1',
        SOCKET_PORT: '0',
        SOCKET_DRAIN_TIMEOUT: '0',
        GATES: gates,
      };
      const server = released.stonyx(['serve'], cwd, { ...env, SOCKET_REDIS_URL: redis.url });
      const proxy = await proxyFor({ port: Number((await server.waitFor(/port (\d+)/))[1]) });
      const worker = released.stonyx(['worker'], cwd, {
        ...env,
        SOCKET_ADDRESS: `ws://127.0.0.1:${proxy.port}`,
        SOCKET_CONCURRENCY: '1',
        SOCKET_RECONNECT_MAX_DELAY: '200',
      });
      await server.waitFor(/all dispatched/);
      const starts = () => [...worker.output.matchAll(/started (\w+)/g)].map(([, id]) => id);
      return { server, proxy, starts, open: () => writeFiles(gates, { open: '' }) };
    }

    const oldKeys = (): Promise<string[]> => redis.use(client => client.keys('stonyx:sockets:1:*'));
    const startNew = (redisUrl = redis.url) => startServer({}, { redisUrl, workerGrace: 30_000 });

    async function assertAllAnswered(assert: Assert, server, old) {
      const results = Promise.all(IDS.map(id => server.jobs.follow(id, 'work')));
      old.proxy.target = server.port;
      old.open();
      assert.deepEqual(
        await results,
        IDS.map(id => `${id} 300000`),
      );
      await eventually(async () => (await oldKeys()).length === 0 && old.starts().length >= IDS.length);
      assert.deepEqual(old.starts(), IDS, 'each started once, in its order');
    }

    test('two servers that start at once move each job once', async assert => {
      const old = await startOld();
      await old.server.stop('SIGKILL');
      const [server] = await Promise.all([startNew(), startNew()]);
      await assertAllAnswered(assert, server, old);
    });

    const interruptions = {
      'before a job is added': [/"terms"/, false],
      'after a job is added': [/"terms"/, true],
      'before its delay is lifted': [/\r\nfrozen\r\n\$5\r\nadded\r\n/, true],
      'after its delay is lifted': [/\r\nadded\r\n\$5\r\nmoved\r\n/, false],
    };
    test.each(
      'another server finishes a move that was cut short',
      interruptions,
      async (assert, [pattern, isExecuted]) => {
        const old = await startOld();
        await old.server.stop();
        const line = await startRedisLine(redis.port);
        closeLater(line.close);
        const cut = line.cutAt(pattern, { isExecuted }).then(() => line.setDown(true));
        const [first] = await Promise.all([startNew(line.url), cut]);
        await first.close();
        await assertAllAnswered(assert, await startNew(), old);
      },
    );

    test('beside an old server, a new one says that they share no work, and takes none of its jobs', async assert => {
      const old = await startOld();
      const server = await startNew();
      await server.log.line(/older release uses this Redis, and cannot share jobs/);
      assert.equal((await failureOf(server.dispatch('work', {}))).code, 'NO_WORKER');
      old.open();
      await old.server.waitFor(/the old server got third/);
      await old.server.stop();
      await assertAllAnswered(assert, server, old);
    });
  },
  'redis-server',
);
