import { Handler, type Job } from '@stonyx/sockets';

const LAST_QUICK_POWER = 1279;
const LAST_POWER = 4423;

function isPrime(number: number): boolean {
  for (let divisor = 2; divisor ** 2 <= number; divisor++) if (number % divisor === 0) return false;
  return true;
}

/** The Lucas-Lehmer test of 2^power - 1, for an odd prime power. */
function givesPrime(power: number): boolean {
  const candidate = 2n ** BigInt(power) - 1n;
  let term = 4n;
  for (let step = 2; step < power; step++) term = (term * term - 2n) % candidate;
  return term === 0n;
}

export default class Mersenne extends Handler {
  static threads = true;

  // What it yields is shown as it comes, and what it returns follows.
  async *client(_data: undefined, job: Job) {
    let found = 0;
    for (let power = 3; power <= LAST_POWER; power += 2) {
      if (!isPrime(power) || !givesPrime(power)) continue;
      found++;
      yield `**2^${power} - 1** is ${2n ** BigInt(power) - 1n}\n`;
      if (power !== LAST_QUICK_POWER) continue;
      const answer = await job.ask('The next ones take longer. Keep going?', ['Keep going', 'That will do']);
      if (answer !== 'Keep going') break;
    }
    return `Found ${found}.`;
  }
}

declare module '@stonyx/sockets' {
  interface Handlers {
    mersenne: typeof Mersenne;
  }
}
