import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { Redis } from 'ioredis';
import { tempFolder } from './folders.ts';
import { freePort, startProcess } from './processes.ts';

/**
 * A Redis of the test's own, on a free loopback port. With `appendOnly` it keeps its data through a kill. `args`
 * are further arguments for the server.
 */
export async function startRedis({ appendOnly = false, args: extraArgs = [] as string[] } = {}) {
  const port = await freePort();
  const persistence = appendOnly ? ['--appendonly', 'yes', '--appendfsync', 'always'] : [];
  const args = [
    '--port',
    String(port),
    '--bind',
    '127.0.0.1',
    '--save',
    '',
    '--dir',
    tempFolder(),
    ...persistence,
    ...extraArgs,
  ];
  let server: ReturnType<typeof startProcess>;
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    port,
    async start() {
      server = startProcess('redis-server', args);
      await server.waitFor(/Ready to accept connections/);
    },
    kill: () => server.stop('SIGKILL'),
    /** Makes it hang, or carry on, with its connections open. */
    freeze: (isFrozen: boolean) => server.child.kill(isFrozen ? 'SIGSTOP' : 'SIGCONT'),
    /** Makes it a replica of a primary that is not there. It keeps its data and its connections. */
    async demote() {
      const closedPort = await freePort();
      await redis.use(client => client.replicaof('127.0.0.1', closedPort));
    },
    async promote() {
      await redis.use(client => client.replicaof('NO', 'ONE'));
    },
    async use<Result>(work: (client: Redis) => Promise<Result>) {
      const client = new Redis(redis.url);
      try {
        return await work(client);
      } finally {
        client.disconnect();
      }
    },
  };
  await redis.start();
  return redis;
}

/** One loopback address in front of several servers, as a managed Redis has. New links go to the port in `target`. */
export async function startRedisAddress(target: number) {
  const clients: Socket[] = [];
  const server = createServer(client => {
    const upstream = connect(address.target, '127.0.0.1');
    clients.push(client);
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      from
        .setNoDelay()
        .on('error', () => {})
        .on('close', () => to.destroy())
        .pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = {
    url: `redis://127.0.0.1:${(server.address() as AddressInfo).port}`,
    target,
    async close() {
      for (const client of clients) client.destroy();
      await new Promise(resolve => server.close(resolve));
    },
  };
  return address;
}
