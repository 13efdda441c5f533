// What output, questions and refusals promise on every store.
import { randomUUID } from 'node:crypto';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { Refusal } from '../../src/index.ts';
import { failureOf, hurry, nextCall, whenAborted } from '../support/peers.ts';
import { watchLive, type StartSystem } from './harness.ts';

const test = (name: string, run: (assert: Assert) => Promise<void>) => QUnit.test(`live: ${name}`, run);
const keep = true;

export function declareLiveContract(start: StartSystem) {
  test('output comes in order, before a question and before the result', async assert => {
    const { front, addWorker, run, idle } = await start();
    await addWorker('a');
    const seen = watchLive();
    const result = front.dispatch('work', 0, { ...seen.watchers, maxFileBytes: 1234 });
    const { job, finish } = await run(0);
    await job.write('One');
    await seen.reaches('One');
    for (const piece of [' \ud83d', '\ude00', ' two']) void job.write(piece);
    const answer = job.ask('More?', ['Yes', 'No']);
    const asked = await seen.question(0);
    assert.deepEqual([asked.question, asked.choices, asked.after], ['More?', ['Yes', 'No'], 'One 😀 two']);
    asked.answer('No');
    assert.deepEqual([await answer, asked.signal.aborted, job.maxFileBytes], ['No', true, 1234]);
    void job.write('é'.repeat(100_000));
    finish('done');
    assert.equal(await result, 'done');
    assert.true(seen.text === `One 😀 two${'é'.repeat(100_000)}`);
    await idle();
  });

  test('a handler is not promised a larger file than the link can carry', async assert => {
    const { front, addWorker, run } = await start({ maxMessageBytes: 100_000 });
    await addWorker('a');
    const result = front.dispatch('work', 0, { maxFileBytes: 500_000_000 });
    const { job, finish } = await run(0);
    finish({ files: [{ name: 'a.bin', data: Buffer.alloc(job.maxFileBytes) }] });
    assert.equal(((await result) as { files }).files[0].data.length, 87_500);
  });

  test('a caller that takes neither gets the output as the result, and gives no answer', async assert => {
    const { front, addWorker, run } = await start();
    await addWorker('a');
    const result = front.dispatch('work');
    const { job, finish } = await run(0);
    await job.write('a');
    await job.write(`${await job.ask('More?', ['Yes'])}`);
    finish();
    assert.deepEqual([await result, job.maxFileBytes], ['aundefined', 10 * 1024 * 1024]);
  });

  test('a refusal follows the output with its exact text, and is neither logged nor retried', async assert => {
    const { front, addWorker, run, runs } = await start();
    const { client } = await addWorker('a');
    const seen = watchLive();
    const failure = failureOf(front.dispatch('work', 0, { ...seen.watchers, attempts: 3 }));
    const { job, finish } = await run(0);
    const text = `Not a video.\n${'é'.repeat(1500)}`;
    for (const piece of ['a', 'b']) void job.write(piece);
    finish(Promise.reject(new Refusal(text)));
    const { code, problem } = await failure;
    assert.deepEqual([code, problem, seen.text, runs.length], ['REFUSED', text, 'ab', 1]);
    assert.deepEqual(
      client.log.lines.filter(line => /Not a video|failed/.test(line)),
      [],
    );
  });

  test('a dropped link holds the writer back, and loses neither output nor an answer', async assert => {
    const { front, addWorker, run, idle } = await start({ workerGrace: 10_000 });
    const { client, proxy } = await addWorker('a');
    const seen = watchLive();
    const result = front.dispatch('work', 0, { ...seen.watchers, keep });
    const { job, finish } = await run(0);
    void job.write('Before ');
    const answer = job.ask('More?', ['Yes', 'No']);
    const asked = await seen.question(0);
    const dropped = nextCall(hurry(client), 'onDisconnect');
    proxy.refuse();
    proxy.cut();
    await dropped;
    asked.answer('Yes');
    let hasRoom = false;
    const written = job.write('x'.repeat(200_000)).then(() => (hasRoom = true));
    await proxy.nextConnection();
    assert.false(hasRoom);
    proxy.refuse(false);
    assert.equal(await answer, 'Yes');
    await written;
    finish();
    assert.strictEqual(await result, undefined);
    assert.deepEqual([seen.text === `Before ${'x'.repeat(200_000)}`, seen.questions.length], [true, 1]);
    await idle();
  });

  test('a new attempt is announced, ends the open question and replaces the output', async assert => {
    const { front, addWorker, run } = await start({ workerGrace: 50 });
    const { kill } = await addWorker('a');
    const [id, seen, later] = [randomUUID(), watchLive(), watchLive()];
    const result = front.jobs!.dispatch('work', 0, { ...seen.watchers, id, keep, attempts: 2 });
    const first = await run(0);
    void first.job.write('A long first try');
    first.job.ask('More?', ['Yes']).catch(() => {});
    const asked = await seen.question(0);
    await addWorker('b');
    kill();
    const { job, finish } = await run(1);
    await whenAborted(asked.signal);
    void job.write('Second');
    const answer = job.ask('More?', ['Yes']);
    const again = await seen.question(1);
    assert.notEqual(again.id, asked.id);
    assert.deepEqual(seen.events, ['start 1', 'output 1', 'start 2', 'output 2']);

    const followed = front.jobs!.follow(id, 'work', later.watchers);
    const repeated = await later.question(0);
    assert.deepEqual([repeated.id, repeated.until, later.text], [again.id, again.until, 'Second']);
    repeated.answer('Yes');
    void job.write(`: ${await answer}`);
    finish('done');
    assert.deepEqual([await result, await followed, later.text], ['done', 'done', 'Second: Yes']);
    await front.jobs!.forget(id);
  });

  test('a question ends with no answer after a timeout or a wrong answer, and rejects on a cancel', async assert => {
    const { front, addWorker, run, idle } = await start();
    await addWorker('a');
    const [seen, controller] = [watchLive(), new AbortController()];
    const failure = failureOf(front.dispatch('work', 0, { ...seen.watchers, signal: controller.signal }));
    const { job, finish } = await run(0);
    const wrong = job.ask('Which?', ['A']);
    (await seen.question(0)).answer('B');
    assert.strictEqual(await wrong, undefined);
    await front.log.line(/onAsk failed/);

    const cancelled = failureOf(
      job.ask('Slow?', ['A'], { timeout: 20 }).then(choice => {
        assert.strictEqual(choice, undefined);
        return job.ask('Last?', ['A']);
      }),
    );
    await eventually(() => seen.questions.at(-1)!.question === 'Last?');
    controller.abort();
    assert.deepEqual([(await cancelled).code, (await failure).code], ['CANCELLED', 'CANCELLED']);
    assert.true(seen.questions.every(({ signal }) => signal.aborted));
    assert.equal((await failureOf(job.write('late'))).code, 'CANCELLED');
    finish();
    await idle();
  });
}
