import { CodedError, didYouMean, isRecord } from '@stonyx/internal';
import { ApplicationFlags, GatewayIntentBits, IntentsBitField, Partials } from 'discord.js';
import { BUILT_IN, type CommandRegistry } from '../../commands/definition/registry.ts';
import type { BotConfig } from '../config.ts';
import type { Listener } from '../../features/events/listener.ts';
import { needsByEvent, type IntentName, type PartialName } from '../../features/events/needs.ts';

/** Each privileged intent: its switch in the Developer Portal, and the application flags that show it is on. */
const PRIVILEGED: Partial<Record<IntentName, { portalName: string; flags: number }>> = {
  GuildMembers: {
    portalName: 'Server Members Intent',
    flags: ApplicationFlags.GatewayGuildMembers | ApplicationFlags.GatewayGuildMembersLimited,
  },
  GuildPresences: {
    portalName: 'Presence Intent',
    flags: ApplicationFlags.GatewayPresence | ApplicationFlags.GatewayPresenceLimited,
  },
  MessageContent: {
    portalName: 'Message Content Intent',
    flags: ApplicationFlags.GatewayMessageContent | ApplicationFlags.GatewayMessageContentLimited,
  },
};
const MAX_LISTED = 5;

export interface PrivilegedIntent {
  name: IntentName;
  portalName: string;
  flags: number;
  /** The files or config keys that need it. */
  neededBy: string;
}

function checkName<Name extends string>(name: unknown, known: object, kind: string, source: string): Name {
  const names = Object.keys(known).filter(key => !/^\d+$/.test(key));
  if (typeof name === 'string' && names.includes(name)) return name as Name;
  throw new CodedError('INVALID_SETTING', {
    problem: `${source} names the ${kind} "${String(name)}", which discord.js does not have.`,
    fix: didYouMean(String(name).replaceAll('_', ''), names) ?? `Use one of ${names.join(', ')}.`,
  });
}

/** discord.js takes intents as names, as bits, or as a bit field. */
function intentNames(given: unknown): unknown[] {
  return [given].flat().flatMap((each: unknown) => {
    const bits = isRecord(each) ? each.bitfield : each;
    if (typeof bits !== 'number') return [each];
    // Some bits have an older name too, and the enum gives one name for each.
    return new IntentsBitField(bits).toArray().map(name => GatewayIntentBits[GatewayIntentBits[name]]);
  });
}

/** What the app's files need of the gateway. */
export class Requirements {
  /** Each intent, with the files and config keys that need it. */
  readonly intents = new Map<IntentName, Set<string>>([['Guilds', new Set()]]);
  readonly partials = new Set<PartialName>();
  readonly events: ReadonlySet<string>;

  constructor(
    app: { registry: CommandRegistry; listeners: readonly Listener[]; hasPrefix: boolean },
    config: BotConfig,
  ) {
    this.events = new Set(app.listeners.map(listener => listener.event));
    for (const { event, file, intents } of app.listeners) {
      this.#need(intents ?? needsByEvent[event].intents, file);
      for (const partial of needsByEvent[event].partials) this.partials.add(partial);
    }
    // Discord gives the text of a message that mentions the bot without being asked.
    const forText = ['GuildMessages', 'DirectMessages', ...(app.hasPrefix ? ['MessageContent'] : [])];
    for (const { file } of app.registry.words.values())
      this.#need(forText, file === BUILT_IN ? 'the built-in commands' : file);

    this.#need(config.additionalIntents, 'discord.additionalIntents');
    for (const name of config.additionalPartials)
      this.partials.add(checkName(name, Partials, 'partial', 'discord.additionalPartials'));
    const { intents = [], partials = [] } = config.clientOptions;
    this.#need(intentNames(intents), 'discord.clientOptions');
    for (const given of [partials].flat()) {
      const name = typeof given === 'number' ? Partials[given] : given;
      this.partials.add(checkName(name, Partials, 'partial', 'discord.clientOptions'));
    }
    if (this.intents.has('DirectMessages')) this.partials.add('Channel');
  }

  /** Counts the intents of a client that the app made itself, so that the privileged ones are checked too. */
  include(intents: IntentsBitField, source: string): void {
    this.#need(intentNames(intents), source);
  }

  get privileged(): PrivilegedIntent[] {
    return [...this.intents].flatMap(([name, sources]) => {
      const others = sources.size > MAX_LISTED ? ` and ${sources.size - MAX_LISTED} more` : '';
      const about = PRIVILEGED[name];
      return about
        ? [{ name, ...about, neededBy: [...sources].slice(0, MAX_LISTED).join(', ') + others }]
        : [];
    });
  }

  /** The intents and partials that a client made for `earlier` lacks. */
  beyond(earlier: Requirements): string[] {
    return [
      ...[...this.intents.keys()]
        .filter(name => !earlier.intents.has(name))
        .map(name => `the intent ${name}`),
      ...[...this.partials].filter(name => !earlier.partials.has(name)).map(name => `the partial ${name}`),
    ];
  }

  #need(names: readonly unknown[], source: string): void {
    for (const given of names) {
      const name = checkName<IntentName>(given, GatewayIntentBits, 'intent', source);
      this.intents.set(name, (this.intents.get(name) ?? new Set<string>()).add(source));
    }
  }
}
