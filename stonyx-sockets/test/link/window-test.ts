import fc from 'fast-check';
import QUnit from 'qunit';
import { SendWindow } from '../../src/link/send-window.ts';

const { module, test } = QUnit;

interface LineState {
  bytesPerMs: number;
  tripMs: number;
}

/**
 * Sends for `durationMs` through a line with an endless buffer, as the outbox does. Returns the share of the
 * line that was used, and the longest wait in its buffer, both after `settleMs`.
 */
function simulate(lineAt: (nowMs: number) => LineState, durationMs: number, settleMs: number) {
  const window = new SendWindow();
  const echoes: { at: number; mark: number }[] = [];
  let [now, freeAt, busyMs, longestWaitMs] = [0, 0, 0, 0];
  const markIfDue = () => {
    if (window.isMarkDue)
      echoes.push({ at: Math.max(now, freeAt) + lineAt(now).tripMs, mark: window.mark(now) });
  };
  while (now < durationMs) {
    window.age(now);
    for (markIfDue(); window.room > 0; markIfDue()) {
      const bytes = Math.min(Math.ceil(window.size / 4), 261_000);
      const startAt = Math.max(now, freeAt);
      freeAt = startAt + bytes / lineAt(startAt).bytesPerMs;
      window.count(bytes);
      if (startAt >= settleMs) busyMs += freeAt - startAt;
      if (now >= settleMs) longestWaitMs = Math.max(longestWaitMs, freeAt - now);
    }
    const echo = echoes.shift()!;
    now = Math.max(now, echo.at);
    window.acknowledge(echo.mark, now);
  }
  return { used: busyMs / (freeAt - settleMs), longestWaitMs };
}

module('the send window', () => {
  test('fills any line from 30 KB/s to 10 MB/s, and keeps its buffer short', assert => {
    const lines = fc.record({
      bytesPerMs: fc.oneof(fc.integer({ min: 30, max: 300 }), fc.integer({ min: 300, max: 10_000 })),
      tripMs: fc.integer({ min: 1, max: 300 }),
    });
    const property = fc.property(lines, line => {
      const { used, longestWaitMs } = simulate(() => line, 90_000, 5000);
      if (used < 0.92 || longestWaitMs > 1200) throw new Error(JSON.stringify({ used, longestWaitMs }));
    });
    assert.strictEqual(fc.assert(property, { seed: 2667, numRuns: 100 }), undefined);
  });

  test('follows a line that slows down, speeds up, or gets a longer round trip', assert => {
    const slow = { bytesPerMs: 100, tripMs: 30 };
    const fast = { bytesPerMs: 2000, tripMs: 30 };
    const far = { bytesPerMs: 2000, tripMs: 500 };
    for (const [before, after] of [
      [fast, slow],
      [slow, fast],
      [fast, far],
      [far, fast],
    ]) {
      const outcome = simulate(now => (now < 20_000 ? before : after), 120_000, 40_000);
      assert.true(
        outcome.used > 0.9 && outcome.longestWaitMs < 1500,
        JSON.stringify([before, after, outcome]),
      );
    }
  });

  test('grows only as far as the line has shown, and starts small again after a quiet spell', assert => {
    const window = new SendWindow();
    const first = window.size;
    for (let now = 0; now < 5; now++) {
      const before = window.size;
      window.age(now);
      window.count(before);
      window.acknowledge(window.mark(now), now + 1);
      assert.true(window.size > before && window.size <= 2 * before + 2);
    }
    window.age(60_000);
    assert.strictEqual(window.room, first);
  });

  test('ignores the echo of a mark that it never sent', assert => {
    const window = new SendWindow();
    window.count(window.size);
    window.acknowledge(window.mark(0) + 1, 1);
    assert.true(window.room <= 0);
  });
});
