// Output, questions and refusals on one link.
import { Readable } from 'node:stream';
import QUnit from 'qunit';
import { Refusal } from '../src/index.ts';
import { WINDOW_BYTES } from '../src/requests/live/output.ts';
import { MAX_OUTPUT_BYTES } from '../src/requests/live/terms.ts';
import { watchLive } from './jobs/harness.ts';
import { socketsApp, startWorker } from './support/apps.ts';
import { connectMinimalClient } from './support/minimal-client.ts';
import { olderClient } from './support/older-release.ts';
import {
  authKey,
  closeAll,
  deferred,
  failureOf,
  proxyFor,
  startClient,
  startServer,
} from './support/peers.ts';

const { module, test } = QUnit;

/** Returns a function that dispatches a job to a handler that it is given. */
async function startPair(settings = {}) {
  const server = await startServer({}, settings);
  let current;
  const client = await startClient(server, { work: { client: (_data, job) => current(job) } }, settings);
  const dispatch = (handler, options = {}) => {
    current = handler;
    return server.dispatch('work', 0, options);
  };
  return { server, client, dispatch };
}

/** A worker that follows the protocol page, and sends what the test says. */
async function startPlainWorker(server, abilities: string[]) {
  const worker = await connectMinimalClient(`ws://127.0.0.1:${server.port}`, authKey);
  worker.send({ request: 'auth', data: { authKey }, worker: { handlers: ['work'] }, abilities });
  await worker.next();
  return worker;
}

async function* count() {
  yield 'one ';
  yield 'two';
}

module('live jobs on one link', hooks => {
  hooks.afterEach(closeAll);

  test('an async iterable is output, and a generator returns the result', async assert => {
    const { dispatch } = await startPair();
    const seen = watchLive();
    const returning = async function* () {
      yield* count();
      return 3;
    };
    assert.deepEqual([await dispatch(returning, seen.watchers), seen.text], [3, 'one two']);
    assert.equal(await dispatch(async () => Readable.from(['a', 'b'])), 'ab');
    assert.equal(await dispatch(job => void job.write('\udc00 and \ud83d')), '\ufffd and \ufffd');
    const { message } = await failureOf(dispatch(() => Readable.from([Buffer.from('a')])));
    assert.true(/must be text.*setEncoding/.test(message));
  });

  test('a cancel ends a generator', async assert => {
    const { dispatch } = await startPair();
    const [controller, ended] = [new AbortController(), deferred()];
    const endless = async function* () {
      try {
        for (;;) yield 'more '.repeat(100);
      } finally {
        ended.resolve();
      }
    };
    const failure = failureOf(
      dispatch(endless, { signal: controller.signal, onOutput: () => controller.abort() }),
    );
    await ended;
    assert.equal((await failure).code, 'CANCELLED');
  });

  test('small writes are joined, and a writer is never far ahead of its caller', async assert => {
    const { dispatch } = await startPair();
    const seen = watchLive();
    const lead = await dispatch(async job => {
      let most = 0;
      for (let written = 10; written <= 500_000; written += 10) {
        await job.write('0123456789');
        most = Math.max(most, written - seen.text.length);
      }
      return most;
    }, seen.watchers);
    assert.true((lead as number) <= WINDOW_BYTES && seen.pieces < 500 && seen.text.length === 500_000);
  });

  test.each(
    'past the limit the job fails, even if its writer does not await',
    [true, false],
    async (assert, isTaken) => {
      const { dispatch } = await startPair();
      let length = 0;
      const flood = job => {
        for (let index = 0; index < 20; index++) job.write('x'.repeat(2 ** 20)).catch(() => {});
        return 'done';
      };
      const { code } = await failureOf(
        dispatch(flood, isTaken ? { onOutput: text => (length += text.length) } : {}),
      );
      assert.deepEqual([code, length], ['TOO_LARGE', isTaken ? MAX_OUTPUT_BYTES : 0]);
    },
  );

  test.each('output and refusals fit the smallest message limit', [1, 2], async (assert, protocol) => {
    const { dispatch } = await startPair({ maxMessageBytes: 1024, protocol });
    const [seen, text] = [watchLive(), '\0😀'.repeat(3000)];
    const { code, problem } = await failureOf(
      dispatch(async job => {
        await job.write(text);
        throw new Refusal((await failureOf(job.ask('é'.repeat(1000), ['Yes']))).code + text);
      }, seen.watchers),
    );
    assert.deepEqual([code, problem.slice(0, 9), seen.text === text], ['REFUSED', 'TOO_LARGE', true]);
  });

  test('short jobs pass a flood of output on a slow uplink', async assert => {
    const server = await startServer();
    const proxy = await proxyFor(server);
    proxy.throttle('up', 100_000);
    const flood = { client: (_data, job) => job.write('x'.repeat(4_000_000)) };
    await startClient(proxy, { flood, echo: { client: data => data } }, { concurrency: 2 });
    const [controller, started] = [new AbortController(), deferred()];
    const flooding = failureOf(
      server.dispatch('flood', 0, { signal: controller.signal, onOutput: started.resolve }),
    );
    await started;
    const before = proxy.carried.up;
    for (let index = 0; index < 3; index++) await server.dispatch('echo', index);
    assert.true(proxy.carried.up - before < 3 * WINDOW_BYTES);
    controller.abort();
    await flooding;
  });

  test('a question that cannot be shown is refused with the fix', async assert => {
    const { dispatch } = await startPair();
    const many = Array.from({ length: 26 }, (_, index) => `${index}`);
    const cases = [
      [/question/, '', ['A']],
      [/question/, 'x'.repeat(1001), ['A']],
      ...[[], many, ['A', 'A'], ['x'.repeat(81)], [' '], [1], 'A'].map(choices => [/choices/, 'Q', choices]),
      ...[0, Infinity, NaN, '5'].map(timeout => [/timeout/, 'Q', ['A'], { timeout }]),
    ];
    await dispatch(
      async job => {
        for (const [pattern, ...args] of cases) await assert.rejects(job.ask(...args), pattern);
        const open = job.ask('Q', ['A']);
        await assert.rejects(job.ask('Q', ['A']), /another question/);
        await open;
        for (let asked = 1; asked < 100; asked++) await job.ask('Q', ['A']);
        await assert.rejects(job.ask('Q', ['A']), /100 questions/);
      },
      { onAsk: () => 'A' },
    );
    await assert.rejects(dispatch(count, { maxFileBytes: -1 }), /maxFileBytes/);
  });

  test('a plain request has them too, in both directions', async assert => {
    const talk = async function* (job) {
      yield* count();
      throw new Refusal(`${await job.ask('More?', ['Yes'])}`);
    };
    const server = await startServer({ talk: { server: (_data, _client, job) => talk(job) } });
    const client = await startClient(server, { talk: { client: (_data, job) => talk(job) } });
    for (const request of [
      options => client.request('talk', 0, options),
      options => server.request(1, 'talk', 0, options),
    ]) {
      const seen = watchLive();
      const { problem } = await failureOf(request({ onOutput: seen.watchers.onOutput, onAsk: () => 'Yes' }));
      assert.deepEqual([problem, seen.text], ['Yes', 'one two']);
    }
  });

  test('a peer without the ability is sent nothing new, and gets output as the result', async assert => {
    const server = await startServer({ count: { server: count } });
    const older = await olderClient(server);
    await older.logIn();
    assert.deepEqual(await older.ask({ request: 'count' }), { request: 'count', response: 'one two' });

    const worker = await startPlainWorker(server, []);
    const result = server.dispatch('work', 0, { ...watchLive().watchers, maxFileBytes: 1 });
    const request = await worker.next();
    assert.deepEqual(Object.keys(request), ['request', 'call', 'data', 'job']);
    worker.send({ reply: request.call });
    await result;
  });

  test('a worker that follows the protocol page is understood, and a mistake fails only its job', async assert => {
    const server = await startServer();
    const worker = await startPlainWorker(server, ['live']);
    const seen = watchLive();
    const result = server.dispatch('work', 0, { onOutput: seen.watchers.onOutput, onAsk: () => 'B' });
    const { call, live } = await worker.next();
    assert.deepEqual(live, { output: true, ask: true });
    worker.send({ news: call, at: 0, text: 'é' });
    assert.deepEqual(await worker.next(), { heard: call, taken: 2 });
    worker.send({ news: call, at: 0, text: 'éa' });
    assert.deepEqual(await worker.next(), { heard: call, taken: 3 });
    const question = { number: 1, question: 'Which?', choices: ['A', 'B'], timeout: 60_000 };
    worker.send({ news: call, ...question });
    assert.deepEqual(await worker.next(), { heard: call, number: 1, choice: 'B' });
    worker.send({ reply: call, response: 1 });
    assert.deepEqual([await result, seen.text], [1, 'éa']);

    const changes = [{ number: 101 }, { choices: [{}] }, { timeout: 1e9 }, { question: 5 }];
    const mistakes = [{}, { at: 1, text: 'a' }, { at: -1, text: 'a' }, { at: 0, text: 5 }];
    for (const mistake of [...mistakes, ...changes.map(change => ({ ...question, ...change }))]) {
      const failure = failureOf(server.dispatch('work', 0, seen.watchers));
      const { call: news } = await worker.next();
      worker.send({ news, ...mistake });
      assert.deepEqual([(await failure).code, await worker.next()], ['INVALID_DATA', { cancel: news }]);
    }
  });

  test('a handler in a thread writes while it computes, asks, refuses and is cancelled', async assert => {
    const server = await startServer();
    const source = `
      import { Handler, Refusal } from '@stonyx/sockets';
      export default class Heavy extends Handler {
        static threads = true;
        async *client(task, job) {
          if (task === 'flood') for (;;) yield 'x'.repeat(2 ** 20);
          yield 'a\\ud83d';
          yield '\\ude00' + job.maxFileBytes;
          if (task === 'spin') for (;;) if (process.hrtime.bigint() < 0) return;
          if (task === 'ask') throw new Refusal(await job.ask('Which?', ['A', 'B']));
        }
      }`;
    await startWorker(server, socketsApp({ 'socket-handlers/heavy.js': source }));
    assert.equal(await server.dispatch('heavy', 'plain', { maxFileBytes: 5 }), 'a😀5');
    assert.equal((await failureOf(server.dispatch('heavy', 'flood'))).code, 'TOO_LARGE');

    const seen = watchLive();
    const refused = failureOf(server.dispatch('heavy', 'ask', { ...seen.watchers, maxFileBytes: 6 }));
    (await seen.question(0)).answer('B');
    const { code, problem } = await refused;
    assert.deepEqual([code, problem, seen.questions[0].after], ['REFUSED', 'B', 'a😀6']);

    const [spinning, controller] = [watchLive(), new AbortController()];
    const options = { ...spinning.watchers, maxFileBytes: 7, signal: controller.signal };
    const cancelled = failureOf(server.dispatch('heavy', 'spin', options));
    await spinning.reaches('a😀7');
    controller.abort();
    assert.equal((await cancelled).code, 'CANCELLED');
  });
});
