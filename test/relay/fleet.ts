import { Simulator } from '@stonyx/simulator';
import { freePort, startStonyx } from '../support/processes.ts';

type Process = ReturnType<typeof startStonyx>;

/** Several bots, each with one shard and a socket server, and their workers: real processes on one simulator. */
export async function startFleet(cwd: string, { bots = 1, env = {}, simulator = {} }) {
  const discord = await Simulator.start({ shards: bots, ...simulator });
  const guilds = Array.from({ length: bots }, (_, shard) => discord.addGuild(`shard ${shard}`, { shard }));
  const ports = await Promise.all(guilds.map(() => freePort()));
  const shared = {
    SOCKET_AUTH_KEY: 'a long key for this fleet alone',
    DISCORD_API_URL: discord.apiUrl,
    ...env,
  };
  const processes = new Set<Process>();
  const spawn = (args: string[], extra: object) => {
    const child = startStonyx(args, { cwd, env: { ...shared, ...extra } });
    processes.add(child);
    return child;
  };
  const spawnBot = (shard: number, extra = {}) =>
    spawn(['serve'], {
      ...discord.env,
      DISCORD_SHARDS: shard,
      DISCORD_SHARD_COUNT: bots,
      SOCKET_HOST: '127.0.0.1',
      SOCKET_PORT: ports[shard],
      ...extra,
    });
  const spawnWorker = (name: string, toPorts: number[], extra = {}) =>
    spawn(['worker'], {
      SOCKET_NAME: name,
      SOCKET_ADDRESS: toPorts.map(port => `ws://127.0.0.1:${port}`).join(','),
      ...extra,
    });

  return {
    discord,
    guilds,
    ports,
    spawn,
    spawnBot,
    spawnWorker,
    /** The person with this name in the server that the shard handles. */
    member: (name: string, shard = 0, options = {}) =>
      discord.member(name, { guild: guilds[shard], ...options }),
    async startBot(...args: Parameters<typeof spawnBot>) {
      const bot = spawnBot(...args);
      await bot.waitFor(/Listening on/);
      return bot;
    },
    async startWorker(...args: Parameters<typeof spawnWorker>) {
      const worker = spawnWorker(...args);
      await worker.waitFor(/Connected to/);
      return worker;
    },
    async stop() {
      await Promise.all([...processes].map(child => child.stop('SIGKILL')));
      await discord.close();
    },
  };
}
