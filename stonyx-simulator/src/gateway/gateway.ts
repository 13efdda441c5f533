import { GatewayIntentBits, type GatewayPresenceUpdateData } from 'discord-api-types/v10';
import { SimulatorError } from '../errors.ts';
import type { Guild } from '../world/guild.ts';
import { guildCreatePayload } from '../world/payloads.ts';
import { RecentMap, pushRecent } from '../world/recent.ts';
import { userPayload } from '../world/user.ts';
import type { World } from '../world/world.ts';
import type { GatewaySocket } from './gateway-socket.ts';
import { applicationFlags, intentFor, intentForPayload } from './intents.ts';
import { LoginBudget } from './login-budget.ts';
import { Session, type Identify } from './session.ts';

const IDENTIFY_SPACING_MS = 5000;
const MAX_SESSIONS = 1000;
const MAX_MEMBERS_IN_GUILD_CREATE = 250;
/** After these a session cannot be resumed. */
const FINAL_CLOSE_CODES = new Set([1000, 1001, 4003, 4004, 4005, 4007, 4008, 4010, 4011, 4012, 4013, 4014]);

function guildIdOf(event: string, data: Record<string, unknown>): string | undefined {
  const id = /^GUILD_(CREATE|UPDATE|DELETE)$/.test(event) ? data.id : data.guild_id;
  return typeof id === 'string' ? id : undefined;
}

export class Gateway {
  /** Every login that was accepted, oldest first. */
  readonly identifies: Identify[] = [];
  /** How many logins the identify limit refused. */
  throttled = 0;
  resumes = 0;
  /** The presence that the bot last sent. */
  presence: GatewayPresenceUpdateData | undefined;
  /** @internal */
  readonly logins: LoginBudget;
  /** @internal The address that bots are told to connect to. */
  url: string;
  /** @internal Set for a bot that believes it is on Discord, and so brings its own token. */
  servesForeignBot = false;
  readonly #world: World;
  readonly #sessions = new RecentMap<Session>(MAX_SESSIONS, session => session.socket?.terminate());
  readonly #loginListeners = new Set<() => void>();
  #lastIdentifyAt = -Infinity;

  /** @internal */
  constructor(world: World) {
    this.#world = world;
    this.url = world.origin.replace('http', 'ws');
    this.logins = new LoginBudget(world.clock);
    this.logins.set(world.options);
  }

  /** Resolves once this shard, or any, is logged in. */
  async connected(shard?: number): Promise<void> {
    await this.#world.waits.until(
      this,
      () => this.#live(shard)[0],
      () => 'the bot to connect to the gateway',
    );
  }

  /** Closes connections with this code, or cuts them with none. */
  drop({ code, shard }: { code?: number; shard?: number } = {}): void {
    for (const session of this.#live(shard)) {
      if (code === undefined) session.socket?.terminate();
      else session.socket?.close(code);
      this.disconnected(session, code);
    }
  }

  /** Sends any event, to the shard that serves its guild, if the bot has the intent for it. */
  dispatch(event: string, data: object): void {
    const fields = data as Record<string, unknown>;
    const guildId = guildIdOf(event, fields);
    const intent = intentForPayload(event, fields, guildId !== undefined, this.#world.bot.id);
    for (const session of this.#audience(guildId, intent)) session.send(event, data);
  }

  /** Resolves once the bot has read every event sent so far. Its handlers may still be running. */
  async flush(): Promise<void> {
    await Promise.all(this.#live().flatMap(({ socket }) => (socket ? this.#roundTrip(socket) : [])));
  }

  /** @internal Whether each of the bot's shards is logged in. */
  get hasEveryShard(): boolean {
    const shards = this.#live().map(({ identify }) => identify.shard);
    return new Set(shards.map(([id]) => id)).size >= (shards[0]?.[1] ?? 1);
  }

  /** @internal Returns a function that stops listening. */
  onLogin(listener: () => void): () => void {
    this.#loginListeners.add(listener);
    return () => void this.#loginListeners.delete(listener);
  }

  /** @internal */
  dispatchMessage(
    event: string,
    guildId: string | undefined,
    payload: (hasContentIntent: boolean) => object,
  ): void {
    for (const session of this.#audience(guildId, intentFor(event, guildId !== undefined))) {
      session.send(event, payload(session.has(GatewayIntentBits.MessageContent)));
    }
  }

  /** @internal Throws when the shard is offline, because Discord does not queue interactions. */
  requireShardOf(guild: Guild | undefined): void {
    if (this.#audience(guild?.id, 0).some(session => session.isConnected)) return;
    throw new SimulatorError('NOT_CONNECTED', {
      problem: `No bot is connected to the shard that serves ${guild?.name ?? 'DMs'}.`,
      fix: 'Start or restart the bot, and wait until it has connected.',
    });
  }

  /** @internal */
  introduce(guild: Guild, sessions = this.#audience(guild.id, GatewayIntentBits.Guilds)): void {
    for (const session of sessions) {
      const isWhole =
        session.has(GatewayIntentBits.GuildPresences) && guild.members.size <= MAX_MEMBERS_IN_GUILD_CREATE;
      const members = isWhole ? [...guild.members.values()] : [guild.admit(this.#world.bot)];
      session.send('GUILD_CREATE', guildCreatePayload(guild, members));
    }
  }

  /** @internal Undefined when the identify limit refuses it. */
  login(identify: Identify, socket: GatewaySocket, version: number): Session | undefined {
    const { bot, clock, guilds, options, waits } = this.#world;
    if (options.identifyLimit && clock.steadyNow() - this.#lastIdentifyAt < IDENTIFY_SPACING_MS) {
      this.throttled++;
      return undefined;
    }
    this.#lastIdentifyAt = clock.steadyNow();
    this.logins.spend();
    pushRecent(this.identifies, identify, MAX_SESSIONS);
    for (const old of this.#sessions.values()) {
      if (!old.isConnected && old.identify.shard[0] === identify.shard[0]) this.#sessions.delete(old.id);
    }

    const session = new Session(identify, socket);
    const served = [...guilds.values()].filter(guild => session.serves(guild.id));
    this.#sessions.set(session.id, session);
    session.send('READY', {
      v: version,
      user: { ...userPayload(bot), verified: true, mfa_enabled: false, email: null },
      application: { id: bot.id, flags: applicationFlags(options.privilegedIntents) },
      guilds: served.map(({ id }) => ({ id, unavailable: true })),
      private_channels: [],
      relationships: [],
      presences: [],
      user_settings: {},
      session_type: 'normal',
      session_id: session.id,
      resume_gateway_url: this.url,
      shard: identify.shard,
    });
    // On Discord the guilds follow a moment later, so a bot may listen for `ready` after awaiting its login.
    socket.holdUntilRead();
    if (session.has(GatewayIntentBits.Guilds)) for (const guild of served) this.introduce(guild, [session]);
    waits.changed(this);
    for (const listener of this.#loginListeners) listener();
    return session;
  }

  /** @internal */
  resume(sessionId: string, sequence: number, socket: GatewaySocket): Session | undefined {
    const session = this.#sessions.get(sessionId);
    if (!session?.resume(socket, sequence)) return undefined;
    this.resumes++;
    this.#world.waits.changed(this);
    return session;
  }

  /** @internal */
  disconnected(session: Session, code: number | undefined): void {
    session.socket = undefined;
    if (code !== undefined && FINAL_CLOSE_CODES.has(code)) this.#sessions.delete(session.id);
  }

  /** @internal */
  setPresence(presence: unknown): void {
    this.presence = presence as GatewayPresenceUpdateData;
  }

  #live(shard?: number): Session[] {
    return [...this.#sessions.values()].filter(
      session => session.isConnected && (shard === undefined || session.identify.shard[0] === shard),
    );
  }

  #audience(guildId: string | undefined, intent: number): Session[] {
    return [...this.#sessions.values()].filter(session => session.serves(guildId) && session.has(intent));
  }

  async #roundTrip(socket: GatewaySocket): Promise<void> {
    const { waits } = this.#world;
    let isRead: true | undefined;
    const finish = (): void => {
      isRead = true;
      waits.changed(socket);
    };
    const stopWaiting = socket.on('close', finish).onceRead(finish);
    try {
      await waits.until(
        socket,
        () => isRead,
        () => 'the bot to read its events',
      );
    } finally {
      stopWaiting();
      socket.off('close', finish);
    }
  }
}
