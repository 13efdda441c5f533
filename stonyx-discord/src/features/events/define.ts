import type { ClientEvents } from 'discord.js';
import type { Definition } from '../../commands/definition/define.ts';
import { withKind } from '../../commands/definition/kind.ts';
import type { EventName, IntentName, OtherEvents } from './needs.ts';

type Complete<Value> = Exclude<Value, { partial: true }>;
type AllComplete<Args> = { [Index in keyof Args]: Complete<Args[Index]> };

export type EventArguments<Event extends EventName> = (ClientEvents & OtherEvents)[Event];

/** Deleted things and the old side of an update cannot be fetched, so they may stay partial. */
type Fetched<Event extends EventName> = Event extends `${string}Delete${string}` | 'guildMemberRemove'
  ? EventArguments<Event>
  : Event extends `${string}Update`
    ? EventArguments<Event>
    : AllComplete<EventArguments<Event>>;

export interface EventSettings<Event extends EventName, Fetch extends boolean> {
  event: Event;
  once?: boolean;
  /** Fetches partial arguments before `run`, where Discord still has them. */
  fetchPartials?: Fetch;
  /** Replaces the intents that are derived from the event. */
  intents?: readonly IntentName[];
  run(...args: Extract<Fetch extends true ? Fetched<Event> : EventArguments<Event>, unknown[]>): unknown;
}

/**
 * Defines an event handler. Default-export it from a file in `discord-events/`. The bot asks for the
 * intents that the event needs.
 *
 * @example
 * export default defineEvent({ event: 'guildMemberAdd', run: member => member.send('Welcome!') });
 */
export function defineEvent<Event extends EventName, Fetch extends boolean = false>(
  event: EventSettings<Event, Fetch>,
): Definition {
  return withKind('event', event);
}
