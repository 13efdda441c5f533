import { once } from 'node:events';
import QUnit from 'qunit';
import { tempFolder } from '../../../test/support/folders.ts';
import { connectMinimalClient, connectWithToken } from '../support/minimal-client.ts';
import { authKey, closeAll, failureOf, startServer } from '../support/peers.ts';
import { tokensOf } from '../tokens/support.ts';

const { module, test } = QUnit;

async function logIn(settings = {}) {
  const server = await startServer(
    { echo: { server: data => data }, hang: { server: () => new Promise(() => {}) } },
    settings,
  );
  const client = await connectMinimalClient(`ws://127.0.0.1:${server.port}`, authKey);
  client.send({
    request: 'auth',
    data: { authKey },
    limits: { maxMessageBytes: 1 << 20, maxRequestsInFlight: 8 },
    offered: ['stonyx.2'],
    worker: { name: 'foreign', labels: { gpu: 'true' }, handlers: ['draw'], concurrency: 1 },
  });
  return { server, client, answer: await client.next() };
}

module('a client that follows the protocol page', hooks => {
  hooks.afterEach(closeAll);

  test('logs in with a token, before which not even a skipAuth handler runs', async assert => {
    const tokenDir = tempFolder();
    const token = await tokensOf({ tokenDir }).add('lent', ['open']);
    const server = await startServer({ open: { skipAuth: true, server: () => 'ran' } }, { tokenDir });
    const url = `ws://127.0.0.1:${server.port}`;
    const client = await connectWithToken(url, token);
    client.send({
      request: 'auth',
      proof: client.proof,
      abilities: ['tracking'],
      instance: 'one',
      worker: {},
    });
    assert.propContains(await client.next(), {
      response: true,
      granted: { name: 'lent', handlers: ['open'] },
    });

    const early = await connectWithToken(url, token);
    early.send({ request: 'open', call: 1 });
    assert.strictEqual((await once(early.socket, 'close'))[0], 4003);
  });

  test('logs in, and makes requests with bytes and long text', async assert => {
    const { client, answer } = await logIn();
    assert.deepEqual(answer, {
      request: 'auth',
      response: true,
      limits: { maxMessageBytes: 33_554_432, maxRequestsInFlight: 4096 },
    });

    const [bytes, text] = [Buffer.alloc(100_000, 'abc'), 'é'.repeat(5000)];
    client.send({ future: 'ignored' });
    client.send(
      { request: 'echo', call: 1, data: [text, null], attachments: [[['data', 1], 'buffer', bytes.length]] },
      bytes,
    );
    const { reply, response } = await client.next();
    assert.true(reply === 1 && response[0] === text && bytes.equals(response[1]));

    client.send({ request: 'heartBeat' });
    assert.deepEqual(await client.next(), { request: 'heartBeat', response: true });
  });

  test('runs jobs: progress, a result, a failure, a cancel, and draining', async assert => {
    const { server, client } = await logIn();
    const steps: unknown[] = [];
    const done = server.dispatch('draw', 5, { where: { gpu: true }, onProgress: step => steps.push(step) });
    const job = await client.next();
    assert.propContains(job, { request: 'draw', data: 5, job: { attempt: 1 } });
    client.send({ progress: job.call, data: 'half' });
    client.send({ reply: job.call, response: 'drawn' });
    assert.deepEqual([await done, steps], ['drawn', ['half']]);

    const failed = failureOf(server.dispatch('draw'));
    client.send({ reply: (await client.next()).call, error: { code: 'NO_WORKER', message: 'no ink' } });
    assert.propContains(await failed, {
      code: 'HANDLER_FAILED',
      message: '"draw" failed on foreign: no ink',
    });

    void failureOf(server.dispatch('draw', null, { timeout: 10 }));
    const { call } = await client.next();
    assert.deepEqual(await client.next(), { cancel: call });
    client.send({ reply: call, response: 'late' });

    client.send({ draining: true });
    assert.deepEqual(await client.next(), { draining: true });
  });

  test('keeps talking across a change of key, with a frame cut into single bytes', async assert => {
    const { client } = await logIn();
    const data = 'x'.repeat(66_000);
    client.send({ request: 'echo', call: 1, data }, undefined, 1);
    assert.true((await client.next()).response === data);
  });

  test('is closed when it passes the stated limit, or uses a call number twice', async assert => {
    const oversize = await logIn({ maxMessageBytes: 1024 });
    oversize.client.send({ request: 'echo', call: 1, data: 'x'.repeat(1024) });
    assert.strictEqual((await once(oversize.client.socket, 'close'))[0], 1009);

    const { client } = await logIn();
    for (const call of [1, 1]) client.send({ request: 'hang', call });
    assert.strictEqual((await once(client.socket, 'close'))[0], 1002);
  });
});
