import type { IncomingMessage } from 'node:http';
import { codeOf } from '@stonyx/internal';
import type { Simulator } from '../simulator.ts';
import type { Channel } from '../world/channel.ts';
import { timeOf } from '../world/snowflakes.ts';

const MAX_ADOPTED_CHANNELS = 100;
const ADOPTED_TOKEN = 'simulated-webhook-token';
const API_PATH = /^(\/api(?:\/v\d+)?)(\/.*)$/;
const CDN_HOST = /^(cdn|media|images-ext-\d+)\./;
/** One grey pixel. */
const PICTURE = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg==',
  'base64',
);

/**
 * Fits the requests of a bot that believes it is on Discord to the simulator, before they are read or recorded.
 * Its token is replaced, and ids that its config files did not show are adopted at their first use.
 */
export class ForeignRequests {
  readonly #simulator: Simulator;
  readonly #startedAt: number;
  #adoptedChannels = 0;
  #picturePath = '';

  /** Makes the simulator take any token, over REST and at the gateway. */
  static acceptOn(simulator: Simulator): void {
    const requests = new ForeignRequests(simulator);
    simulator.world.beforeRequest = request => requests.rewrite(request);
    simulator.gateway.servesForeignBot = true;
  }

  constructor(simulator: Simulator) {
    this.#simulator = simulator;
    this.#startedAt = simulator.clock.now();
  }

  rewrite(request: IncomingMessage): void {
    const { headers, url = '' } = request;
    // A missing token is still refused, as it would be on Discord.
    if (/^Bot \S/.test(headers.authorization ?? '')) headers.authorization = `Bot ${this.#simulator.token}`;
    const [, prefix, path] = API_PATH.exec(url) ?? [];
    const isPicture = CDN_HOST.test(headers.host ?? '') && !url.startsWith('/attachments/');
    if (prefix && path) request.url = prefix + this.#withOwnWebhook(this.#withOwnIds(path));
    else if (isPicture) request.url = this.#picture();
  }

  #withOwnIds(path: string): string {
    const { applicationId, guild, world } = this.#simulator;
    const channelId = /^\/channels\/(\d{17,20})\b/.exec(path)?.[1];
    if (channelId && !world.channels.has(channelId))
      this.#adoptChannel(`channel-${channelId.slice(-4)}`, channelId);
    // A server that the bot has left, or was never in, still has its channels.
    const isOurs = (id: string): boolean =>
      world.guilds.has(id) || [...world.channels.values()].some(channel => channel.guild?.id === id);
    return path
      .replace(/(?<=^\/applications\/)\d+/, applicationId)
      .replace(/(?<=^(\/applications\/\d+)?\/guilds\/)\d+/, id => (isOurs(id) ? id : guild.id));
  }

  /** A real webhook gets a channel of its own. Its token is a secret too, so it is replaced. */
  #withOwnWebhook(path: string): string {
    const { applicationId, bot, guild, world } = this.#simulator;
    const [start, id, token] = /^\/webhooks\/(\d{17,20})\/([^/?]+)/.exec(path) ?? [];
    if (!start || !id || !token || id === applicationId) return path;
    const rest = path.slice(start.length);
    if (world.interactions.has(token)) return `/webhooks/${applicationId}/${token}${rest}`;
    const name = `webhook-${id.slice(-4)}`;
    const channel = world.webhooks.has(id) ? undefined : this.#adoptChannel(name, id);
    if (channel) world.webhooks.set(id, { id, token: ADOPTED_TOKEN, guild, channel, name, creator: bot });
    const isOurs = world.webhooks.get(id)?.token === token;
    return isOurs ? path : `/webhooks/${id}/${ADOPTED_TOKEN}${rest}`;
  }

  /** An id that the simulator made is never adopted, so that a deleted channel stays deleted. */
  #adoptChannel(name: string, id: string): Channel | undefined {
    const { clock, guild } = this.#simulator;
    const isFromThisRun = timeOf(id) >= this.#startedAt && timeOf(id) <= clock.now();
    if (isFromThisRun || this.#adoptedChannels >= MAX_ADOPTED_CHANNELS) return undefined;
    try {
      const channel = guild.addChannel(name, { id });
      this.#adoptedChannels++;
      return channel;
    } catch (error) {
      if (codeOf(error) === 'INVALID_ARGUMENT') return undefined;
      throw error;
    }
  }

  /** Stands in for every avatar, icon and emoji. */
  #picture(): string {
    const { world } = this.#simulator;
    if (!world.files.at(this.#picturePath))
      this.#picturePath = new URL(world.attach({ name: 'picture.png', data: PICTURE }).url).pathname;
    return this.#picturePath;
  }
}
