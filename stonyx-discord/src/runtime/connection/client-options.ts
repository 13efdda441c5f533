import { CodedError } from '@stonyx/internal';
import {
  GatewayIntentBits,
  IntentsBitField,
  Partials,
  type CacheFactory,
  type Client,
  type ClientOptions,
  type RESTOptions,
} from 'discord.js';
import type { BotConfig } from '../config.ts';
import { USERS_ONLY } from '../../replies/content.ts';
import type { Requirements } from './requirements.ts';
import type { Transport } from './transport.ts';

/** discord.js adds the version itself. */
export function restOptions({ apiUrl }: BotConfig, transport: Transport): Partial<RESTOptions> {
  return { ...transport.restOptions, ...(apiUrl && { api: apiUrl.replace(/(\/v\d+)?\/*$/, '') }) };
}

function shardOptions({ shards, shardCount }: BotConfig): Pick<ClientOptions, 'shards' | 'shardCount'> {
  if (!shards?.length) return shardCount === undefined ? {} : { shardCount };
  if (shardCount !== undefined && shards.every(shard => shard < shardCount)) return { shards, shardCount };
  throw new CodedError('INVALID_SETTING', {
    problem: `discord.shards (DISCORD_SHARDS) is ${shards.join(',')}, and discord.shardCount is ${shardCount ?? 'not set'}.`,
    fix: 'Set DISCORD_SHARD_COUNT to the number of shards over all processes. Shards count from 0.',
  });
}

/** Gives a client that the app made what the bot needs. Its other options, such as its mentions, stay its own. */
export function extendOptions(
  client: Client,
  config: BotConfig,
  requirements: Requirements,
  transport: Transport,
  extra: Partial<ClientOptions> = {},
): Client {
  const { options } = client;
  const { shards, shardCount } = shardOptions(config);
  const partials = [...requirements.partials].map(name => Partials[name]);
  Object.assign(client.rest.options, restOptions(config, transport));
  Object.assign(options, {
    intents: new IntentsBitField([options.intents, ...requirements.intents.keys()]).freeze(),
    partials: [...new Set([...(options.partials ?? []), ...partials])],
    ...(shardCount && { shardCount, shards: shards ?? Array.from({ length: shardCount }, (_, id) => id) }),
    ws: { ...options.ws, ...extra.ws },
  });
  return client;
}

/** The app's own options go under those that we derive. Its intents and partials are part of `requirements`. */
export function clientOptions(
  config: BotConfig,
  requirements: Requirements,
  makeCache: CacheFactory,
  transport: Transport,
  extra: Partial<ClientOptions> = {},
): ClientOptions {
  const own = config.clientOptions as Partial<ClientOptions>;
  return {
    allowedMentions: USERS_ONLY,
    // A message that the app sends itself is then not doubled when discord.js repeats the request.
    enforceNonce: true,
    ...own,
    intents: [...requirements.intents.keys()].map(name => GatewayIntentBits[name]),
    partials: [...requirements.partials].map(name => Partials[name]),
    makeCache: (config.cache === 'default' && own.makeCache) || makeCache,
    rest: { ...own.rest, ...restOptions(config, transport) },
    ...shardOptions(config),
    ...extra,
    ws: { ...own.ws, ...extra.ws },
  };
}
