import { Simulator } from '@stonyx/simulator';
import { freePort } from '../../support/processes.ts';
import type { Files, Version } from './versions.ts';

export type Deployment = Awaited<ReturnType<typeof startDeployment>>;

/** One simulator, one port and one set of variables, on which a bot of either version can be started. */
export async function startDeployment(files: Files, env: object = {}, simulator: object = {}) {
  // The long deadline is for loaded machines. Other tests check that the bot answers in time.
  const discord = await Simulator.start({ waitTimeout: 60_000, responseDeadline: 30_000, ...simulator });
  const shared = {
    DISCORD_API_URL: discord.apiUrl,
    SOCKET_AUTH_KEY: 'a long key for this deployment alone',
    SOCKET_HOST: '127.0.0.1',
    SOCKET_PORT: await freePort(),
  };
  // An entry file starts after the modules, so its line says that the bot is up.
  const entry = { 'app.js': `export default class { constructor() { console.log('The app is up.'); } }` };

  return {
    discord,
    async startBot(version: Version, botEnv = {}) {
      const cwd = version.app({ ...files, ...entry });
      const bot = version.stonyx(['serve'], cwd, { ...discord.env, ...shared, ...env, ...botEnv });
      await bot.waitFor(/The app is up/);
      return bot;
    },
    async startWorker(version: Version, workerEnv = {}, port = shared.SOCKET_PORT) {
      const address = `ws://127.0.0.1:${port}`;
      const worker = version.stonyx(['worker', '--address', address], version.app(files), {
        ...shared,
        ...workerEnv,
      });
      await worker.waitFor(/Connected to/);
      return worker;
    },
  };
}
