import type { StandardSchemaV1 } from '@standard-schema/spec';
import { diagnostics, didYouMean, printable, watchFolders } from '@stonyx/internal';
import type { Parts } from '../config/parts.ts';
import { AUTH, isCount } from '../protocol/login.ts';
import { PYTHON_FILE, type PythonFile } from '../python/discover.ts';
import type { Notifier } from '../python/calls.ts';
import type { PythonHandlers } from '../python/handlers.ts';
import { RequestRejection } from '../requests/rejection.ts';
import { lendClient, type HandlerInstance } from './instances.ts';
import { isSchema } from './schema.ts';
import { loadSources, type HandlerCandidate, type HandlerSource } from './sources.ts';
import type { Side } from './types.ts';

export interface Traits {
  skipAuth: boolean;
  schema: StandardSchemaV1 | undefined;
  /** The file to load in a worker thread, when the handler asks for one. */
  threadFile: string | undefined;
  /** The number of slots that it has to itself, if any. */
  concurrency: number | undefined;
}

export interface HandlerRegistryHooks {
  /**
   * May throw to reject a set of handlers. If it throws during a reload, the previous handlers stay in use.
   */
  check?(names: string[]): void;
  reloaded?(): void;
}

function traitsOf(HandlerClass: unknown, path?: string): Traits {
  const { skipAuth, schema, threads, concurrency } = (HandlerClass ?? {}) as Record<string, unknown>;
  return {
    skipAuth: Boolean(skipAuth),
    schema: isSchema(schema) ? schema : undefined,
    threadFile: threads ? path : undefined,
    concurrency: isCount(concurrency, 1) ? concurrency : undefined,
  };
}

/** Loads and holds the handlers of a server or of a client. */
export class HandlerRegistry {
  /**
   * The handlers, by name. Apps may add to it. It has no prototype, so that "constructor" and "__proto__" are
   * ordinary names.
   */
  byName = Object.create(null) as Record<string, HandlerInstance>;
  /** It is made when a client finds its first Python handler. */
  python: PythonHandlers | undefined;
  #sources: HandlerSource[] = [];
  #stopWatching: (() => void) | undefined;
  readonly #traits = new WeakMap<HandlerInstance, Traits>();
  readonly #side: Side;
  readonly #owner: object;

  constructor(side: Side, owner: object) {
    this.#side = side;
    this.#owner = owner;
  }

  /** The names of the handlers that a peer may call once it has logged in. */
  get names(): string[] {
    return Object.keys(this.byName).filter(name => name !== AUTH);
  }

  async load(parts: Parts, hooks: HandlerRegistryHooks): Promise<void> {
    const presentPython = (files: PythonFile[]) => this.#presentPython(files, parts);
    const sources = await loadSources(
      parts,
      this.#sources,
      this.#side === 'client' ? presentPython : undefined,
    );
    const isOurs = ({ HandlerClass, instance }: HandlerSource): boolean =>
      this.#sources.some(known => known.HandlerClass === HandlerClass) ||
      typeof instance[this.#side] === 'function';
    const ours = sources.filter(isOurs);
    const added = Object.keys(this.byName).filter(
      name => !this.#sources.some(source => source.name === name),
    );
    hooks.check?.([...added, ...ours.map(source => source.name)]);

    for (const source of this.#sources) if (!ours.includes(source)) delete this.byName[source.name];
    for (const source of ours) if (!this.#sources.includes(source)) this.#add(source);
    this.#sources = ours;
  }

  watch(parts: Parts, hooks: HandlerRegistryHooks): void {
    this.stopWatching();
    if (parts.handlers) return;
    const reload = async (changed: string[]): Promise<void> => {
      await this.load(parts, hooks);
      hooks.reloaded?.();
      parts.log.info(`Reloaded the socket handlers (${changed.join(', ')}).`);
      diagnostics.module.publish({ module: 'sockets', state: 'reloaded' });
    };
    const python = this.#side === 'client' ? { extension: PYTHON_FILE, withHelpers: true } : undefined;
    this.#stopWatching = watchFolders([parts.settings.handlerDir], parts.log, reload, python);
  }

  stopWatching(): void {
    this.#stopWatching?.();
    this.#stopWatching = undefined;
  }

  clear(): void {
    this.#sources = [];
    this.byName = Object.create(null) as Record<string, HandlerInstance>;
  }

  find(name: string): HandlerInstance | undefined {
    return Object.hasOwn(this.byName, name) ? this.byName[name] : undefined;
  }

  /** Finds the handler that a peer named, or throws a `RequestRejection` to send back. */
  require(name: string): HandlerInstance {
    const handler = name === AUTH ? undefined : this.find(name);
    if (handler) return handler;
    throw new RequestRejection('UNKNOWN_HANDLER', {
      problem: `There is no handler "${printable(name, 100)}" with a ${this.#side}() method.`,
      fix: didYouMean(name, this.names),
    });
  }

  traitsOf(handler: HandlerInstance): Traits {
    return this.#traits.get(handler) ?? traitsOf(handler.constructor);
  }

  async #presentPython(files: PythonFile[], parts: Parts): Promise<HandlerCandidate[]> {
    if (files.length > 0) {
      const { PythonHandlers } = await import('../python/handlers.ts');
      this.python ??= new PythonHandlers(this.#owner as Notifier);
    }
    return this.python?.present(files, parts) ?? [];
  }

  #add({ name, path, HandlerClass, instance }: HandlerSource): void {
    const handler =
      this.#side === 'server'
        ? Object.assign(instance, { _serverRef: this.#owner })
        : lendClient(instance, this.#owner);
    this.#traits.set(handler, traitsOf(HandlerClass, path));
    this.byName[name] = handler;
  }
}
