import {
  CodedError,
  codeOf,
  describeError,
  importOptional,
  messageOf,
  nameClaims,
  type DoctorChecks,
  type Finding,
} from '@stonyx/internal';
import { diagnoseRedis } from '@stonyx/internal/redis';
import { credentialsOf } from './client/credentials.ts';
import { isWorthRetrying, showAddress } from './client/failures.ts';
import { findProxies } from './client/proxy.ts';
import { ClientSession } from './client/session.ts';
import { partsFromHost, type Parts } from './config/parts.ts';
import { isLeftToTheApp, LEFT_TO_THE_APP, roleOf } from './config/role.ts';
import { addressesOf, DEFAULT_AUTH_KEY, type SocketSettings } from './config/socket-settings.ts';
import { readPem } from './config/tls.ts';
import { authHandlerMissing } from './handlers/auth-handler.ts';
import { loadSources, type HandlerSource } from './handlers/sources.ts';
import type { Side } from './handlers/types.ts';
import { NoticeSender } from './notices/sender.ts';
import { AUTH } from './protocol/login.ts';
import { findPythonHandlers } from './python/discover.ts';
import { createHttpServer } from './server/listener.ts';
import { checkOwnToken, checkTokenList } from './tokens/doctor.ts';

const MIN_KEY_LENGTH = 22;
const MIN_DISTINCT_CHARACTERS = 10;
const PROBE_TIMEOUT_MS = 5000;
const MAKE_KEY = `Set SOCKET_AUTH_KEY at both ends to the output of: node -p "crypto.randomBytes(32).toString('base64url')"`;

function findingOf(error: unknown, status: Finding['status'] = 'failure'): Finding {
  return error instanceof CodedError && !error.cause
    ? { status, text: error.problem, fix: error.fix }
    : { status, text: describeError(error) };
}

function namesOn(side: Side, sources: HandlerSource[]): string[] {
  return sources.filter(({ instance }) => typeof instance[side] === 'function').map(({ name }) => name);
}

async function checkHandlers(parts: Parts): Promise<Finding[]> {
  const { handlerDir, role, address, acceptSharedKey } = parts.settings;
  const findings: Finding[] = [];
  const warn = (text: string): void => void findings.push({ status: 'warning', text });
  const sources = await loadSources({ ...parts, log: { ...parts.log, warn } });
  const onServer = namesOn('server', sources);
  const inPython = findPythonHandlers(handlerDir, warn);
  const claim = nameClaims('socket handler');
  for (const { name, shownPath } of inPython) claim(name, shownPath);
  const onClient = namesOn('client', sources);

  const list = (names: string[]): string => names.join(', ') || 'none';
  // Nothing has loaded the Python files, so they get findings of their own.
  const which = inPython.length > 0 ? 'JavaScript and TypeScript handlers' : 'handlers';
  const text = `The ${which} in ${handlerDir} load. Server: ${list(onServer)}. Workers: ${list(onClient)}.`;
  if (sources.length > 0) findings.push({ status: 'ok', text });
  else if (inPython.length === 0) findings.push({ status: 'info', text: `${handlerDir} has no handlers.` });
  if (!onServer.includes(AUTH) && role !== 'client' && acceptSharedKey) {
    const mustServe =
      role === 'server' || (role === undefined && onServer.length > 0 && address === undefined);
    findings.push(findingOf(authHandlerMissing(handlerDir), mustServe ? 'failure' : 'info'));
  }
  if (inPython.length === 0) return findings;
  const { checkPython } = await import('./python/doctor.ts');
  return [...findings, ...(await checkPython(inPython, parts.settings))];
}

function isWeak(key: string): boolean {
  return key.length < MIN_KEY_LENGTH || new Set(key).size < MIN_DISTINCT_CHARACTERS;
}

function* checkSecurity({
  acceptSharedKey,
  authKey,
  previousAuthKeys,
  encryption,
  protocol,
}: SocketSettings): Iterable<Finding> {
  if (authKey === DEFAULT_AUTH_KEY) {
    yield {
      status: 'warning',
      text: `The auth key is the default one, so ${acceptSharedKey ? 'only this machine can connect' : 'it does not protect stored jobs'}.`,
      fix: MAKE_KEY,
    };
  } else if (isWeak(authKey)) {
    const text = 'The auth key is short or repetitive. Anyone who records one login can guess at it offline.';
    yield { status: 'warning', text, fix: MAKE_KEY };
  } else yield { status: 'ok', text: 'The auth key is long and varied.' };

  if (previousAuthKeys.length > 0) {
    yield {
      status: previousAuthKeys.some(isWeak) ? 'warning' : 'info',
      text: `The server also accepts earlier keys${previousAuthKeys.some(isWeak) ? ', and one is weak' : ''}.`,
      fix: 'Remove SOCKET_PREVIOUS_AUTH_KEYS once every worker has the current key.',
    };
  }
  if (!acceptSharedKey) {
    yield { status: 'ok', text: 'The server admits only workers with a token.' };
  } else if (!encryption) {
    const text =
      'Encryption is off, so the key and all data are readable on the network unless it is wss://.';
    yield { status: 'warning', text, fix: 'Remove SOCKET_ENCRYPTION at both ends.' };
  } else if (protocol !== '2') {
    const text = 'Protocol 1 is allowed, and it has no protection against replay.';
    yield { status: 'info', text, fix: 'Set SOCKET_PROTOCOL=2 unless a peer runs an older release.' };
  }
}

function checkCertificate(settings: SocketSettings): Finding[] {
  if (!settings.tlsCert) return [];
  createHttpServer(settings);
  return [{ status: 'ok', text: 'The TLS certificate and its key match.' }];
}

/** Logs in without announcing a worker, so that it is never given a job. */
async function probe(address: string, { settings, log }: Parts, servesItself: boolean): Promise<Finding> {
  const session = new ClientSession(address, {
    notices: new NoticeSender(),
    settings: { ...settings, loginTimeout: Math.min(settings.loginTimeout, PROBE_TIMEOUT_MS) },
    log,
    ...(await credentialsOf(settings)),
    ca: readPem(settings, 'tlsCa'),
    tunnelFor: await findProxies([address], log),
    worker: {
      invoke: () => undefined,
      introduce: () => ({}),
      reviewLogin: () => Promise.resolve(),
      linked() {},
      unlinked() {},
      receiveNotice: () => false,
    },
  });
  try {
    await session.loggedIn;
    const { granted } = session;
    const grant = granted ? ` as ${granted.name}, which may run: ${granted.handlers.join(', ')}` : '';
    return { status: 'ok', text: `${showAddress(address)} is reachable, and accepts the login${grant}.` };
  } catch (error) {
    const isOwnServer = settings.role !== 'client' && settings.address === undefined;
    if (!isOwnServer || !isWorthRetrying(error)) return findingOf(error);
    if (!/ECONNREFUSED/.test(messageOf(error))) return findingOf(error, 'warning');
    const fix = servesItself ? '"stonyx serve" starts it.' : undefined;
    return { status: 'info', text: `No server is running at ${address} yet.`, fix };
  } finally {
    session.close();
  }
}

function checkServers(parts: Parts, servesItself: boolean): Promise<Finding[]> {
  const { address, port, acceptSharedKey, token } = parts.settings;
  // Such a server has nothing with which to log in to itself.
  if (!acceptSharedKey && !token) return Promise.resolve([]);
  const addresses = address === undefined && port === 0 ? [] : addressesOf(parts.settings);
  return Promise.all(addresses.map(each => probe(each, parts, servesItself)));
}

function isWorker({ role, address }: SocketSettings, servesItself: boolean): boolean {
  return role === 'client' || (address !== undefined && !servesItself);
}

/** `checkJobsRedis` reports a Redis that cannot be reached. */
function unlessRedisIsAway(error: unknown): Finding[] {
  return ['REDIS_UNAVAILABLE', 'PACKAGE_MISSING'].includes(String(codeOf(error))) ? [] : [findingOf(error)];
}

async function checkJobsRedis(settings: SocketSettings, servesItself: boolean): Promise<Finding[]> {
  const { redisUrl, redisPrefix } = settings;
  // Workers never talk to Redis.
  if (!redisUrl || isWorker(settings, servesItself)) return [];
  const variable = 'SOCKET_REDIS_URL';
  const packages = await importOptional(() => import('bullmq'), { name: 'bullmq', neededBy: variable }).then(
    (): Finding[] => [],
    (error: unknown) => [findingOf(error)],
  );
  const prefix = [2, 1].map(layout => `${redisPrefix}:sockets:${layout}:`);
  return [...packages, ...(await diagnoseRedis(redisUrl, variable, { prefix }))];
}

const checks: DoctorChecks = async function* () {
  const parts = await partsFromHost();
  const { default: config } = await import('stonyx/config');
  const servesItself = roleOf(parts.settings, config) === 'server';
  const { token } = parts.settings;
  const steps = [
    () => checkHandlers(parts),
    (): Finding[] =>
      isLeftToTheApp(parts.settings, config) ? [{ status: 'warning', ...LEFT_TO_THE_APP }] : [],
    () => (token ? checkOwnToken(token, parts.settings) : checkSecurity(parts.settings)),
    () => checkCertificate(parts.settings),
    () => checkJobsRedis(parts.settings, servesItself),
    () =>
      isWorker(parts.settings, servesItself) ? [] : checkTokenList(parts.settings).catch(unlessRedisIsAway),
    () => checkServers(parts, servesItself),
  ];
  let lastFailure: string | undefined;
  for (const step of steps) {
    try {
      yield* await step();
    } catch (error) {
      // A mistyped token fails both its own check and the login.
      if (messageOf(error) !== lastFailure) yield findingOf(error);
      lastFailure = messageOf(error);
    }
  }
};

export default checks;
