import QUnit from 'qunit';
import { createToken } from '../../stonyx-sockets/src/tokens/token.ts';
import { upgradeModule } from './support/release.ts';
import { killProcesses, released, today, type Version } from './support/versions.ts';

const { test } = QUnit;
const files = { 'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';` };
const key = { SOCKET_AUTH_KEY: 'a long key for this pair alone' };

async function meet(server: Version, serverEnv: object, worker: Version, workerEnv: object) {
  const listening = { ...key, ...serverEnv, SOCKET_HOST: '127.0.0.1', SOCKET_PORT: '0' };
  const serving = server.stonyx(['serve'], server.app(files, ['sockets']), listening);
  const [, address] = await serving.waitFor(/Listening on (ws:\S+:\d+)/);
  return worker.stonyx(['worker', '--address', address], worker.app({}, ['sockets']), workerEnv).ended;
}

await upgradeModule('worker tokens', hooks => {
  hooks.afterEach(killProcesses);

  test.each(
    'a worker with a token is told to upgrade a released server',
    ['auto', '1'],
    async (assert, protocol) => {
      const { code, output } = await meet(released, { SOCKET_PROTOCOL: protocol }, today, {
        SOCKET_TOKEN: createToken(),
      });
      assert.deepEqual(
        [code, output.includes('runs a release that has no worker tokens')],
        [1, true],
        output,
      );
    },
  );

  test('a released worker is told, for good, that the shared key is refused', async assert => {
    const { code, output } = await meet(today, { SOCKET_ACCEPT_SHARED_KEY: 'false' }, released, key);
    assert.deepEqual([code, output.includes('needs a SOCKET_TOKEN')], [1, true], output);
  });
});
