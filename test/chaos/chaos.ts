// The seed fixes the commands and the order of each group's faults. Their timing is up to the machine.
import { setTimeout as delay } from 'node:timers/promises';
import { eventually } from '../support/eventually.ts';
import { chaosApp, readStarts } from './app.ts';
import { Crowd, planCommand } from './crowd.ts';
import { seededDice } from './dice.ts';
import { faultGroups, type FaultGroup } from './faults.ts';
import { judge, tally } from './verdict.ts';
import { startWorld } from './world.ts';

const COMMANDS_PER_SECOND = 200;
/** How far the sender may catch up after a wait. */
const BURST_MS = 100;
const SETTLE_MS = 90_000;
const LONGEST_WAIT_MS = 180_000;

export interface ChaosOptions {
  withRedis: boolean;
  commands: number;
  seed: number;
}

/** Runs a group's faults in turn for as long as commands are sent. */
function startFaults({ faults, runUp }: FaultGroup, crowd: Crowd, { commands, seed }: ChaosOptions) {
  const kinds = Object.keys(faults);
  const share = Math.ceil(commands / kinds.length);
  const ended: string[] = [];
  let failure: unknown;

  async function run() {
    for (;;) {
      const startsAt = crowd.size + Math.min(runUp, Math.floor(share / 2));
      await eventually(() => crowd.size >= Math.min(startsAt, commands), LONGEST_WAIT_MS);
      if (crowd.size === commands && ended.length >= kinds.length) return;
      const kind = kinds[(seed + ended.length) % kinds.length];
      await faults[kind](seededDice(seed, `${kind} ${ended.length}`));
      ended.push(kind);
    }
  }

  const running = run().catch(error => (failure = error));
  const unlessFailed = (isReady: boolean) => (failure ? Promise.reject(failure) : isReady);
  return {
    /** Keeps back a share of the commands for each kind, so that even a short run meets them all. */
    allows: (number: number) =>
      eventually(() => unlessFailed(number < (ended.length + 1) * share), LONGEST_WAIT_MS),
    finished: () => running.then(() => unlessFailed(true)).then(() => ended),
  };
}

export async function runChaos(options: ChaosOptions) {
  const { withRedis, commands, seed } = options;
  const cwd = chaosApp();
  const world = await startWorld(cwd, withRedis);
  try {
    const crowd = new Crowd(world);
    const groups = faultGroups(world).map(group => startFaults(group, crowd, options));
    const roll = seededDice(seed, 'commands');
    for (let number = 0, dueAt = 0; number < commands; number++) {
      for (const group of groups) await group.allows(number);
      await crowd.send(planCommand(number, roll));
      dueAt = Math.max(dueAt, performance.now() - BURST_MS) + 1000 / COMMANDS_PER_SECOND;
      // It waits even when it is behind, because the simulator shares this process.
      await delay(Math.max(0, dueAt - performance.now()));
    }
    const injected = await Promise.all(groups.map(group => group.finished()));

    // An empty reading stands. Each server closes an idle queue in its own time, and until then may write its keys again.
    const isSettled = async () => crowd.isAnswered() && (await world.leftovers()).length === 0;
    const leftovers = await eventually(isSettled, SETTLE_MS).then(
      () => [],
      () => world.leftovers(),
    );
    const verdict = judge(crowd.records(), readStarts(cwd));
    const strays = crowd.strays().map(content => `A message belongs to no command: ${content.slice(0, 200)}`);
    return {
      injected: tally(injected.flat()),
      mishaps: tally(crowd.mishaps),
      ...verdict,
      violations: [...verdict.violations, ...strays],
      leftovers,
      logs: world.logs(),
    };
  } finally {
    await world.stop();
  }
}
