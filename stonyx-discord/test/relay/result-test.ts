import fc from 'fast-check';
import QUnit from 'qunit';
import sinon from 'sinon';
import { translatorOf } from '../../src/core/wording.ts';
import { relayWording } from '../../src/features/relay/wording.ts';
import { ProgressBoard } from '../../src/features/relay/progress-board.ts';
import { BadResult, checkResult } from '../../src/features/relay/result.ts';
import { statusText } from '../../src/features/relay/status.ts';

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

module("a worker's result", () => {
  test('anything at all is either refused or becomes plain text, embeds and bytes', assert => {
    const isSafe = fc.property(anything, result => {
      try {
        const answer = checkResult(result, 100);
        return (
          !answer ||
          (Object.keys(answer).join() === 'content,embeds,files' &&
            answer.files.every(file => Buffer.isBuffer(file.data)))
        );
      } catch (error) {
        return error instanceof BadResult;
      }
    });
    assert.strictEqual(fc.check(isSafe, { seed: 1, numRuns: 3000 }).counterexample, null);
  });

  test.each(
    'a fault is named by its path',
    [
      [{ ok: true }, /result must be text, or an object/],
      [Buffer.from('x'), /result must be an object/],
      [
        { files: [{ name: '../a', data: Buffer.alloc(1) }] },
        /files\[0\]\.name must be a file name with no folder/,
      ],
      [{ files: [{ name: 'a', attachment: 'https://example.com' }] }, /files\[0\]\.data must be a Buffer/],
      [{ files: [{ name: 'a', data: Buffer.alloc(101) }] }, /101 bytes, and the limit is 100/],
      [{ embeds: [{ image: { url: 'file:///a' } }] }, /embeds\[0\]\.image\.url must be an http/],
      [{ embeds: [{ title: 'x'.repeat(257) }] }, /title has 257 characters/],
      [{ embeds: [{ description: 'x'.repeat(4000) }, { description: 'x'.repeat(2001) }] }, /6001 characters/],
    ],
    (assert, [result, expected]) => assert.throws(() => checkResult(result, 100), expected),
  );

  test('limits count characters as Discord does, and what is at a limit passes', assert => {
    const result = {
      embeds: [{ title: '😀'.repeat(256) }],
      files: [{ name: 'a', data: new Uint8Array(100) }],
    };
    assert.equal(checkResult(result, 100)?.files[0].data.length, 100);
  });
});

module('status messages', () => {
  test('any progress value gives a short status', assert => {
    const isShort = fc.property(
      anything,
      progress => statusText({ progress }, translatorOf(relayWording)).length < 200,
    );
    assert.strictEqual(fc.check(isShort, { seed: 1, numRuns: 1000 }).counterexample, null);
    assert.equal(
      statusText({ progress: 0.25 }, translatorOf(relayWording)),
      'Working…\n████░░░░░░░░░░░░ 25%',
    );
  });

  test('edits are spaced for each reply and capped over all, and every job gets its turn', async assert => {
    const clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
    const run = async (buckets: string[]) => {
      const board = new ProgressBoard();
      const edits: number[] = [];
      const views = buckets.map((bucket, index) => ({
        bucket,
        render: () => String(performance.now()),
        show: async () => void edits.push(index),
      }));
      for (const view of views) board.add(view);
      await clock.tickAsync(10_000);
      await Promise.all(views.map(view => board.remove(view)));
      await clock.tickAsync(2000);
      return [edits.length, new Set(edits).size, clock.countTimers()];
    };
    try {
      assert.deepEqual(await run(['one channel', 'one channel']), [7, 2, 0]);
      assert.deepEqual(await run(Array.from({ length: 50 }, (_, index) => String(index))), [94, 50, 0]);
    } finally {
      clock.restore();
    }
  });
});
