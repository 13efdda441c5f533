import fc from 'fast-check';
import QUnit from 'qunit';
import { canServe } from '../../src/jobs/matching.ts';
import { PATIENCE_MS, QUIET_MS } from '../../src/jobs/policy/roster.ts';
import { LAST_ATTEMPT_GRACES, OUTAGE_GRACES, OUTAGE_SILENCE_MS } from '../../src/jobs/policy/grace.ts';
import { check, limits, World } from './policy-model.ts';

const { module, test } = QUnit;
type Step = (world: World) => void;

const plain = { attempts: 1, timeout: 600_000, waitForWorker: 0, keep: true };
const terms = fc.record({
  attempts: fc.constantFrom(1, 1, 2, 3),
  name: fc.constantFrom('work', 'work', 'model'),
  timeout: fc.constantFrom(3000, 40_000, 600_000),
  attemptTimeout: fc.constantFrom(undefined, undefined, 5000),
  waitForWorker: fc.constantFrom(0, 0, 60_000),
  keep: fc.constantFrom(true, true, false),
  owner: fc.constantFrom(undefined, 'x', 'y'),
  where: fc.constantFrom(undefined, undefined, { name: 'm0' }, { name: 'm2' }),
});
const machine = fc.nat(2);

/** A step prints as its name and arguments, so that a counterexample can be read. */
function step<Args extends unknown[]>(
  weight: number,
  name: string,
  args: { [Key in keyof Args]: fc.Arbitrary<Args[Key]> },
  run: (world: World, ...args: Args) => unknown,
) {
  const toStep = (values): Step =>
    Object.assign(world => void run(world, ...values), {
      [fc.toStringMethod]: () => `${name}${JSON.stringify(values)}`,
    });
  return { weight, arbitrary: fc.tuple(...args).map(toStep) };
}

const steps = fc.oneof(
  step(8, 'dispatch', [terms], (world, options) => world.dispatch(options)),
  step(6, 'connect', [machine], (world, index) => world.connect(world.machines[index])),
  step(6, 'finish', [machine, fc.nat(1)], (world, index, pick) => world.finish(world.machines[index], pick)),
  step(5, 'advance', [fc.constantFrom(100, 300, 1500, 6000, 35_000)], (world, ms) => world.advance(ms)),
  step(3, 'drop', [machine, fc.boolean()], (world, index, isTold) =>
    world.drop(world.machines[index], isTold),
  ),
  step(
    2,
    'sleep',
    [machine, fc.boolean()],
    (world, index, isAsleep) => (world.machines[index].isAsleep = isAsleep),
  ),
  step(1, 'cancel', [fc.nat(5)], (world, back) =>
    world.jobs.slice(-1 - back, world.jobs.length - back).map(job => world.cancel(job)),
  ),
  step(1, 'crash', [machine], (world, index) => world.crash(world.machines[index])),
  step(1, 'heartbeat', [], world => world.heartbeat()),
  step(1, 'restart', [fc.constantFrom(0, 20_000)], (world, ms) => world.restartServer(ms)),
);

function checkState(world: World) {
  const open = world.jobs.filter(tracked => !tracked.ending);
  check(
    world.scheduler.counts().inFlight === open.length,
    'the jobs in flight are those that have not ended',
  );
  for (const owner of ['x', 'y']) {
    check(
      open.filter(tracked => tracked.terms.owner === owner).length <= limits.maxJobsPerOwner,
      'owners keep to their limit',
    );
  }
  const workers = world.scheduler.roster.all();
  check(new Set(workers.map(worker => worker.instance)).size === workers.length, 'a worker is listed once');
  const isAsking = workers.some(worker => worker.silentAt < Infinity);
  for (const { job, terms, acceptedAt } of open) {
    check(world.now <= acceptedAt + terms.waitForWorker + terms.timeout, 'a job ends by its deadline');
    const hasFreeWorker = workers.some(worker => worker.loadFor(terms.name) < 1 && canServe(worker, terms));
    check(!job.queue || !hasFreeWorker || isAsking, 'no job waits while a worker is free for it');
  }
}

function runAll(world: World, all: Step[]) {
  for (const each of all) {
    each(world);
    world.settle();
    world.advance(0);
    checkState(world);
  }
}

module('the policy for jobs, on a fake clock', () => {
  test('it keeps its promises through any run of jobs, drops, sleeps, crashes and restarts', assert => {
    const endings = new Set<string>();
    const keepsPromises = fc.property(fc.array(steps, { maxLength: 120, size: 'max' }), all => {
      const world = new World();
      runAll(world, [...all, each => each.advance(700_000)]);
      check(
        Object.values(world.scheduler.counts()).every(count => count === 0),
        'nothing is left behind',
      );
      for (const { ending } of world.jobs) endings.add(ending!);
    });
    fc.assert(keepsPromises, { seed: 1, numRuns: 1500, includeErrorInReport: true });
    // The runs are worth little unless they reach every kind of ending.
    assert.deepEqual([...endings].sort(), [
      'CANCELLED',
      'NO_WORKER',
      'OUTCOME_UNKNOWN',
      'QUEUE_FULL',
      'TIMEOUT',
      'TOO_MANY_JOBS',
      'died with the server',
      'result',
    ]);
  });

  function startOne(options = {}) {
    const world = new World();
    const [first] = world.machines;
    runAll(world, [() => world.connect(first), () => world.dispatch({ ...plain, ...options })]);
    return { world, first, tracked: world.jobs[0] };
  }

  test('a job on its last attempt waits longer for its worker than one that can run elsewhere', assert => {
    for (const [attempts, graces] of [
      [1, LAST_ATTEMPT_GRACES],
      [2, 1],
    ]) {
      const { world, first, tracked } = startOne({ attempts });
      runAll(world, [() => world.drop(first, true), () => world.advance(graces * limits.workerGrace - 1)]);
      assert.ok(tracked.job.holder);
      world.advance(1);
      assert.notOk(tracked.job.holder);
    }
  });

  /** The link falls silent, and the server's heartbeat finds that out. */
  function startOutage(options = {}, meanwhile: Step = () => {}) {
    const { world, first, tracked } = startOne(options);
    runAll(world, [
      () => world.drop(first, false),
      () => world.advance(OUTAGE_SILENCE_MS),
      meanwhile,
      () => world.heartbeat(),
    ]);
    return { world, first, tracked };
  }

  function timeToEnd(world: World) {
    const from = world.now;
    while (!world.jobs[0].ending) world.advance(1000);
    return [world.jobs[0].ending, world.now - from];
  }

  const namesake = (world: World, index: number) =>
    world.connect(Object.assign(world.machines[index], { name: 'm0' }));

  test('a job on its last attempt outlasts the reboot of a router, with or without its server', assert => {
    for (const isServerRestarted of [false, true]) {
      const { world, first, tracked } = startOutage();
      if (isServerRestarted) world.restartServer(1000);
      runAll(world, [() => world.advance(110_000), () => world.connect(first), () => world.finish(first, 0)]);
      assert.deepEqual([tracked.ending, tracked.starts], ['result', 1]);
    }
  });

  test('the wait in an outage has an end, which is never past the timeout', assert => {
    assert.deepEqual(timeToEnd(startOutage().world), ['OUTCOME_UNKNOWN', OUTAGE_GRACES * limits.workerGrace]);
    assert.deepEqual(timeToEnd(startOutage({ timeout: 60_000 }).world), [
      'OUTCOME_UNKNOWN',
      60_000 - OUTAGE_SILENCE_MS,
    ]);
  });

  test('a new process under the same name cuts the wait short, unless the name is shared', assert => {
    const { world } = startOutage();
    runAll(world, [() => world.advance(30_000), () => namesake(world, 1)]);
    assert.deepEqual(timeToEnd(world), ['OUTCOME_UNKNOWN', limits.workerGrace]);

    const early = startOutage({}, each => namesake(each, 1));
    assert.deepEqual(timeToEnd(early.world), ['OUTCOME_UNKNOWN', LAST_ATTEMPT_GRACES * limits.workerGrace]);

    const shared = startOutage({}, each => [1, 2].map(index => namesake(each, index)));
    assert.deepEqual(timeToEnd(shared.world), ['OUTCOME_UNKNOWN', OUTAGE_GRACES * limits.workerGrace]);
  });

  test('a retry waits for a worker for what is left of waitForWorker, with a fresh timeout', assert => {
    const options = { attempts: 2, timeout: 20_000, waitForWorker: 100_000 };
    const { world, first, tracked } = startOne(options);
    runAll(world, [
      () => world.crash(first),
      () => world.advance(50_000),
      () => world.restartServer(1000),
      () => world.advance(40_000),
      () => world.connect(first),
      () => world.advance(19_000),
      () => world.finish(first, 0),
    ]);
    assert.deepEqual([tracked.ending, tracked.starts], ['result', 2]);

    const abandoned = startOne(options);
    runAll(abandoned.world, [each => each.crash(abandoned.first)]);
    assert.deepEqual(timeToEnd(abandoned.world), ['OUTCOME_UNKNOWN', 100_000]);
  });

  test('a grace that ran out while the server was stopped is given again', assert => {
    const { world, first, tracked } = startOne();
    runAll(world, [() => world.drop(first, true)]);
    world.now += 120_000;
    world.scheduler.wake(world.now);
    runAll(world, [() => world.advance(4000), () => world.connect(first), () => world.finish(first, 0)]);
    assert.equal(tracked.ending, 'result');
  });

  test('a job whose timeout passed while no server ran is not called too slow', assert => {
    const { world, first, tracked } = startOne({ timeout: 8000 });
    runAll(world, [() => world.restartServer(16_000), () => world.connect(first)]);
    assert.equal(tracked.ending, 'OUTCOME_UNKNOWN');
  });

  test('a job with waitForWorker waits for a machine that sleeps with its link open', assert => {
    for (const [sleepMs, ending] of [
      [30_000, 'result'],
      [70_000, 'NO_WORKER'],
    ] as const) {
      const world = new World();
      const [laptop] = world.machines;
      runAll(world, [() => world.connect(laptop)]);
      laptop.isAsleep = true;
      runAll(world, [
        () => world.advance(QUIET_MS + 1),
        () => world.dispatch({ ...plain, timeout: 5000, waitForWorker: 60_000 }),
        () => world.advance(sleepMs),
        () => (laptop.isAsleep = false),
        () => world.advance(4000),
        () => world.finish(laptop, 0),
      ]);
      assert.equal(world.jobs[0].ending, ending);
    }
  });

  test('a job waits briefly for the least busy worker to answer, and then goes to a busier one', assert => {
    const world = new World();
    const [idle, busy] = world.machines;
    runAll(world, [() => world.connect(busy), () => world.dispatch(plain), () => world.connect(idle)]);
    idle.isAsleep = true;
    runAll(world, [
      () => world.advance(QUIET_MS + 1),
      () => world.dispatch(plain),
      () => world.advance(PATIENCE_MS - 1),
    ]);
    assert.equal(world.jobs[1].starts, 0);
    world.advance(1);
    assert.deepEqual([world.jobs[1].starts, world.jobs[1].job.holder?.name], [1, busy.name]);
  });
});
