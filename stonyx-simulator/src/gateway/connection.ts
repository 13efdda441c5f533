import { GatewayCloseCodes as Close, GatewayIntentBits, GatewayOpcodes as Op } from 'discord-api-types/v10';
import { z } from 'zod';
import { ApiError } from '../rest/api-error.ts';
import { parseJson } from '../rest/body.ts';
import { snowflake } from '../rest/form.ts';
import { memberPayload } from '../world/payloads.ts';
import { requestBotVoice } from '../world/voice.ts';
import { realTimers } from '../world/waits.ts';
import type { World } from '../world/world.ts';
import { asText, asZlibPayload, zlibStream } from './compression.ts';
import type { GatewaySocket } from './gateway-socket.ts';
import { KNOWN_INTENTS, asksTooMuch } from './intents.ts';
import type { Session } from './session.ts';

const HEARTBEAT_INTERVAL_MS = 41_250;
/** A login to Discord is never instant, and some bots add their "ready" listener only after they have begun it. */
const FOREIGN_LOGIN_MS = 500;
const MAX_PAYLOAD_BYTES = 4096;
const MEMBERS_PER_CHUNK = 1000;
const VERSIONS = ['6', '8', '9', '10'];

const frameForm = z.object({ op: z.enum(Op), d: z.unknown() });
const identifyForm = z.object({
  token: z.string(),
  intents: z.int(),
  shard: z.tuple([z.int(), z.int()]).default([0, 1]),
  presence: z.unknown().optional(),
  compress: z.unknown().optional(),
});
const resumeForm = z.object({ token: z.string(), session_id: z.string(), seq: z.int() });
const membersForm = z.object({
  guild_id: snowflake,
  query: z.string().nullish(),
  limit: z.int().nullish(),
  user_ids: z.union([snowflake, z.array(snowflake)]).nullish(),
  nonce: z.string().nullish(),
});

/** Speaks the gateway protocol on one socket. */
export class Connection {
  readonly #world: World;
  readonly #socket: GatewaySocket;
  readonly #version: string;
  #session: Session | undefined;

  constructor(world: World, socket: GatewaySocket, url = '') {
    const query = new URLSearchParams(url.split('?')[1]);
    this.#world = world;
    this.#socket = socket;
    this.#version = query.get('v') ?? '10';
    socket.on('message', bytes => this.#receive(bytes));
    socket.on('close', code => {
      if (this.#session?.socket === socket) world.gateway.disconnected(this.#session, code);
    });
    this.#greet(query.get('encoding') ?? 'json', query.get('compress'));
  }

  #greet(encoding: string, compression: string | null): void {
    const socket = this.#socket;
    if (!VERSIONS.includes(this.#version)) return socket.close(Close.InvalidAPIVersion, 'Use v=10.');
    if (encoding !== 'json') return socket.close(Close.DecodeError, 'The simulator has only encoding=json.');
    if (compression === 'zlib-stream') socket.encode = zlibStream();
    else if (compression)
      return socket.close(Close.DecodeError, 'The simulator has only compress=zlib-stream.');
    const hello = (): void => this.#send(Op.Hello, { heartbeat_interval: HEARTBEAT_INTERVAL_MS });
    // Seyfert loses a frame that arrives together with the upgrade's response, which on loopback is usual.
    if (this.#world.gateway.servesForeignBot)
      socket.onceReading(() => realTimers.setTimeout(hello, FOREIGN_LOGIN_MS).unref());
    else hello();
  }

  #send(op: Op, d: unknown): void {
    this.#socket.send(JSON.stringify({ op, d, s: null, t: null }));
  }

  #receive(bytes: Buffer): void {
    if (!this.#socket.isOpen) return;
    let closeCode: Close | undefined;
    try {
      closeCode =
        bytes.length > MAX_PAYLOAD_BYTES
          ? Close.DecodeError
          : this.#handle(frameForm.parse(parseJson(bytes.toString())));
    } catch (error) {
      if (!(error instanceof ApiError || error instanceof z.ZodError)) throw error;
      closeCode = Close.DecodeError;
    }
    if (closeCode) this.#socket.close(closeCode);
  }

  /** Returns the code to close with, if the frame is refused. */
  #handle({ op, d }: z.output<typeof frameForm>): Close | undefined {
    if (op === Op.Identify || op === Op.Resume) {
      if (this.#session) return Close.AlreadyAuthenticated;
      return op === Op.Identify ? this.#identify(identifyForm.parse(d)) : this.#resume(resumeForm.parse(d));
    }
    if (op === Op.Heartbeat) this.#send(Op.HeartbeatAck, null);
    else if (!this.#session) return Close.NotAuthenticated;
    else if (op === Op.PresenceUpdate) this.#world.gateway.setPresence(d);
    else if (op === Op.RequestGuildMembers) this.#sendMembers(this.#session, membersForm.parse(d));
    else if (op === Op.VoiceStateUpdate) requestBotVoice(this.#world, d, this.#session.id);
    else return Close.UnknownOpcode;
    return undefined;
  }

  #identify({ token, intents, shard, presence, compress }: z.output<typeof identifyForm>): Close | undefined {
    const { gateway, options } = this.#world;
    if (!this.#isOurs(token)) return Close.AuthenticationFailed;
    // Discord resets the token of a bot that logs in too often.
    if (gateway.logins.remaining === 0) return Close.AuthenticationFailed;
    if (shard[0] < 0 || shard[0] >= shard[1]) return Close.InvalidShard;
    if (intents & ~KNOWN_INTENTS) return Close.InvalidIntents;
    if (asksTooMuch(intents, options.privilegedIntents)) return Close.DisallowedIntents;
    // Some libraries ask for both kinds of compression, and then expect only the stream.
    if (compress === true && this.#socket.encode === asText) this.#socket.encode = asZlibPayload;
    this.#session = gateway.login({ intents, shard }, this.#socket, Number(this.#version));
    if (!this.#session) this.#send(Op.InvalidSession, false);
    else if (presence) gateway.setPresence(presence);
    return undefined;
  }

  #resume({ token, session_id, seq }: z.output<typeof resumeForm>): Close | undefined {
    if (!this.#isOurs(token)) return Close.AuthenticationFailed;
    this.#session = this.#world.gateway.resume(session_id, seq, this.#socket);
    if (!this.#session) this.#send(Op.InvalidSession, false);
    return undefined;
  }

  #isOurs(token: string): boolean {
    return this.#world.gateway.servesForeignBot || token.replace(/^Bot /, '') === this.#world.token;
  }

  #sendMembers(
    session: Session,
    { guild_id, query, limit, user_ids, nonce }: z.output<typeof membersForm>,
  ): void {
    const guild = this.#world.guilds.get(guild_id);
    const ids = user_ids ? [user_ids].flat() : undefined;
    // Discord never answers a request for the whole list from a bot that lacks the intent.
    if (!guild || (!ids && !query && !session.has(GatewayIntentBits.GuildMembers))) return;

    const members = [...guild.members.values()]
      .filter(
        ({ user }) =>
          ids?.includes(user.id) ?? user.name.toLowerCase().startsWith(query?.toLowerCase() ?? ''),
      )
      .slice(0, limit || undefined);
    const count = Math.max(1, Math.ceil(members.length / MEMBERS_PER_CHUNK));
    for (let index = 0; index < count; index++) {
      session.send('GUILD_MEMBERS_CHUNK', {
        guild_id,
        nonce,
        members: members.slice(index * MEMBERS_PER_CHUNK, (index + 1) * MEMBERS_PER_CHUNK).map(memberPayload),
        chunk_index: index,
        chunk_count: count,
        not_found: ids?.filter(id => !guild.members.has(id)),
      });
    }
  }
}
