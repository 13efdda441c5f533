import { didYouMean, discover, isRecord, type Logger } from '@stonyx/internal';
import type { Instances } from '../../compat/instances.ts';
import { kindOf } from '../../commands/definition/kind.ts';
import { DiscordError, inFile } from '../../core/errors.ts';
import { checkKeys } from '../../core/known-keys.ts';
import type { Listener } from '../../features/events/listener.ts';
import { needsByEvent, type EventName } from '../../features/events/needs.ts';

/** Names that discord.js warns about, and the names that replaced them. */
const RENAMED: Record<string, EventName> = { ready: 'clientReady', webhookUpdate: 'webhooksUpdate' };

function toEventName(name: string): EventName {
  if (Object.hasOwn(needsByEvent, name)) return RENAMED[name] ?? (name as EventName);
  throw new DiscordError('UNKNOWN_EVENT', {
    problem: `discord.js has no event "${name}".`,
    fix:
      didYouMean(name, Object.keys(needsByEvent)) ??
      didYouMean(`${name}Create`, Object.keys(needsByEvent)) ??
      'Use a name from its Events list.',
  });
}

/** Takes `defineEvent`, an `EventHandler` class, or the discord.js guide's `name` and `execute`. */
function toListener(origin: unknown, file: string): Listener | undefined {
  if (!isRecord(origin)) return undefined;
  if (kindOf(origin) === 'event')
    checkKeys('an event', origin, ['event', 'once', 'fetchPartials', 'intents', 'run']);
  const field = (key: string): unknown => origin[key] ?? Reflect.get(origin.constructor ?? {}, key);
  const name = field('event') ?? origin.name;
  const run = origin.handle ?? origin.execute ?? origin.run;
  if (typeof name !== 'string' || typeof run !== 'function') return undefined;

  const intents = field('intents');
  return {
    event: toEventName(name),
    file,
    once: Boolean(field('once')),
    fetchPartials: Boolean(field('fetchPartials')),
    intents: intents === undefined ? undefined : [intents].flat(),
    origin,
    run: (...args): unknown => Reflect.apply(run, origin, args),
  };
}

export async function loadListeners(folder: string, instances: Instances, log: Logger): Promise<Listener[]> {
  return (await discover(folder)).flatMap(file => {
    const listener = inFile(file.shownPath, () => toListener(instances.of(file), file.shownPath));
    if (listener) return [listener];
    log.warn(
      `${file.shownPath} was skipped: it exports no defineEvent(), no class with static event and handle(), ` +
        'and nothing with name and execute(). Start its name with _ if it is a helper.',
    );
    return [];
  });
}
