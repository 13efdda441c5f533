import fc from 'fast-check';
import QUnit from 'qunit';
import sinon from 'sinon';
import { translatorOf } from '../../src/core/wording.ts';
import { relayWording } from '../../src/features/relay/wording.ts';
import { advance } from '../../src/features/relay/relayed-job.ts';
import { checkResult } from '../../src/features/relay/result.ts';
import { explainOmission } from '../../src/features/relay/result-reader.ts';
import { statusText } from '../../src/features/relay/status.ts';
import { StatusPacer } from '../../src/features/relay/status-pacer.ts';
import { parseAnswer, serialiseAnswer } from '../../src/features/relay/stored-answer.ts';
import { embedTextLength } from '../../src/replies/writer/embeds.ts';

const { module, test } = QUnit;
const keys = [
  'content',
  'embeds',
  'files',
  'name',
  'data',
  'title',
  'fields',
  'value',
  'image',
  'url',
  'done',
  'total',
  'label',
  '__proto__',
];
const anything = fc.anything({ key: fc.constantFrom(...keys), withTypedArray: true, maxDepth: 4 });

const t = translatorOf(relayWording);
const faultsOf = result => checkResult(result, 100).omissions.map(explainOmission);

module("a worker's result", () => {
  test('anything at all becomes plain text, embeds and bytes', assert => {
    const isSafe = fc.property(anything, result => {
      const { content, embeds, files } = checkResult(result, 100);
      const links = embeds.flatMap(embed => embed.image?.url ?? []);
      return (
        typeof content === 'string' &&
        files.every(file => Buffer.isBuffer(file.data)) &&
        links.every(url => /^(https?|attachment):/i.test(url))
      );
    });
    assert.strictEqual(fc.check(isSafe, { seed: 1, numRuns: 3000 }).counterexample, null);
  });

  test("embeds of any size fit Discord's limits, and lose no text without saying so", assert => {
    const text = fc
      .tuple(fc.constantFrom('a', 'a ', '😀', 'aaa\n'), fc.constantFrom(0, 1, 256, 300, 1025, 4097, 7000))
      .map(([unit, count]) => unit.repeat(count));
    const embed = fc.record({
      title: text,
      description: text,
      footer: fc.record({ text }),
      fields: fc.array(fc.record({ name: text, value: text }), { maxLength: 27 }),
    });
    const within = (given, limit) => Array.from(given ?? '').length <= limit;
    const letters = given =>
      typeof given === 'object'
        ? Object.values(given).reduce((sum, each) => sum + letters(each), 0)
        : (given?.match?.(/a|😀/gu)?.length ?? 0);
    const fits = fc.property(embed, given => {
      const { embeds, omissions } = checkResult({ embeds: [given] }, 100);
      const isWithinLimits = embeds.every(
        ({ title, description, footer, fields = [] }, at) =>
          embedTextLength(embeds[at]) <= 6000 &&
          within(title, 256) &&
          within(description, 4096) &&
          within(footer?.text, 2048) &&
          fields.length <= 25 &&
          fields.every(({ name, value }) => name && value && within(name, 256) && within(value, 1024)),
      );
      return isWithinLimits && (omissions.length > 0 || letters(embeds) === letters(given));
    });
    assert.strictEqual(fc.check(fits, { seed: 1, numRuns: 150 }).counterexample, null);
  });

  test.each(
    'a fault is named by its path',
    [
      [{ ok: true }, /result must be text, or an object/],
      [Buffer.from('x'), /result must be text, or an object/],
      [{ files: [{ name: 'a', attachment: 'https://example.com' }] }, /files\[0\]\.data must be a Buffer/],
      [{ embeds: [{ image: { url: 'file:///a' } }] }, /embeds\[0\]\.image\.url must be an http/],
      [{ embeds: [{ image: { url: 'attachment://a.png' } }] }, /a\.png must be one of the result's files/],
      [{ embeds: [{ title: 'x'.repeat(257) }] }, /title has 257 characters, and the limit is 256/],
      [
        { embeds: Array.from({ length: 11 }, () => ({ title: 'x' })) },
        /embeds has 11 items, and the limit is 10/,
      ],
      ['x'.repeat(100_001), /content has 100001 characters, and the limit is 100000/],
    ],
    (assert, [result, expected]) =>
      assert.true(expected.test(faultsOf(result).join()), faultsOf(result).join()),
  );

  test('a file name loses its folder, and two files never share a name', assert => {
    const files = ['../a.txt', 'C:\\b\\a.txt', '..'].map(name => ({ name, data: Buffer.alloc(1) }));
    assert.deepEqual(
      checkResult({ files }, 100).files.map(file => file.name),
      ['a.txt', '2_a.txt', 'file'],
    );
  });

  test('files that do not fit in one request together are named', assert => {
    const files = ['a', 'b', 'c'].map(name => ({ name, data: Buffer.alloc(9 * 2 ** 20) }));
    const { files: kept, omissions } = checkResult({ files }, 10 * 2 ** 20);
    assert.deepEqual([kept.map(file => file.name), omissions.map(({ path }) => path)], [['a', 'b'], ['c']]);
  });

  test('limits count characters as Discord does, and what is at a limit passes', assert => {
    assert.deepEqual(
      faultsOf({ embeds: [{ title: '😀'.repeat(256) }], files: [{ name: 'a', data: new Uint8Array(100) }] }),
      [],
    );
  });
});

module("a relayed job's state", () => {
  const job = {
    jobId: 'j',
    name: 'work',
    sourceId: '1',
    showsStatus: true,
    cancellable: true,
    components: [],
    phase: { name: 'accepted' },
  };
  const event = fc.constantFrom(
    { type: 'queued', position: 2 },
    { type: 'started', worker: 'attic', attempt: 1 },
    { type: 'progressed', progress: 0.5 },
    { type: 'heldForWorker', until: 5 },
    { type: 'handedOver' },
    { type: 'takenOver' },
    { type: 'succeeded' },
    { type: 'failed', code: 'TIMEOUT' },
    { type: 'failed', code: 'CANCELLED' },
    { type: 'finished', outcome: { ok: true } },
  );

  test('it never goes back once the job has ended, and its first failure stands', assert => {
    const rank = ({ phase }) => ({ posting: 1, done: 2 })[phase.name] ?? 0;
    const holds = fc.property(fc.array(event), events => {
      let current = job;
      return events.every(each => {
        const [before, after] = [current, (current = advance(current, each))];
        return (
          rank(after) >= rank(before) && (!before.phase.failure || after === before || rank(after) === 2)
        );
      });
    });
    assert.strictEqual(fc.check(holds, { seed: 1, numRuns: 500 }).counterexample, null);
  });

  test('a job that was running when it was handed over is still running once it is taken over', assert => {
    const started = advance(job, { type: 'started', worker: 'attic', attempt: 2 });
    const handedOver = [{ type: 'progressed', progress: 0.5 }, { type: 'handedOver' }].reduce(
      advance,
      started,
    );
    const stored = serialiseAnswer({ job: handedOver, address: {}, reply: { lists: {} } });
    const takenOver = advance(parseAnswer(stored).job, { type: 'takenOver' });
    assert.equal(statusText(takenOver, t), 'Running again on `attic` (attempt 2)…');
  });

  test('it comes back from the store as it was, and a later format is refused', assert => {
    const reply = {
      key: 'k',
      isPrivate: true,
      home: 'direct',
      at: 'direct',
      lists: { direct: { messages: [{ id: '5' }], stale: [], posts: 1 } },
    };
    const answer = {
      job: advance(job, { type: 'failed', code: 'TIMEOUT' }),
      address: { userId: '2', channelId: '3', locale: 'de', serverLocale: 'fr', maxFileBytes: 9 },
      reply,
    };
    const text = serialiseAnswer(answer);
    assert.deepEqual(JSON.parse(JSON.stringify(parseAnswer(text))), answer);
    assert.throws(
      () => parseAnswer(text.replace('"version":2', '"version":3')),
      /format 3, from a later release/,
    );
  });
});

module('status messages', () => {
  test('any progress value gives a short status', assert => {
    const running = progress => statusText({ phase: { name: 'running', attempt: 1, progress } }, t);
    assert.strictEqual(
      fc.check(
        fc.property(anything, progress => running(progress).length < 200),
        { seed: 1, numRuns: 1000 },
      ).counterexample,
      null,
    );
    assert.equal(running(0.25), 'Working…\n████░░░░░░░░░░░░ 25%');
  });

  test('each reply has its own pace, and those that share a limit take turns', async assert => {
    const clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
    const run = async (count: number, channelOf: (index: number) => string | undefined) => {
      const pacer = new StatusPacer();
      const edits = Array(count).fill(0);
      const all = edits.map((_, index) => ({
        channelId: channelOf(index),
        hasNews: true,
        refresh: async () => {
          edits[index]++;
        },
      }));
      for (const status of all) pacer.add(status);
      await clock.tickAsync(10_000);
      for (const status of all) pacer.remove(status);
      await clock.tickAsync(2000);
      return {
        least: Math.min(...edits),
        total: edits.reduce((sum, each) => sum + each),
        timers: clock.countTimers(),
      };
    };
    try {
      assert.deepEqual(await run(200, () => undefined), { least: 6, total: 1280, timers: 0 });
      assert.deepEqual(await run(1000, () => undefined), { least: 1, total: 1880, timers: 0 });
      assert.deepEqual(await run(2, () => 'one channel'), { least: 3, total: 7, timers: 0 });
      assert.deepEqual(await run(100, String), { least: 1, total: 188, timers: 0 });
    } finally {
      clock.restore();
    }
  });
});
