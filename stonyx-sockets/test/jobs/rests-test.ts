import QUnit from 'qunit';
import { SocketError, type SocketErrorCode } from '../../src/errors.ts';
import { noWorker } from '../../src/jobs/failures.ts';
import { Job, Worker, type Attempt } from '../../src/jobs/policy/model.ts';
import { Scheduler } from '../../src/jobs/policy/scheduler.ts';

const { module, test } = QUnit;
const MINUTE = 60_000;
const GRACE = 10_000;
const ignore = () => {};
const profile = { labels: {}, handlers: ['gif', 'chat'], concurrency: 1 };
const terms = { id: 'job', name: 'gif', attempts: 1, timeout: 60 * MINUTE, waitForWorker: 0, keep: true };

/** The policy on a fake clock. Each worker answers with the code that `answers` has for it, or else succeeds. */
function makeFleet(answers: Record<string, SocketErrorCode | undefined> = {}) {
  const rests: string[] = [];
  const sent: Attempt[] = [];
  const effects = {
    send: attempt => sent.push(attempt),
    withdraw: ignore,
    requeued: ignore,
    waitingForWorker: ignore,
    queued: ignore,
    ended: ignore,
  };
  const scheduler = new Scheduler(
    { maxQueuedJobs: 100, maxJobsPerOwner: 100, workerGrace: GRACE },
    {
      expectedFor: () => 0,
      noWorker,
      workerChanged: ignore,
      handlerStuck: ignore,
      workerRested: ({ worker, handler, restMs }) =>
        rests.push(`${worker.name} ${handler} ${restMs / MINUTE}`),
    },
  );
  let now = 0;
  return {
    scheduler,
    effects,
    rests,
    answers,
    join(name: string, instance = name) {
      const link = { askForSignOfLife: ignore, abandon: ignore, disconnect: ignore };
      const worker = new Worker({ ...profile, name, instance }, link, now);
      // A real clock moves on between these two steps.
      scheduler.join(worker, (now += 0.01));
      return worker;
    },
    pass(ms: number) {
      scheduler.wake((now += ms));
      for (const worker of scheduler.roster.all()) scheduler.heard(worker, now);
    },
    /** Runs jobs one after another, and returns the first letter of each one's worker. */
    run(count: number, changes = {}) {
      return Array.from({ length: count }, () => {
        scheduler.admit(new Job({ ...terms, ...changes }, effects, now), now);
        const attempt = sent.pop()!;
        const code = answers[attempt.worker.name];
        const outcome = code ? { error: new SocketError(code, { problem: code }) } : { value: 1 };
        scheduler.attemptEnded(attempt, outcome, true, now);
        return attempt.worker.name[0];
      }).join('');
    },
  };
}

function withBrokenWorker(code: SocketErrorCode = 'HANDLER_FAILED') {
  const fleet = makeFleet({ broken: code });
  return { ...fleet, broken: fleet.join('broken'), good: fleet.join('good') };
}

module('a worker that keeps failing', () => {
  test('rests after five failures, for twice as long each time, until it succeeds', assert => {
    const { run, pass, rests, answers } = withBrokenWorker();
    assert.equal(run(14), 'bgbgbgbgbggggg');
    for (const minutes of [1, 2, 4, 8, 10]) {
      pass(minutes * MINUTE - 1);
      assert.equal(run(3), 'ggg');
      pass(1);
      assert.equal(run(4).replaceAll('g', ''), 'b', 'one job finds out whether it is mended');
    }
    assert.deepEqual(
      rests,
      [1, 2, 4, 8, 10, 10].map(minutes => `broken gif ${minutes}`),
    );
    answers.broken = undefined;
    pass(10 * MINUTE);
    assert.equal(run(6).replaceAll('g', ''), 'bbb');
  });

  test('still gets the jobs of its other handlers', assert => {
    const { run } = withBrokenWorker();
    run(10);
    assert.equal(run(4, { name: 'chat' }).replaceAll('g', ''), 'bb');
  });

  test.each(
    'does not rest for what is not its fault',
    ['REFUSED', 'INVALID_DATA'] as const,
    (assert, code) => {
      assert.equal(withBrokenWorker(code).run(16), 'bg'.repeat(8));
    },
  );

  test('does not rest while the others fail too', assert => {
    const { run, answers, rests } = withBrokenWorker();
    answers.good = 'HANDLER_FAILED';
    assert.equal(run(16), 'bg'.repeat(8));
    assert.deepEqual(rests, []);
  });

  test('is called back when the worker that stood in leaves', assert => {
    const { run, scheduler, good } = withBrokenWorker();
    run(10);
    scheduler.leave(good, 'closed', 1);
    assert.equal(run(2), 'bb');
  });
});

module('a job whose worker has restarted waits one more grace, not out a whole outage', () => {
  const holder = { name: 'home', instance: 'killed' };
  const peer = (instance: string) => ({
    ...profile,
    name: 'home',
    instance,
    draining: false,
    isSilent: false,
  });

  function restored() {
    const fleet = makeFleet();
    const job = new Job(terms, fleet.effects, 0);
    const progress = { starts: 1, holder, deadline: terms.timeout, attemptDeadline: Infinity, waitUntil: 0 };
    fleet.scheduler.restore(job, progress, 0);
    const endsInOneGrace = () => (fleet.pass(GRACE + 1), job.isOver);
    return { ...fleet, endsInOneGrace };
  }

  test('when the new process comes to this server', assert => {
    const { join, endsInOneGrace } = restored();
    assert.false(endsInOneGrace());
    join('home', 'new');
    assert.true(endsInOneGrace());
  });

  test('when it comes to another server', assert => {
    const { scheduler, endsInOneGrace } = restored();
    scheduler.seeElsewhere([peer('new')], 0);
    assert.true(endsInOneGrace());
  });

  test('when a dead server still listed the old process', assert => {
    const { scheduler, join, endsInOneGrace } = restored();
    scheduler.seeElsewhere([peer('killed')], 0);
    join('home', 'new');
    scheduler.seeElsewhere([], 1);
    assert.true(endsInOneGrace());
  });
});
