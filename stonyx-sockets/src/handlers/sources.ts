import { camelCase, discover, nameClaims, type Logger } from '@stonyx/internal';
import type { Parts } from '../config/parts.ts';
import { SocketError } from '../errors.ts';
import { HEARTBEAT, isCount, isName, MAX_HANDLERS, MAX_NAME_LENGTH } from '../protocol/login.ts';
import { findPythonHandlers, type PythonFile } from '../python/discover.ts';
import { construct, isClass, type HandlerInstance } from './instances.ts';
import { isSchema } from './schema.ts';

export interface HandlerSource {
  name: string;
  /** The handler's file. It is undefined for a class that was passed in directly. */
  path: string | undefined;
  HandlerClass: new () => object;
  instance: HandlerInstance;
}

export interface HandlerCandidate {
  name: string;
  path?: string;
  shownPath: string;
  value: unknown;
}

/** Turns Python files into handler classes. Only a client has one, because Python has no server side. */
export type PythonPresenter = (files: PythonFile[]) => Promise<HandlerCandidate[]>;

async function findCandidates(
  { settings, handlers, log }: Parts,
  presentPython?: PythonPresenter,
): Promise<HandlerCandidate[]> {
  if (handlers) return Object.entries(handlers).map(([name, value]) => ({ name, shownPath: name, value }));
  const files = await discover(settings.handlerDir);
  const scripts = files.map(({ baseName, path, shownPath, exports }) => ({
    name: camelCase(baseName),
    path,
    shownPath,
    value: exports.default,
  }));
  const python = await presentPython?.(findPythonHandlers(settings.handlerDir, text => log.warn(text)));
  return [...scripts, ...(python ?? [])];
}

function toSource(
  { name, path, shownPath, value }: HandlerCandidate,
  log: Logger,
): HandlerSource | undefined {
  const skip = (why: string): undefined => {
    log.warn(`Skipped ${shownPath}: ${why}.`);
  };
  if (!isClass(value))
    return skip('its default export is not a class. If it is a helper, start its name with "_"');
  if (!isName(name))
    return skip(`a handler's name must be one line of at most ${MAX_NAME_LENGTH} characters`);
  if (name === HEARTBEAT) return skip(`the name "${HEARTBEAT}" belongs to the protocol`);

  const instance = construct(value, shownPath);
  if (typeof instance.server !== 'function' && typeof instance.client !== 'function') {
    return skip('its class has neither a server() nor a client() method');
  }
  const schema: unknown = Reflect.get(value, 'schema');
  if (schema !== undefined && !isSchema(schema)) {
    log.warn(`The static schema of ${shownPath} is not a Standard Schema, so its input is not checked.`);
  }
  if (isSchema(instance.schema) && schema === undefined) {
    log.warn(`The schema of ${shownPath} is not static, so its input is not checked. Write "static schema".`);
  }
  const concurrency: unknown = Reflect.get(value, 'concurrency');
  if (concurrency !== undefined && !isCount(concurrency, 1)) {
    log.warn(`The static concurrency of ${shownPath} is ignored. Make it a whole number of at least 1.`);
  }
  return { name, path, HandlerClass: value, instance };
}

/**
 * Loads the handlers for both the server and the client. A handler in `known` keeps its instance if its class
 * has not changed.
 */
export async function loadSources(
  parts: Parts,
  known: readonly HandlerSource[] = [],
  presentPython?: PythonPresenter,
): Promise<HandlerSource[]> {
  const claim = nameClaims('socket handler');
  const sources = (await findCandidates(parts, presentPython)).flatMap(candidate => {
    const unchanged = known.find(
      ({ name, HandlerClass }) => name === candidate.name && HandlerClass === candidate.value,
    );
    const source = unchanged ?? toSource(candidate, parts.log);
    if (source) claim(source.name, candidate.shownPath);
    return source ?? [];
  });
  if (sources.length <= MAX_HANDLERS) return sources;
  throw new SocketError('INVALID_HANDLER', {
    problem: `${parts.settings.handlerDir} has ${sources.length} handlers, and the limit is ${MAX_HANDLERS}.`,
    fix: 'Merge some of them.',
  });
}
