import { createServer, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import type { Commands } from './commands/commands.ts';
import { checkConditions, type Conditions } from './conditions.ts';
import { SimulatorError } from './errors.ts';
import { Connection } from './gateway/connection.ts';
import type { Gateway } from './gateway/gateway.ts';
import { GatewaySocket } from './gateway/gateway-socket.ts';
import { listenOnLoopback } from './loopback.ts';
import { withDefaults, type SimulatorOptions } from './options.ts';
import { flood, type FloodOptions } from './people/flood.ts';
import {
  configureAccount,
  configureMember,
  type MemberOptions,
  type PersonOptions,
} from './people/members.ts';
import { Person } from './people/person.ts';
import { RestApi } from './rest/rest-api.ts';
import type { Counts, Failure, Hold, RecordedRequest, RequestMatch } from './rest/traffic.ts';
import type { Channel } from './world/channel.ts';
import type { Clock } from './world/clock.ts';
import type { Guild, GuildOptions } from './world/guild.ts';
import type { User } from './world/user.ts';
import { World, type SimulatorEvents } from './world/world.ts';

const MAX_GATEWAY_FRAME_BYTES = 64 * 1024;

/**
 * A Discord on loopback, which an unmodified discord.js logs in to.
 *
 * @example
 * const discord = await Simulator.start();
 * const client = new Client({ intents: [GatewayIntentBits.Guilds], rest: { api: discord.apiUrl } });
 * await client.login(discord.token);
 * // Once the bot has registered /ping:
 * const reply = await discord.member('mina').run('/ping');
 * await client.destroy();
 * await discord.close();
 */
export class Simulator {
  /** For `DISCORD_API_URL`, or discord.js's `rest.api`. */
  readonly apiUrl: string;
  readonly token: string;
  readonly applicationId: string;
  readonly bot: User;
  /** The guild that exists from the start. */
  readonly guild: Guild;
  /** The first guild's `#general`. */
  readonly channel: Channel;
  readonly clock: Clock;
  readonly commands: Commands;
  readonly gateway: Gateway;
  /** @internal */
  readonly world: World;
  readonly #server: Server;
  readonly #rest: RestApi;
  readonly #sockets = new Set<Socket>();

  static async start(options: SimulatorOptions = {}): Promise<Simulator> {
    const settings = withDefaults(options);
    // Idle connections stay open, with no Keep-Alive hint, so only the client's own timeout closes them.
    const server = createServer({ keepAliveTimeout: 0 });
    const port = await listenOnLoopback(server, settings.port);
    try {
      return new Simulator(server, new World(settings, `http://127.0.0.1:${port}`));
    } catch (error) {
      server.close();
      throw error;
    }
  }

  private constructor(server: Server, world: World) {
    this.#server = server;
    this.#rest = new RestApi(world);
    this.world = world;
    this.apiUrl = `${world.origin}/api`;
    this.token = world.token;
    this.applicationId = world.bot.id;
    this.bot = world.bot;
    this.clock = world.clock;
    this.commands = world.commands;
    this.gateway = world.gateway;
    this.guild = this.addGuild('Workshop', { id: world.options.guildId });
    this.channel = this.guild.channel;

    const gateway = new WebSocketServer({ noServer: true, maxPayload: MAX_GATEWAY_FRAME_BYTES });
    server.on('request', (request, response) => void this.#rest.serve(request, response));
    server.on('upgrade', (request, socket, head) => {
      socket.on('error', () => socket.destroy());
      // The library itself drops a socket that has closed in the meantime.
      void world.network.carryRequest(socket, 0).then(() => {
        gateway.handleUpgrade(
          request,
          socket,
          head,
          webSocket => new Connection(world, new GatewaySocket(webSocket, world.network), request.url),
        );
      });
    });
    server.on('connection', socket => {
      world.network.startHandshake(socket);
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
    });
  }

  /** The variables that point a Stonyx app here. */
  get env(): Record<'DISCORD_API_URL' | 'DISCORD_TOKEN' | 'DISCORD_SERVER_ID', string> {
    return { DISCORD_API_URL: this.apiUrl, DISCORD_TOKEN: this.token, DISCORD_SERVER_ID: this.guild.id };
  }

  /** The bot's newest REST requests, oldest first. */
  get requests(): readonly RecordedRequest[] {
    return this.#rest.traffic.requests;
  }

  /** The routes that the bot called and the simulator lacks. */
  get unsupported(): readonly string[] {
    return this.#rest.unsupported;
  }

  /** Totals of connections, requests and refusals, as they are at this moment. */
  get counts(): Counts {
    return { ...this.#rest.traffic.counts };
  }

  /**
   * Changes the conditions that are given, and keeps the rest.
   *
   * @example
   * discord.configure({ latency: 400, uploadSpeed: 500_000, rateLimits: true });
   */
  configure(conditions: Conditions): void {
    const changes = checkConditions(conditions);
    Object.assign(this.world.options, changes);
    this.gateway.logins.set(changes);
  }

  addGuild(name: string, options: GuildOptions = {}): Guild {
    return this.world.addGuild(name, options);
  }

  /** Adds a private channel between people. Only those with `installedApp` can use the app there. */
  addGroupDm(name: string): Channel {
    return this.world.addGroupDm(name);
  }

  /** Finds or creates a member. `owner` owns every guild, and `developer` owns the application. */
  member(name: string, options: MemberOptions = {}): Person {
    configureMember(options.guild ?? this.guild, this.world.account(name, options.id), options);
    return this.visitor(name, options);
  }

  /** Finds or creates a user, who is not in the guild until they `join()`. */
  visitor(name: string, options: PersonOptions = {}): Person {
    const user = this.world.account(name, options.id);
    configureAccount(this.world, user, options);
    return new Person(this.world, user, (options.guild ?? this.guild).channel);
  }

  /** Sends a message or a command from each of many new people, for load and memory tests. */
  flood(options: FloodOptions): Promise<void> {
    return flood(this.world, options.channel ?? this.channel, options);
  }

  requestsTo(match: RequestMatch): RecordedRequest[] {
    return this.#rest.traffic.matching(match);
  }

  /** The first request that matches, past or future, once it has been answered. */
  waitForRequest(match: RequestMatch): Promise<RecordedRequest> {
    return this.#rest.traffic.waitFor(match);
  }

  clearRequests(): void {
    this.#rest.traffic.requests.length = 0;
  }

  /** Holds back the answer to the next request that matches. With `before`, its effect waits too. */
  holdNext(match: RequestMatch, { before = false }: { before?: boolean } = {}): Hold {
    return this.#rest.traffic.holdNext(match, before);
  }

  /**
   * Fails the next requests that match. They have no effect, unless the failure has `afterEffect`.
   *
   * @example
   * discord.failNext(/callback$/, { afterEffect: true }); // Discord takes it, and the bot gets a 502.
   */
  failNext(match: RequestMatch, failure: Failure, times = 1): void {
    this.#rest.traffic.failNext(match, failure, times);
  }

  /**
   * Asks `choose` about every request, and fails those for which it returns a failure. Returns a function that
   * stops this.
   *
   * @example
   * const stop = discord.failWhen(request => (request.hasBotToken ? { status: 503 } : undefined));
   */
  failWhen(choose: (request: RecordedRequest) => Failure | undefined): () => void {
    return this.#rest.traffic.failWhen(choose);
  }

  /** Returns a function that stops listening. */
  on<Event extends keyof SimulatorEvents>(
    event: Event,
    listener: (...args: SimulatorEvents[Event]) => void,
  ): () => void {
    this.world.events.on(event, listener as never);
    return () => void this.world.events.off(event, listener as never);
  }

  async close(): Promise<void> {
    this.world.waits.close(
      new SimulatorError('SIMULATOR_CLOSED', { problem: 'The simulator was closed during a wait.' }),
    );
    const closed = new Promise(resolve => this.#server.close(resolve));
    for (const socket of this.#sockets) socket.destroy();
    await closed;
  }

  /** @internal Lets the process end while the simulator still runs. */
  unref(): void {
    this.#server.unref().on('connection', socket => socket.unref());
  }
}
