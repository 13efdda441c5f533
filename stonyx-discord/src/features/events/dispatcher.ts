import type { EventEmitter } from 'node:events';
import { isRecord, messageOf, type Logger } from '@stonyx/internal';
import type { Listener } from './listener.ts';

async function complete(value: unknown): Promise<void> {
  if (!isRecord(value)) return;
  if (value.partial === true && typeof value.fetch === 'function')
    await Reflect.apply(value.fetch, value, []);
  // A reaction holds a message, which may be partial too.
  if (isRecord(value.message)) await complete(value.message);
}

function fetchable({ event }: Listener, args: unknown[]): unknown[] {
  if (event.includes('Delete') || event === 'guildMemberRemove') return [];
  return event.endsWith('Update') ? args.slice(-1) : args;
}

/**
 * Keeps one listener on the client for each event, so that a reload replaces the handlers and never doubles
 * them.
 */
export class EventDispatcher {
  readonly #log: Logger;
  readonly #spent = new WeakSet<object>();
  readonly #own = new WeakSet<object>();
  #detach: (() => void)[] = [];

  constructor(log: Logger) {
    this.#log = log;
  }

  attach(client: EventEmitter, listeners: readonly Listener[]): void {
    for (const detach of this.#detach) detach();
    this.#detach = [...new Set(listeners.map(listener => listener.event))].map(event => {
      const own = listeners.filter(listener => listener.event === event);
      const dispatch = (...args: unknown[]): void => own.forEach(listener => void this.#run(listener, args));
      this.#own.add(dispatch);
      client.on(event, dispatch);
      return () => client.off(event, dispatch);
    });
  }

  /** Whether this is one of the listeners that `attach` put on the client. */
  owns(listener: object): boolean {
    return this.#own.has(listener);
  }

  async #run(listener: Listener, args: unknown[]): Promise<void> {
    const { once, origin, file, event } = listener;
    if (once && this.#spent.has(origin)) return;
    if (once) this.#spent.add(origin);
    try {
      if (listener.fetchPartials) await Promise.all(fetchable(listener, args).map(complete));
    } catch (error) {
      this.#spent.delete(origin);
      return this.#log.warn(
        `${file} missed one ${event}, since a partial could not be fetched: ${messageOf(error)}`,
      );
    }
    try {
      await listener.run(...args);
    } catch (error) {
      this.#log.error(`The ${event} handler failed (${file}).`, error);
    }
  }
}
