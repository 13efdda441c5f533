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
 * Inside a handler, `this.client` is the SocketClient, while to everyone else `client` is its method.
 * So the instance itself gets the field, which keeps its private members working, and the view that is
 * returned keeps the method.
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
