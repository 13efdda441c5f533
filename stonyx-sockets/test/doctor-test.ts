import QUnit from 'qunit';
import { freePort } from '../../test/support/processes.ts';
import { authFile, socketsApp, stonyx } from './support/apps.ts';
import { closeAll, startServer } from './support/peers.ts';

const { module, test } = QUnit;
const strongKey = 'kJ3x_9QpLm2Vw8Zr5TnB7yHc';

async function doctor(files, env = {}) {
  const { code, output } = await stonyx(['doctor'], socketsApp(files), env).ended;
  return {
    code,
    says: (assert: Assert, ...patterns: RegExp[]) =>
      patterns.forEach(pattern => assert.true(pattern.test(output), `${pattern} in\n${output}`)),
  };
}

module('stonyx doctor', hooks => {
  hooks.afterEach(closeAll);

  test('a healthy app passes, and the check never joins the pool', async assert => {
    const server = await startServer({}, { authKey: strongKey });
    server.jobs!.join = () => assert.true(false, 'it joined') as never;
    const files = { ...authFile, 'socket-handlers/draw.js': 'export default class { client() {} }' };
    const { code, says } = await doctor(files, {
      SOCKET_AUTH_KEY: strongKey,
      SOCKET_ADDRESS: `ws://127.0.0.1:${server.port}`,
    });
    says(assert, /ok .*Server: auth\. Workers: draw\./, /ok .*long and varied/, /ok .*accepts the login/);
    assert.strictEqual(code, 0);
  });

  test('a weak key, a wrong key, a skipped file and a missing auth handler are each named', async assert => {
    const { port } = await startServer();
    const env = {
      SOCKET_AUTH_KEY: 'ab'.repeat(20),
      SOCKET_ROLE: 'server',
      SOCKET_ADDRESS: `ws://127.0.0.1:${port}`,
    };
    const { code, says } = await doctor({ 'socket-handlers/notes.js': 'export default 1;' }, env);
    says(
      assert,
      /warn .*short or repetitive/,
      /FAIL .*wrong auth key/,
      /warn .*notes\.js/,
      /FAIL .*no "auth" handler/,
    );
    assert.strictEqual(code, 1);
  });

  test("a server that is down fails a worker's check, and is only a note in the server's own app", async assert => {
    const port = await freePort();
    const own = await doctor(authFile, { SOCKET_PORT: String(port), SOCKET_AUTH_KEY: '' });
    own.says(assert, /note .*No server is running/, /warn .*default one/);
    const worker = await doctor(
      { 'socket-handlers/broken.js': 'export default {' },
      { SOCKET_ADDRESS: `ws://127.0.0.1:${port}` },
    );
    worker.says(assert, /FAIL .*broken\.js could not be loaded/, /FAIL .*ECONNREFUSED/);
    assert.deepEqual([own.code, worker.code], [0, 1]);
  });
});
