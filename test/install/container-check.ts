import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { Simulator } from '@stonyx/simulator';
import { settingsTable } from '../../stonyx-host/src/config/host-settings.ts';
import { patient } from '../end-to-end/support/shop.ts';
import { eventually } from '../support/eventually.ts';
import { freePort } from '../support/processes.ts';
import { startIn, type Image } from './dockerfile.ts';
import { tools } from './shared.ts';

const holds = (folder: string, text: string) => spawnSync('grep', ['-rqF', '-e', text, folder]).status === 0;

/** Checks the image that was built from an app, and runs both services of its compose file on the simulator. */
export async function assertContainersRun(assert: Assert, app: string, image: Image) {
  const key = /^SOCKET_AUTH_KEY=(.+)$/m.exec(readFileSync(join(app, '.env'), 'utf8'))![1]!;
  assert.deepEqual([holds(app, key), holds(image.folder, key)], [true, false], 'the key is not in the image');
  assert.false(existsSync(join(image.folder, 'node_modules/@stonyx/simulator')), 'nor is a dev dependency');

  const { parse } = createRequire(join(await tools(), 'yaml/'))('yaml');
  const { services, volumes } = parse(readFileSync(join(app, 'compose.yaml'), 'utf8'));
  const { USER, VOLUME, EXPOSE, HEALTHCHECK, CMD } = image.facts;
  assert.deepEqual(
    [USER, services.bot.volumes, Object.keys(volumes)],
    ['node', [`data:${VOLUME}`], ['data']],
  );
  assert.deepEqual(
    [services.bot.ports[0].split(':').at(-1), `${services.bot.environment.SOCKET_PORT}`],
    [EXPOSE, EXPOSE],
  );
  assert.strictEqual(services.worker.environment.SOCKET_ADDRESS, `ws://bot:${EXPOSE}`);
  assert.strictEqual(services.worker.env_file, undefined, "the worker does not get the bot's secrets");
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
    started.unshift(
      startIn(image, services.worker.command, { ...Object.fromEntries(variables), SOCKET_ADDRESS: address }),
    );
    await started[0]!.waitFor(/Connected to/);
    await eventually(async () => (await health()) === 0, 120_000);
    const reply = await discord.member('mina').run('/machine').reply('memory free');
    assert.true(reply.content.startsWith('This worker has'), reply.content);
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
