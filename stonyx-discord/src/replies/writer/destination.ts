import type { APIMessage, Client, REST } from 'discord.js';
import { merged } from '../../core/merged.ts';
import type { RefusalKind } from '../requests.ts';
import type { Part, ReplyFile } from './reply-value.ts';

/** The places that a reply can go to, best first: the interaction's own reply, its channel, a direct message. */
export const DESTINATIONS = ['interaction', 'channel', 'direct'] as const;
export type DestinationName = (typeof DESTINATIONS)[number];

/** How replies reach Discord. Both change when the bot reconnects, so they are asked for each time. */
export interface DiscordAccess {
  rest(): REST;
  /** Its cache says what the bot may do in a channel. */
  client(): Client | null;
}

/** What a place will take now. */
export interface Allowance {
  /** How many messages the reply may have there. 0 means that it cannot go there. */
  maxParts: number;
  /** How many it has when it is too long for that, and its text goes in a file. */
  partsWithOverflow: number;
  /** The permissions that the bot lacks there, of those that a reply can need. */
  lacking: bigint;
  /** Those of `lacking` that the bot holds, but cannot use while it may not send. */
  unusable?: bigint;
  maxFileBytes: number;
  /** False once Discord has refused a file under every limit that it is known to have. */
  isFileLimitKnown: boolean;
}

/** A message that a reply has written or taken over. */
export interface OwnedMessage {
  /** '@original' for the message of an interaction's first response. */
  id: string;
  /** The real id of '@original', once Discord has given it. */
  realId?: string;
  /** Stands for what it holds. It is absent when that is not known. */
  digest?: string;
  /** Stands for its files, as long as `digest` is known. */
  filesDigest?: string | undefined;
  /** It still says "thinking". */
  isPlaceholder?: boolean;
  /** Discord lets such a message hold no text or embeds ever again. */
  usesLayoutComponents?: boolean;
}

export interface PostOptions {
  nonce: string;
  isPrivate: boolean;
  /** The id of the message that it replies to. */
  replyTo: string | undefined;
}

/** Why a place did not take a reply. */
export type Lesson = RefusalKind | 'outage';

/** The lowest limit for one file that Discord is known to have had. */
export const BASE_FILE_LIMIT = 10 * 1024 * 1024;
/** What Discord has refused is not asked for again for this long, since refusals count towards a ban. */
const REMEMBER_MS = 30_000;

/** One place that the replies to one command can go to. It remembers what Discord has refused there. */
export abstract class Destination {
  /** Whether Discord drops a second post with the same nonce. */
  abstract readonly honoursNonce: boolean;
  protected readonly discord: DiscordAccess;
  #refusedAt = -Infinity;
  #isClosed = false;
  #lacking = 0n;
  #smallestRefusedFile = Infinity;

  constructor(discord: DiscordAccess) {
    this.discord = discord;
  }

  abstract post(part: Part, options: PostOptions): Promise<APIMessage>;
  abstract edit(message: OwnedMessage, part: Part): Promise<APIMessage>;
  abstract fetch(message: OwnedMessage): Promise<APIMessage>;
  abstract remove(message: OwnedMessage, isPrivate: boolean): Promise<unknown>;

  /** What is known before Discord has refused anything. `owned` is how many messages the reply has here. */
  protected abstract limits(owned: number, refused: bigint): Omit<Allowance, 'isFileLimitKnown'>;

  /** The permission that is the likeliest cause of a refusal, or 0n. */
  protected likelyLacking(_hasFiles: boolean, _refused: bigint): bigint {
    return 0n;
  }

  /** Opens an archived thread again, if the bot may. */
  async unarchive(): Promise<boolean> {
    return false;
  }

  /** Looks for the first post after those owned that fits. Undefined means that there is no way to know. */
  async findLostPost(
    _fits: (message: APIMessage) => boolean,
    _isPrivate: boolean,
    _owned: readonly OwnedMessage[],
  ): Promise<APIMessage | 'absent' | undefined> {
    return undefined;
  }

  /** The bot's replies to a message, among the next 100 in its channel. */
  async repliesTo(_messageId: string): Promise<APIMessage[]> {
    return [];
  }

  /** The size of file that it is sure to take. The allowance may be a higher guess. */
  get safeFileBytes(): number {
    return this.allowance(0).maxFileBytes;
  }

  allowance(owned: number): Allowance {
    const isRecent = performance.now() - this.#refusedAt < REMEMBER_MS;
    const limits = this.limits(owned, isRecent ? this.#lacking : 0n);
    const refusedFile = this.#smallestRefusedFile;
    const learnedLimit =
      refusedFile > BASE_FILE_LIMIT && refusedFile < Infinity ? BASE_FILE_LIMIT : refusedFile - 1;
    return merged(limits, {
      maxParts: isRecent && this.#isClosed ? 0 : limits.maxParts,
      maxFileBytes: Math.min(limits.maxFileBytes, learnedLimit),
      isFileLimitKnown: refusedFile > Math.min(limits.maxFileBytes, BASE_FILE_LIMIT),
    });
  }

  /** Narrows what this place is asked for. Each call narrows it further, until it is closed. */
  learn(refusal: Lesson, files: readonly ReplyFile[]): void {
    if (refusal === 'tooLarge') {
      this.#smallestRefusedFile = Math.max(...files.map(file => file.data.length));
      return;
    }
    if (performance.now() - this.#refusedAt >= REMEMBER_MS) {
      this.#isClosed = false;
      this.#lacking = 0n;
    }
    this.#refusedAt = performance.now();
    const permission = refusal === 'permission' ? this.likelyLacking(files.length > 0, this.#lacking) : 0n;
    this.#lacking |= permission;
    this.#isClosed ||= permission === 0n;
  }
}
