import { isThenable } from '../../requests/hooks.ts';
import type { JobTools, OpenTools, OpenToolsFor, ToolUser } from './types.ts';

/** Opens a job's tools when they are first used, so that a job with no use for them pays nothing. */
export abstract class LazyTools implements JobTools, ToolUser {
  #tools: OpenTools | undefined;
  #hasEnded = false;
  readonly #open: OpenToolsFor;

  constructor(open: OpenToolsFor) {
    this.#open = open;
  }

  abstract get signal(): AbortSignal;
  abstract get write(): ToolUser['write'];

  // These are getters for arrow functions, so that a handler can take them out of `job`.
  get exec(): JobTools['exec'] {
    return (file, args, options) => this.#opened().exec(file, args, options);
  }

  get folder(): JobTools['folder'] {
    return () => this.#opened().folder();
  }

  get download(): JobTools['download'] {
    return (url, options) => this.#opened().download(url, options);
  }

  /** Holds back the handler's outcome, and so its slot, until its programs and files are gone. */
  protected closeToolsAfter(handler: () => unknown): unknown {
    let result: unknown;
    try {
      result = handler();
    } catch (error) {
      return this.#fail(error);
    }
    return isThenable(result)
      ? result.then(
          value => this.#succeed(value),
          (error: unknown) => this.#fail(error),
        )
      : this.#succeed(result);
  }

  #succeed(value: unknown): unknown {
    this.#hasEnded = true;
    return this.#tools ? this.#tools.close().then(() => value) : value;
  }

  #fail(error: unknown): Promise<never> {
    this.#hasEnded = true;
    if (!this.#tools) throw error;
    return this.#tools.close().then(() => Promise.reject(error));
  }

  #opened(): OpenTools {
    this.#tools ??= this.#open(this);
    // Closed tools refuse every call.
    if (this.#hasEnded) void this.#tools.close();
    return this.#tools;
  }
}
