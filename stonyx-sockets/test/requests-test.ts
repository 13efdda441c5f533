import { getEventListeners } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import QUnit from 'qunit';
import { z } from 'zod';
import { closeAll, deferred, failureOf, startClient, startServer, whenAborted } from './support/peers.ts';

const { module, test } = QUnit;

const modes = {
  'protocol 2': { protocol: '2' },
  'protocol 1': { protocol: '1' },
  'protocol 1 without encryption': { encryption: false },
};

function nested(depth: number) {
  let value: unknown = 'core';
  for (let level = 0; level < depth; level++) value = level % 2 ? [value] : { value };
  return value;
}

for (const [mode, modeSettings] of Object.entries(modes)) {
  for (const caller of ['client', 'server']) {
    /** Handlers are written once, as functions of the data and the job, and run at the other end. */
    const connect = async (functions, settings = {}, calleeSettings = {}) => {
      const handlers = Object.fromEntries(
        Object.entries<{ (data, job): unknown; schema? }>(functions).map(([name, run]) => [
          name,
          caller === 'client'
            ? { schema: run.schema, server: (data, _client, job) => run(data, job) }
            : { schema: run.schema, client: run },
        ]),
      );
      const settingsOf = side => ({
        ...modeSettings,
        ...settings,
        ...(side === caller ? {} : calleeSettings),
      });
      const server = await startServer(caller === 'client' ? handlers : {}, settingsOf('server'));
      const client = await startClient(server, caller === 'server' ? handlers : {}, settingsOf('client'));
      return caller === 'client'
        ? { request: client.request.bind(client), calleeLog: server.log, callerLog: client.log }
        : { request: server.request.bind(server, 1), calleeLog: client.log, callerLog: server.log };
    };
    const echo = data => data;

    module(`requests from the ${caller}, ${mode}`, hooks => {
      hooks.afterEach(closeAll);

      test('resolve with what the handler returns, falsy values included', async assert => {
        const { request } = await connect({ echo, later: async data => data });
        for (const value of [0, '', false, null, undefined, { text: 'héllo 😀 \ud800' }]) {
          assert.deepEqual([await request('echo', value), await request('later', value)], [value, value]);
        }
      });

      test('bytes keep their type and place, and lookalikes stay data', async assert => {
        const { request } = await connect({ echo });
        const value = {
          files: [{ data: Buffer.alloc(200_000, 'xyz') }, new Uint8Array([1, 2]), Buffer.alloc(0), null],
          text: 'é😀"\n'.repeat(5000),
          attachments: [[['data', 'files', 3], 'buffer', 1]],
          lookalike: { type: 'Buffer', data: [1] },
        };
        const result = await request('echo', value);
        assert.true(isDeepStrictEqual(result, value));
      });

      test('bytes are read when the call is made', async assert => {
        const { request } = await connect({ echo });
        const bytes = Buffer.from('before');
        const answer = request('echo', bytes);
        bytes.fill(0);
        assert.strictEqual(String(await answer), 'before');
      });

      test('answers find their own request, whatever their order', async assert => {
        const gates = Array.from({ length: 200 }, () => deferred());
        const { request } = await connect({ echo, wait: index => gates[index] });
        const answers = gates.map((_gate, index) => request('wait', index));
        await request('echo');
        [...gates.entries()].reverse().forEach(([index, gate]) => gate.resolve(index));
        assert.deepEqual(await Promise.all(answers), [...gates.keys()]);
      });

      test('a handler that throws fails its request alone, whatever it throws', async assert => {
        const { request, calleeLog } = await connect({
          echo,
          sync: () => JSON.parse('{'),
          coded: () => Promise.reject(Object.assign(new Error('line\nbreak'), { code: 'NOT_SENT' })),
          nothing: () => Promise.reject(undefined),
          bigint: () => 1n,
          odd: () => Promise.reject(Object.assign(new Error(), { message: { status: 500 } })),
        });
        for (const name of ['sync', 'coded', 'nothing', 'bigint', 'odd']) {
          const { code, message } = await failureOf(request(name));
          assert.strictEqual(code, 'HANDLER_FAILED');
          assert.true(message.startsWith(`"${name}" failed on `) && !message.includes('\n'), message);
        }
        assert.true((await calleeLog.line(/Handler "sync" failed/)).includes('SyntaxError'));
        assert.strictEqual(await request('echo', 1), 1);
      });

      test('names that every object has are unknown handlers, and a near miss gets a hint', async assert => {
        const { request } = await connect({ echo });
        for (const name of ['constructor', '__proto__', 'toString', 'auth', 'heartBeat', '']) {
          assert.strictEqual((await failureOf(request(name))).code, 'UNKNOWN_HANDLER', name);
        }
        assert.true((await failureOf(request('ecko'))).message.includes('Did you mean "echo"?'));
      });

      test('each times out by its own deadline, and its handler is told', async assert => {
        const stopped = deferred();
        const { request } = await connect({
          hang: (tell, job) => whenAborted(job.signal).then(tell && stopped.resolve),
        });
        const startedAt = performance.now();
        const timed = async (timeout, tell?) => {
          const { code } = await failureOf(request('hang', tell, { timeout }));
          return [code, performance.now() - startedAt >= timeout];
        };
        for (const timeout of [Infinity, 600_000]) void failureOf(request('hang', null, { timeout }));
        assert.deepEqual(
          await Promise.all([timed(200), timed(20, true), timed(100)]),
          Array(3).fill(['TIMEOUT', true]),
        );
        assert.propContains(await stopped, { code: 'CANCELLED' });
      });

      test('a cancel reaches the handler, and leaves no listener on the signal', async assert => {
        const stopped = deferred();
        const { request, calleeLog } = await connect({
          echo,
          async hang(_data, job) {
            job.progress('running');
            stopped.resolve(await whenAborted(job.signal));
            job.signal.throwIfAborted();
          },
        });
        const controller = new AbortController();
        const { signal } = controller;
        await Promise.all(Array.from({ length: 50 }, () => request('echo', 1, { signal })));
        assert.strictEqual(getEventListeners(signal, 'abort').length, 0);

        const error = await failureOf(
          request('hang', null, { signal, onProgress: () => controller.abort('enough') }),
        );
        assert.deepEqual([error.code, error.cause], ['CANCELLED', 'enough']);
        await stopped;
        assert.strictEqual((await failureOf(request('echo', 1, { signal }))).code, 'CANCELLED');
        await request('echo');
        assert.deepEqual(
          calleeLog.lines.filter(line => line.startsWith('error')),
          [],
        );
      });

      test('a preview that is too large costs only itself, and one warning', async assert => {
        const preview = { name: 'a.png', data: 'x'.repeat(200_000) };
        const draw = (_data, job) => [1, 2].forEach(done => job.progress({ done, preview }));
        const { request, calleeLog } = await connect({ draw }, { maxMessageBytes: 100_000 });
        const reports = [];
        await request('draw', null, { onProgress: report => reports.push(report) });
        assert.deepEqual(reports, [{ done: 1 }, { done: 2 }]);
        assert.strictEqual(calleeLog.lines.filter(line => line.includes('left out')).length, 1);
      });

      test('progress is throttled, and its last value comes before the result', async assert => {
        const { request, callerLog } = await connect({
          count(_data, { progress }) {
            for (let done = 1; done <= 10_000; done++) progress(done);
            return 'counted';
          },
        });
        const seen: unknown[] = [];
        const onProgress = done =>
          assert.ok(seen.push(done)) ?? Promise.reject(new Error('a faulty listener'));
        assert.strictEqual(await request('count', null, { onProgress }), 'counted');
        assert.deepEqual([seen[0], seen.at(-1), seen.length < 100], [1, 10_000, true]);
        await callerLog.line(/onProgress failed/);
      });

      test('a schema refuses bad input before the handler runs, and hands on its output', async assert => {
        const ran: unknown[] = [];
        const size = z.object({ size: z.number().max(10).default(4) });
        const { request } = await connect({
          sync: Object.assign(data => ran.push(data), { schema: size }),
          async: Object.assign(data => ran.push(data), { schema: size.refine(async () => true) }),
        });
        for (const name of ['sync', 'async']) {
          const { code, message } = await failureOf(request(name, { size: 11 }));
          assert.deepEqual([code, message.includes('size: ')], ['INVALID_DATA', true], message);
          await request(name, { extra: 1 });
        }
        assert.deepEqual(ran, [{ size: 4 }, { size: 4 }]);
      });

      test('a request or result one byte past the limit fails alone, with its size and the limit', async assert => {
        const limit = 150_000;
        const gate = deferred();
        const text = (extra: number) => '😀'.repeat(36_500) + 'a'.repeat(extra);
        // Only the far end has the low limit, so the caller must have learnt it at login.
        const { request } = await connect(
          { wait: () => gate, take: () => true, give: text },
          {},
          { maxMessageBytes: limit },
        );
        const bystander = request('wait');

        for (const call of [extra => request('take', text(extra)), extra => request('give', extra)]) {
          const [, size] = /is (\d+) bytes/.exec((await failureOf(call(5000))).message)!;
          const atLimit = 5000 - (Number(size) - limit);
          assert.ok(await call(atLimit));
          const { code, message } = await failureOf(call(atLimit + 1));
          assert.strictEqual(code, 'TOO_LARGE');
          assert.true(message.includes(`is ${limit + 1} bytes, and the limit is ${limit}`), message);
        }
        gate.resolve('unharmed');
        assert.strictEqual(await bystander, 'unharmed');
      });

      test('a burst of small requests passes a small limit', async assert => {
        const { request } = await connect({ echo }, { maxMessageBytes: 1024 });
        const texts = Array.from({ length: 100 }, (_item, index) => 'x'.repeat(index * 8));
        assert.deepEqual(await Promise.all(texts.map(text => request('echo', text))), texts);
      });

      test('data that is too deep, circular or not JSON is refused, and the link lives on', async assert => {
        const { request } = await connect({ echo });
        const circle = { twice: [] as unknown[] };
        circle.twice.push(circle, circle);
        assert.strictEqual((await failureOf(request('echo', nested(65)))).code, 'TOO_LARGE');
        assert.strictEqual((await failureOf(request('echo', circle))).code, 'TOO_LARGE');
        assert.strictEqual((await failureOf(request('echo', { n: 1n }))).code, 'INVALID_DATA');
        assert.deepEqual(await request('echo', nested(64)), nested(64));
      });

      test('past the limit of requests in flight, the next is not sent', async assert => {
        const gate = deferred();
        let runs = 0;
        const { request } = await connect(
          { echo, wait: () => ++runs && gate },
          {},
          { maxRequestsInFlight: 2 },
        );
        const controller = new AbortController();
        const waiting = [request('wait'), failureOf(request('wait', null, { signal: controller.signal }))];
        assert.strictEqual((await failureOf(request('wait'))).code, 'NOT_SENT', 'by the caller');
        controller.abort();
        assert.strictEqual(
          (await failureOf(request('wait'))).code,
          'NOT_SENT',
          'by the far end, which still runs two',
        );
        gate.resolve();
        await Promise.all(waiting);
        assert.deepEqual([runs, await request('echo', 1)], [2, 1]);
      });

      test('bad options are refused by name', async assert => {
        const { request } = await connect({ echo });
        for (const options of [
          { timeout: 0 },
          { timeout: NaN },
          { timeout: '5' },
          { signal: new AbortController() },
        ]) {
          const { code, message } = await failureOf(request('echo', 1, options));
          assert.deepEqual([code, message.split(' ')[0]], ['INVALID_ARGUMENT', Object.keys(options)[0]]);
        }
      });
    });
  }
}
