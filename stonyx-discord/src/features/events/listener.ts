import type { EventName } from './needs.ts';

/** One event handler, whichever shape its file has. */
export interface Listener {
  event: EventName;
  file: string;
  once: boolean;
  fetchPartials: boolean;
  intents: unknown[] | undefined;
  /** What the file exported: for a class, its instance. */
  origin: object;
  run(...args: unknown[]): unknown;
}
