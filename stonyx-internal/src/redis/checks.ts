import type { Redis } from 'ioredis';
import { CodedError, type Explanation } from '../errors/coded-error.ts';
import type { Finding } from '../host/extensions.ts';
import type { Logger } from '../log/module-logger.ts';
import { connectRedis, groupOf } from './connection.ts';
import { checkPermissions, type RedisNeeds } from './permissions.ts';
import { explain, findRisks, refusalOf, type ServerInfo } from './problems.ts';
import { ifAllowed, readServerInfo } from './server-info.ts';

/** Both packages may use one Redis, and each warning is given once. */
const warned = new Set<string>();

function asFinding(status: Finding['status'], { problem, fix }: Explanation): Finding {
  return { status, text: problem, fix };
}

/**
 * Is called at boot with a connection from `connectRedis`, which has refused a wrong login, database, version or
 * kind of server. It throws if Redis denies what is needed, and warns of settings that lose data. Later, the same
 * check decides whether a Redis that has refused a command can be used again.
 */
export async function checkRedis(
  redis: Redis,
  { variable, log, ...needs }: RedisNeeds & { variable: string; log: Pick<Logger, 'warn'> },
): Promise<void> {
  const group = groupOf(redis);
  const place = { ...group.place, variable };
  const probe = (plain: Redis): Promise<void> => checkPermissions(plain, place, needs);
  const info = await group.withPlainConnection(async plain => {
    await probe(plain).catch((error: unknown) => {
      // A full Redis needs a process that finishes its work. The first refused command logs it.
      if (refusalOf(error) !== 'full') throw error;
    });
    return readServerInfo(plain);
  });
  group.probe = probe;
  for (const { problem, fix } of findRisks(place, info)) {
    const key = `${info.run_id ?? place.host} ${problem.replace(place.host, '')}`;
    if (!warned.has(key)) log.warn(`${problem} ${fix}`);
    warned.add(key);
  }
}

async function describeDurability(plain: Redis, info: ServerInfo): Promise<Finding[]> {
  const findings: Finding[] = [];
  if (info.maxmemory_policy === 'noeviction') findings.push({ status: 'ok', text: 'Redis evicts no keys.' });
  if (info.maxmemory_policy === undefined || info.aof_enabled === undefined) {
    const fix = 'See that it has "maxmemory-policy noeviction" and "appendonly yes".';
    findings.push({
      status: 'info',
      text: 'Redis does not tell its eviction policy or its persistence.',
      fix,
    });
  }
  if (info.aof_enabled !== '1') return findings;
  const reply = await ifAllowed(plain.config('GET', 'appendfsync'));
  const fsync: unknown = Array.isArray(reply) ? reply[1] : undefined;
  const fix = 'Set "appendfsync always".';
  if (fsync === 'always') findings.push({ status: 'ok', text: 'Redis flushes every write to its disk.' });
  else if (typeof fsync === 'string') {
    const text = `Redis has "appendfsync ${fsync}", so a power cut loses its last writes.`;
    findings.push({ status: 'warning', text, fix });
  } else {
    findings.push({
      status: 'info',
      text: 'Redis has an append-only file, and does not tell how often it flushes it.',
    });
  }
  return findings;
}

/** The checks of the boot as findings for `stonyx doctor`. They leave nothing in Redis. */
export async function diagnoseRedis(url: string, variable: string, needs: RedisNeeds): Promise<Finding[]> {
  const findings: Finding[] = [];
  let redis: Redis | undefined;
  try {
    redis = await connectRedis(url, variable);
    const group = groupOf(redis);
    const { place } = group;
    await group.withPlainConnection(async plain => {
      const info = await readServerInfo(plain);
      const facts = [
        info.redis_version && `version ${info.redis_version}`,
        info.role === 'master' && 'a primary',
        `database ${plain.options.db ?? 0}`,
      ].filter(Boolean);
      findings.push(
        { status: 'ok', text: `${variable} reaches Redis at ${place.host}: ${facts.join(', ')}.` },
        ...findRisks(place, info).map(risk => asFinding('warning', risk)),
        ...(await describeDurability(plain, info)),
        await checkPermissions(plain, place, needs).then(
          (): Finding => ({
            status: 'ok',
            text: 'Redis allows the keys, channels and commands that are needed.',
          }),
          (error: unknown) => asFinding('failure', explain(place, error)),
        ),
      );
    });
  } catch (error) {
    if (!(error instanceof CodedError)) throw error;
    findings.push(asFinding('failure', error));
  } finally {
    redis?.disconnect();
  }
  return findings;
}
