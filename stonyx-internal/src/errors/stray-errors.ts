// A stray error is one that no code catches: a throw in a timer, an "error" event with no listener, or a
// rejection that nothing handles. This file hands each one to the work that caused it.
import { AsyncLocalStorage } from 'node:async_hooks';

export type StrayErrorOwner = (error: unknown) => void;

const owners = new AsyncLocalStorage<StrayErrorOwner>();
/** The listeners for `uncaughtException` that are not the app's. */
const notOfApp = new Set<unknown>();
let isListening = false;
let mayAppCatch = false;

/** `raiseAgain` lets Node treat an error with no owner as it would if this listener were not there. */
function listenFor(event: 'uncaughtException' | 'unhandledRejection', raiseAgain: StrayErrorOwner): void {
  const events: NodeJS.EventEmitter = process;
  const listener = (error: unknown): void => {
    const owner = owners.getStore();
    if (owner) return owner(error);
    if (events.listenerCount(event) > 1) return;
    events.off(event, listener);
    raiseAgain(error);
    setImmediate(() => events.prependListener(event, listener));
  };
  // It goes first, so that it still counts another listener that was added with `once`.
  events.prependListener(event, listener);
  notOfApp.add(listener);
}

/** Runs `work`. Stray errors from all that it starts go to `owner`, and do not end the process. */
export function ownStrayErrors<Result>(owner: StrayErrorOwner, work: () => Result): Result {
  if (!isListening) {
    isListening = true;
    listenFor('unhandledRejection', error => void Promise.reject(error));
    listenFor('uncaughtException', error =>
      process.nextTick(() => {
        throw error;
      }),
    );
  }
  return owners.run(owner, work);
}

/** Tells a listener for `uncaughtException` or `unhandledRejection` whether its error has been dealt with. */
export function isStrayErrorOwned(): boolean {
  return owners.getStore() !== undefined;
}

/** From now on, a new listener for `uncaughtException` keeps the process alive, as it does under plain Node. */
export function letAppCatchErrors(): void {
  mayAppCatch = true;
  for (const listener of process.listeners('uncaughtException')) notOfApp.add(listener);
}

export function isCaughtByApp(): boolean {
  return mayAppCatch && process.listeners('uncaughtException').some(listener => !notOfApp.has(listener));
}
