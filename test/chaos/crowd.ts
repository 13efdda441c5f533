// The people who send the commands, and all that they see. Each sends one command.
import type { Channel, Exchange, Message, Person } from '@stonyx/simulator';
import { eventually } from '../support/eventually.ts';
import type { Order } from './app.ts';
import type { Dice } from './dice.ts';
import { MISHAPS, type Mishap } from './mishaps.ts';
import { answersIn, type SeenMessage, type SentCommand } from './verdict.ts';
import { DEADLINE_MS, type World } from './world.ts';

const SHARED_CHANNELS = 16;
/** This keeps a slow machine from falling ever further behind. */
const MAX_UNANSWERED = 150;
/** The simulator lets a bot open one direct message a second, so few commands that may need one are open at once. */
const MAX_MAY_GO_DIRECT = 8;
/** A command that is older holds up no others, so that lost answers cannot stall the run. */
const GIVEN_UP_MS = 30_000;
/** A worker that has just died can still be given a job. */
const UNNOTICED_MS = 2000;

export interface Plan {
  order: Order;
  isText: boolean;
  mishap: Mishap | undefined;
  mishapAfterMs: number;
}

interface Command extends Plan {
  person: Person;
  exchange: Exchange;
  shard: number;
  sentAt: number;
  /** The ids of the messages that were sent for it with the bot's token. */
  posted: string[];
  sawTyping?: boolean;
  wasStruck?: boolean;
}

/** Few are text commands or have a mishap, because those need the bot's 50 requests a second. */
export function planCommand(number: number, roll: Dice): Plan {
  const mishap = number % 30 === 10 ? MISHAPS[Math.floor(number / 30) % MISHAPS.length] : undefined;
  const oneIn = (usually: number) => roll(mishap ? 3 : usually) === 0;
  const hangs = number % 250 === 125;
  const streams = hangs ? roll(2) === 0 : oneIn(12);
  // Most streams last long enough to be edited as they grow.
  const isSlow = streams ? roll(4) > 0 : roll(50) === 0;
  const order = {
    number,
    attempts: roll(2) === 0 ? 1 : 3,
    milliseconds: mishap ? 2500 : isSlow ? (streams ? 2000 : 1500) : roll(100),
    // Half of them fill two to four messages.
    words: streams ? (roll(2) === 0 ? 10 + roll(100) : 250 + roll(250)) : 0,
    parts: oneIn(12) ? 3 : 1,
    bytes: oneIn(12) ? 1 + roll(100_000) : 0,
    secret: oneIn(5),
    hangs,
  };
  return { order, isText: oneIn(30) && !mishap?.expiresToken, mishap, mishapAfterMs: roll(2000) };
}

function mayGoDirect({ mishap, isText, order }: Plan) {
  return mishap !== undefined || (isText && order.secret);
}

export class Crowd {
  readonly #world: World;
  readonly #commands: Command[] = [];
  readonly #shared: Channel[][];
  /** The command that a channel, a direct message or a user's id belongs to. */
  readonly #owners = new Map<string, Command>();
  readonly #messages = new Map<string, { versions: Message[]; isDeleted: boolean; changedAt: number }>();
  #open: Command[] = [];

  constructor(world: World) {
    const { discord, guilds } = world.fleet;
    this.#world = world;
    this.#shared = guilds.map(guild =>
      Array.from({ length: SHARED_CHANNELS }, (_, index) => guild.addChannel(`shared-${index}`)),
    );
    discord.on('message', (message, change) => {
      if (message.author.id === discord.bot.id) this.#see(message, change === 'deleted');
    });
    discord.on('request', ({ path }) => {
      const command = this.#owners.get(/^\/channels\/(\d+)\/typing/.exec(path)?.[1] ?? '');
      if (command) command.sawTyping = true;
    });
  }

  get size() {
    return this.#commands.length;
  }

  /** The names of the mishaps that have struck. */
  get mishaps() {
    return this.#commands.filter(command => command.wasStruck).map(command => command.mishap!.name);
  }

  async send(plan: Plan) {
    const { fleet } = this.#world;
    const { order, isText, mishap } = plan;
    await eventually(() => this.#hasRoomFor(plan), 2 * GIVEN_UP_MS);
    // Discord cannot deliver to a shard that is down, so the user tries the other server.
    const shards = fleet.ports.map((_, at) => (order.number + at) % fleet.ports.length);
    const [shard] = await eventually(() => {
      const up = shards.filter(each => this.#world.isUp(each));
      return up.length > 0 ? up : undefined;
    }, 120_000);

    const name = `user-${order.number}`;
    const shared = this.#shared[shard][(order.number >> 1) % SHARED_CHANNELS];
    const own = () => (mishap?.inThread ? shared.addThread(name) : fleet.guilds[shard].addChannel(name));
    const person = fleet.member(name, shard).in(isText || mishap ? own() : shared);
    const encoded = btoa(JSON.stringify(order));
    const exchange = isText ? person.say(`!job ${encoded}`) : person.run('/job', { order: encoded });
    const command = { ...plan, person, exchange, shard, sentAt: performance.now(), posted: [] };
    this.#commands.push(command);
    this.#open.push(command);
    this.#owners.set(person.id, command).set(person.dm.channel.id, command);
    if (person.channel !== shared) this.#owners.set(person.channel.id, command);
    if (mishap) this.#strikeAfter(plan.mishapAfterMs, command, mishap);
  }

  /** Whether every command that is known to be accepted shows some of an answer. */
  isAnswered() {
    return this.#commands.every(command => !this.#isAccepted(command) || this.#hasAnswer(command));
  }

  records(): SentCommand[] {
    return this.#commands.map(command => ({
      ...command.order,
      userId: command.person.id,
      isText: command.isText,
      mishap: command.wasStruck ? command.mishap?.name : undefined,
      isAccepted: this.#isAccepted(command),
      killedWorkers: this.#workersKilledDuring(command),
      messages: this.#idsOf(command).map(id => this.#describe(id, command)),
    }));
  }

  /** The text of each message in a shared channel that belongs to no command. */
  strays() {
    const known = new Set(this.#commands.flatMap(command => this.#idsOf(command)));
    return this.#shared
      .flat()
      .flatMap(channel => channel.messages)
      .filter(({ id }) => !known.has(id))
      .map(({ content }) => content);
  }

  #see(message: Message, isDeleted: boolean) {
    const seen = this.#messages.get(message.id) ?? { versions: [], isDeleted, changedAt: 0 };
    seen.changedAt = performance.now();
    if (seen.versions.length === 0) {
      const mentioned = /<@(\d+)>/.exec(message.content)?.[1] ?? '';
      (this.#owners.get(message.channelId) ?? this.#owners.get(mentioned))?.posted.push(message.id);
    }
    if (isDeleted) seen.isDeleted = true;
    else seen.versions.push(message);
    this.#messages.set(message.id, seen);
  }

  #idsOf({ exchange, posted }: Command) {
    return [...new Set([...posted, ...exchange.history.map(({ id }) => id)])];
  }

  #describe(id: string, { person, mishap, wasStruck, isText }: Command): SeenMessage {
    const { versions, isDeleted } = this.#messages.get(id)!;
    const [first] = versions;
    const isDirect = first.channelId === person.dm.channel.id;
    return {
      place: isDirect ? 'direct' : first.ephemeral ? 'ephemeral' : 'channel',
      versions,
      isDeleted,
      isStranded: Boolean(wasStruck && !isDirect && mishap?.strands?.(first, isText)),
    };
  }

  #isAcknowledged({ exchange, sawTyping, posted, isText }: Command) {
    return isText ? Boolean(sawTyping) || posted.length > 0 : exchange.callback !== undefined;
  }

  #workersKilledDuring(command: Command) {
    const answeredAt = Math.max(...this.#idsOf(command).map(id => this.#messages.get(id)!.changedAt));
    return this.#world.workerKills
      .filter(({ at }) => at > command.sentAt - UNNOTICED_MS && at < answeredAt)
      .map(({ pid }) => pid);
  }

  #hasLostBot({ shard, sentAt }: Command) {
    return this.#world.botKills.some(
      kill => kill.shard === shard && kill.at >= sentAt && kill.at < sentAt + DEADLINE_MS,
    );
  }

  /** A text command needs no acknowledgement, so only the death of its bot excuses silence. */
  #isAccepted(command: Command) {
    return this.#isAcknowledged(command) || (command.isText && !this.#hasLostBot(command));
  }

  #hasAnswer(command: Command) {
    const versions = this.#idsOf(command).flatMap(id => this.#messages.get(id)!.versions);
    return versions.some(({ content }) => answersIn(content).length > 0);
  }

  #hasRoomFor(plan: Plan) {
    const isAwaited = (command: Command) =>
      performance.now() - command.sentAt < GIVEN_UP_MS &&
      !this.#hasAnswer(command) &&
      (this.#isAcknowledged(command) || !this.#hasLostBot(command));
    if (this.#open.length >= MAX_UNANSWERED || mayGoDirect(plan)) this.#open = this.#open.filter(isAwaited);
    if (mayGoDirect(plan) && this.#open.filter(mayGoDirect).length >= MAX_MAY_GO_DIRECT) return false;
    return this.#open.length < MAX_UNANSWERED;
  }

  #strikeAfter(waitMs: number, command: Command, mishap: Mishap) {
    const { person, exchange } = command;
    const strike = () => {
      if (this.#hasAnswer(command)) return;
      const hasStatus = exchange.requests.some(({ method, status }) => method === 'PATCH' && status === 200);
      if (!(mishap.expiresToken ? hasStatus : this.#isAcknowledged(command)))
        return this.#strikeAfter(200, command, mishap);
      const seen = this.#idsOf(command).map(id => this.#messages.get(id)!);
      const shown = seen.filter(({ isDeleted }) => !isDeleted).map(({ versions }) => versions.at(-1)!);
      if (mishap.expiresToken) exchange.expireToken();
      mishap.strike?.({ discord: this.#world.fleet.discord, person, channel: person.channel, shown });
      command.wasStruck = true;
    };
    setTimeout(() => this.#world.isStopped() || strike(), waitMs).unref();
  }
}
