import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { parseEnv } from 'node:util';
import { Simulator } from '@stonyx/simulator';
import { settingsTable } from '../../stonyx-host/src/config/host-settings.ts';
import { patient } from '../end-to-end/support/shop.ts';
import { eventually } from '../support/eventually.ts';
import { freePort } from '../support/processes.ts';
import { startIn, type Image } from './dockerfile.ts';
import { tools } from './shared.ts';

const holds = (folder: string, text: string) => spawnSync('grep', ['-rqF', '-e', text, folder]).status === 0;

/** A handler with a variable and a file of its own. The token is in the worker's file by mistake. */
export const WORKER_FILES = {
  '.env.worker': 'MODEL_URL=from-the-file\nDISCORD_TOKEN=copied-by-mistake\n',
  'discord-commands/note.ts': `
    import { defineCommand } from '@stonyx/discord';
    export default defineCommand({ description: 'Note', run: ctx => ctx.relay('note') });`,
  'socket-handlers/note.ts': `
    import { writeFileSync } from 'node:fs';
    import { Handler } from '@stonyx/sockets';
    export default class Note extends Handler {
      client() {
        writeFileSync('data/note.json', JSON.stringify([process.env.MODEL_URL, process.env.DISCORD_TOKEN ?? '']));
        return 'Noted.';
      }
    }`,
};

/** Checks the image that was built from an app, and runs both services of its compose file on the simulator. */
export async function assertContainersRun(assert: Assert, app: string, image: Image) {
  const key = /^SOCKET_AUTH_KEY=(.+)$/m.exec(readFileSync(join(app, '.env'), 'utf8'))![1]!;
  assert.deepEqual([holds(app, key), holds(image.folder, key)], [true, false], 'the key is not in the image');
  assert.false(existsSync(join(image.folder, 'node_modules/@stonyx/simulator')), 'nor is a dev dependency');

  const { parse } = createRequire(join(await tools(), 'yaml/'))('yaml');
  const { services, volumes } = parse(readFileSync(join(app, 'compose.yaml'), 'utf8'));
  const { USER, VOLUME, EXPOSE, HEALTHCHECK, CMD } = image.facts;
  assert.deepEqual(
    [USER, services.bot.volumes, services.worker.volumes, Object.keys(volumes)],
    ['node', [`data:${VOLUME}`], [`worker-data:${VOLUME}`], ['data', 'worker-data']],
  );
  assert.deepEqual(
    [services.bot.ports[0].split(':').at(-1), `${services.bot.environment.SOCKET_PORT}`],
    [EXPOSE, EXPOSE],
  );
  assert.strictEqual(services.worker.environment.SOCKET_ADDRESS, `ws://bot:${EXPOSE}`);
  const { SOCKET_OPERATIONS_HOST: metricsHost, SOCKET_OPERATIONS_PORT: metricsPort } =
    services.bot.environment;
  assert.deepEqual(
    [metricsHost, services.bot.ports[1].replace(/\$\{\w+:-(.*?)\}/g, '$1')],
    ['0.0.0.0', `127.0.0.1:9464:${metricsPort}`],
    "the metrics are published on the machine's loopback",
  );
  assert.deepEqual(
    services.worker.env_file,
    [{ path: '.env.worker', required: false }],
    "the worker does not get the bot's secrets",
  );
  assert.false(existsSync(join(image.folder, '.env.worker')), "the worker's file is not in the image");
  assert.true(readFileSync(join(app, '.gitignore'), 'utf8').includes('\n.env.worker\n'), 'nor in git');
  for (const { stop_grace_period: grace } of [services.bot, services.worker])
    assert.true(Number.parseInt(grace) * 1000 >= settingsTable.shutdownTimeout.default + 10_000, grace);
  if (spawnSync('docker', ['compose', 'version']).status === 0) {
    const { status, stderr } = spawnSync('docker', ['compose', '--profile', 'worker', 'config'], {
      cwd: app,
    });
    assert.strictEqual(status, 0, String(stderr));
  }

  const data = join(image.folder, relative(image.facts.WORKDIR!, VOLUME!));
  assert.deepEqual(readdirSync(data), [], "the app's own data is not in the image");
  const discord = await Simulator.start(patient);
  // With no network of its own, the bot must keep to loopback and to free ports.
  const network = {
    SOCKET_HOST: '127.0.0.1',
    SOCKET_PORT: '0',
    SOCKET_OPERATIONS_PORT: `${await freePort()}`,
  };
  const health = async () =>
    (await startIn(image, JSON.parse(HEALTHCHECK!.split(' CMD ')[1]!), network).ended).code;
  assert.strictEqual(await health(), 1, 'with no bot, the health check fails');
  const started = [startIn(image, JSON.parse(CMD!), { ...discord.env, SOCKET_AUTH_KEY: key, ...network })];
  try {
    const [address] = await started[0]!.waitFor(/ws:\/\/127\.0\.0\.1:\d+/);
    const variables = Object.entries(services.worker.environment).map(([name, value]) => [
      name,
      String(value).replace('${SOCKET_AUTH_KEY}', key),
    ]);
    // As in Compose, "environment" outranks "env_file".
    const fromFile = parseEnv(readFileSync(join(app, services.worker.env_file[0].path), 'utf8'));
    const env = { ...fromFile, ...Object.fromEntries(variables), SOCKET_ADDRESS: address };
    started.unshift(startIn(image, services.worker.command, env));
    await started[0]!.waitFor(/Connected to/);
    await eventually(async () => (await health()) === 0, 120_000);
    const reply = await discord.member('mina').run('/machine').reply('memory free');
    assert.true(reply.content.startsWith('This worker has'), reply.content);
    await discord.member('mina').run('/note').reply('Noted.');
    assert.deepEqual(JSON.parse(readFileSync(join(data, 'note.json'), 'utf8')), ['from-the-file', '']);
    assert.true((await fetch(`http://127.0.0.1:${network.SOCKET_OPERATIONS_PORT}/metrics`)).ok);
    assert.true(readdirSync(join(data, 'relay')).length > 0, "the image's user can write to the volume");
    for (const container of started) {
      const { code, output } = await container.stop('SIGTERM');
      assert.deepEqual([code, /EACCES|permission denied/i.test(output)], [0, false], output);
    }
  } finally {
    await Promise.all(started.map(container => container.stop('SIGKILL')));
    await discord.close();
  }
}
