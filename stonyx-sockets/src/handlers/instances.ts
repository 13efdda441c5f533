import { messageOf } from '@stonyx/internal';
import { SocketError } from '../errors.ts';

type Method = (...args: unknown[]) => unknown;

/** A handler as the `handlers` object of a server or a client holds it. */
export interface HandlerInstance {
  server?: Method;
  client?: Method;
  [field: string]: unknown;
}

export function isClass(value: unknown): value is new () => object {
  return typeof value === 'function' && value.prototype !== undefined;
}

export function construct(HandlerClass: new () => object, shownPath: string): HandlerInstance {
  try {
    return new HandlerClass() as HandlerInstance;
  } catch (error) {
    throw new SocketError('INVALID_HANDLER', {
      problem: `The handler in ${shownPath} threw while it was being constructed: ${messageOf(error)}`,
      cause: error,
    });
  }
}

/**
 * Gives a handler access to the SocketClient. The name `client` has two uses: inside the handler,
 * `this.client` is the SocketClient, but from outside, `handler.client` is the method to call. So the
 * instance gets the SocketClient as a field, and this returns a proxy on which `client` is still the method.
 * Methods run on the instance itself, so that its private members keep working.
 */
export function lendClient(instance: HandlerInstance, client: object): HandlerInstance {
  let method: unknown = instance.client?.bind(instance);
  Object.assign(instance, { client, _clientRef: client });
  return new Proxy(instance, {
    get(target, key) {
      if (key === 'client') return method;
      const value: unknown = Reflect.get(target, key);
      const isMethod = typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(target, key);
      return isMethod ? (value as Method).bind(target) : value;
    },
    set(target, key, value) {
      if (key !== 'client') return Reflect.set(target, key, value);
      method = typeof value === 'function' ? (value as Method).bind(target) : value;
      return true;
    },
  });
}

/** A thread has no link, so `this.client` is only the method there. This gives `notify` a clear error. */
export function refuseNotices(instance: HandlerInstance): HandlerInstance {
  const notify = (): Promise<never> =>
    Promise.reject(
      new SocketError('NOT_SENT', {
        problem: 'A handler with "threads = true" cannot send notices.',
        fix: 'Return what it has to say, or call notify() from a handler without threads.',
      }),
    );
  if (instance.client) Object.assign(instance.client, { notify });
  return instance;
}
