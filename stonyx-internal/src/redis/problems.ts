// What can be wrong with a Redis, and what to do about it. Nothing here does I/O.
import { StonyxError, type Explanation } from '../errors/coded-error.ts';
import { messageOf } from '../errors/unknown-values.ts';

/** How messages name a Redis. It holds no password. */
export interface Place {
  host: string;
  /** The setting that holds its URL. */
  variable: string;
}

/** The fields of INFO. A Redis that forbids the command has few or none. */
export type ServerInfo = Partial<Record<string, string>>;

// Redis 6.2 puts the code of an error in a script into the middle of the message.
const REFUSALS = {
  replica: /(^|-)(READONLY|MASTERDOWN) /,
  disk: /(^|-)MISCONF /,
  replicas: /(^|-)NOREPLICAS /,
  busy: /^(LOADING|BUSY) /,
  login: /^(NOAUTH|WRONGPASS) /,
  denied: /^NOPERM |The user executing the script can't|ACL failure in script/,
  full: /(^|-)OOM /,
};

export type Refusal = keyof typeof REFUSALS;

/** Tells an error about the state of Redis from one about a single command. */
export function refusalOf(error: unknown): Refusal | undefined {
  if (error instanceof RedisProblem) return error.refusal;
  const message = messageOf(error);
  return (Object.keys(REFUSALS) as Refusal[]).find(refusal => REFUSALS[refusal].test(message));
}

export class RedisProblem extends StonyxError {
  readonly refusal: Refusal | undefined;

  constructor({ host }: Place, state: string, fix: string, refusal?: Refusal) {
    super('REDIS_UNAVAILABLE', { problem: `Redis at ${host} ${state}.`, fix });
    this.refusal = refusal;
  }
}

function refused(place: Place, refusal: Refusal): RedisProblem {
  const { variable } = place;
  const explanations: Record<Refusal, [state: string, fix: string]> = {
    replica: ['is a read-only replica', `Point ${variable} at the primary, or promote this one.`],
    disk: [
      'refuses writes, as it cannot save to its disk',
      "Free or repair that disk. Redis's log says more.",
    ],
    replicas: ['refuses writes, as it has too few replicas', 'Start them, or lower min-replicas-to-write.'],
    busy: ['is loading its data or running a long script', 'Wait until it has finished.'],
    login: ['refuses the login', `Correct the user and password in ${variable}, or enable that user.`],
    denied: ['denies a command', `Widen the ACL of the user in ${variable}. "stonyx doctor" says how.`],
    full: ['is out of memory, and refuses new work', 'Raise maxmemory, or free some.'],
  };
  return new RedisProblem(place, ...explanations[refusal], refusal);
}

/** The result has no cause, since the errors of ioredis hold the commands that were sent. */
export function explain(place: Place, error: unknown): RedisProblem {
  if (error instanceof RedisProblem) return error;
  const refusal = refusalOf(error);
  if (refusal) return refused(place, refusal);
  const fix = `Start it, or correct ${place.variable}.`;
  return new RedisProblem(place, `cannot be used (${messageOf(error)})`, fix);
}

export function missingDatabase(place: Place, name: string, reason: string): RedisProblem {
  const fix = `End ${place.variable} with the number of a database that it has. Earlier releases used /0 instead, so their data is there.`;
  return new RedisProblem(place, `cannot select database ${name} (${reason})`, fix);
}

function isReplica({ role }: ServerInfo): boolean {
  return role === 'slave' || role === 'replica';
}

/** Says why this kind of server cannot be used. What it does not tell is taken to be in order. */
export function findUnfitness(place: Place, info: ServerInfo): RedisProblem | undefined {
  const { redis_version: version = '', redis_mode: mode = info.server_mode } = info;
  if (mode === 'cluster' || mode === 'sentinel') {
    const kind = mode === 'cluster' ? 'part of a Redis Cluster' : 'a Sentinel';
    const fix = `Point ${place.variable} at a single primary.`;
    return new RedisProblem(place, `is ${kind}, which is not supported`, fix);
  }
  if (Number.parseInt(version, 10) < 6) {
    return new RedisProblem(place, `has version ${version}`, 'Upgrade it to 6.2 or later.');
  }
  return isReplica(info) && info.slave_read_only !== '0' ? refused(place, 'replica') : undefined;
}

/** The settings under which Redis works, but can lose data. */
export function findRisks({ host, variable }: Place, info: ServerInfo): Explanation[] {
  const { maxmemory_policy: policy = 'noeviction' } = info;
  return [
    info.redis_version?.startsWith('6.0.') === true && {
      problem: `Redis at ${host} has version ${info.redis_version}, which is older than BullMQ recommends.`,
      fix: 'Upgrade it to 6.2 or later.',
    },
    policy !== 'noeviction' && {
      problem: `Redis at ${host} has the eviction policy ${policy}, so it drops jobs and answers when it is full.`,
      fix: 'Set "maxmemory-policy noeviction".',
    },
    info.aof_enabled === '0' && {
      problem: `Redis at ${host} has no append-only file, so it loses recent jobs and answers in a crash.`,
      fix: 'Set "appendonly yes" and "appendfsync always".',
    },
    isReplica(info) && {
      problem: `Redis at ${host} is a writable replica, so its primary can overwrite jobs and answers.`,
      fix: `Point ${variable} at the primary.`,
    },
  ].filter(risk => risk !== false);
}
