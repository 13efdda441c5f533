import { hash } from 'node:crypto';
import { ignore } from '@stonyx/internal';
import type { APIMessage } from 'discord.js';
import { merged } from '../../core/merged.ts';
import {
  hasTimedOut,
  isOutage,
  mayHaveLanded,
  refusalOf,
  saysUnhandled,
  withRetries,
  type Patience,
} from '../requests.ts';
import type { Destination, OwnedMessage } from './destination.ts';
import type { Inheritance } from './inheritance.ts';
import type { AbandonedEdit } from './late-edits.ts';
import {
  plainText,
  usesLayoutComponents,
  type MessageBody,
  type Part,
  type ReplyFile,
} from './reply-value.ts';

/** The messages that one reply has in one place, as plain data. */
export interface MessageListState {
  /** In the order of the reply's parts. */
  messages: OwnedMessage[];
  /** No longer needed, and still to be deleted. */
  stale: OwnedMessage[];
  /** How many have been posted. It makes each nonce. */
  posts: number;
  /** The text of a post that was sent and never answered, so that its message may exist. */
  unconfirmed?: string;
  /** A post was sent again without knowing whether it had arrived, and the user has yet to be warned. */
  mayRepeat?: boolean;
  /** An earlier process may have posted messages that it could not save. */
  mayBeIncomplete?: boolean;
}

export interface SyncOptions {
  /** Starts each nonce. */
  key: string;
  isPrivate: boolean;
  replyTo: string | undefined;
  patience: Patience;
  /** Sends the first message as an interaction's first response. */
  open?: ((part: Part) => Promise<void>) | undefined;
  /** The fields to change in the main message. The others stay as they are. Without it, all are written. */
  fields?: readonly string[] | undefined;
  /** The index of the main message, if it is not the first. */
  main?: number;
  /** Edits the first message even if nothing has changed. */
  alwaysWrites?: boolean;
  /** If the first message cannot be edited, this fails instead of posting it anew. */
  inPlace?: boolean;
  /** Set if the list comes from another process. */
  inheritance?: Inheritance | undefined;
  /** Is awaited whenever the list changes in a way that another process would need to know. */
  save?: (() => Promise<unknown>) | undefined;
  onAbandoned: (edit: AbandonedEdit) => void;
}

export interface Synced {
  /** The first message, if this wrote it and Discord sent it back. */
  first?: APIMessage;
}

type Finding = Awaited<ReturnType<Destination['findLostPost']>>;

/** An edit leaves alone whatever it does not name. */
const CLEARED: MessageBody = { content: '', embeds: [], components: [], attachments: [] };

/** A streamed reply is compared at every edit, and its files stay the same. */
const fileDigests = new WeakMap<ReplyFile, string>();

function digestOfFile(file: ReplyFile): string {
  const digest = fileDigests.get(file) ?? hash('sha1', file.data);
  fileDigests.set(file, digest);
  return digest;
}

function uploadsOf({ files }: Part): unknown[] | undefined {
  return files?.map(file => [file.name, file.details, digestOfFile(file)]);
}

function digestOf(part: Part): string {
  return hash('sha1', JSON.stringify([part.body, uploadsOf(part)]), 'base64');
}

/** Only an optional file is worth remembering. It is what a status shows while its text changes. */
function filesDigestOf(part: Part): string | undefined {
  const isKept = part.files?.length && part.files.every(file => file.isOptional);
  return isKept ? hash('sha1', JSON.stringify(uploadsOf(part)), 'base64') : undefined;
}

/** The edit that makes a message show this part alone. It does not upload what the message already has. */
function wholeEdit(message: OwnedMessage, part: Part): Part {
  const body = merged(CLEARED, part.body);
  const hasFiles = message.digest && message.filesDigest && message.filesDigest === filesDigestOf(part);
  return hasFiles ? { body: merged(body, { attachments: undefined }) } : { body, files: part.files };
}

function onlyFields({ body, files }: Part, fields: readonly string[]): Part {
  const named = Object.entries(body).filter(([key]) => fields.includes(key));
  return { body: Object.fromEntries(named), files: fields.includes('attachments') ? files : undefined };
}

function record(message: OwnedMessage, part: Part, digest: string | undefined): OwnedMessage {
  message.digest = digest;
  message.filesDigest = filesDigestOf(part);
  message.isPlaceholder = undefined;
  message.usesLayoutComponents ||= usesLayoutComponents(part.body);
  return message;
}

function seemsToShow({ content, components = [] }: APIMessage, { body }: Part): boolean {
  return content === (body.content ?? '').trim() && components.length === (body.components?.length ?? 0);
}

/** Brings one reply's messages in one place into step with its parts, once. */
export class MessageSync {
  readonly #list: MessageListState;
  readonly #destination: Destination;
  readonly #options: SyncOptions;
  readonly #synced: Synced = {};
  #hasUnarchived = false;
  #hasLeftArchive = false;
  #wasPostUnhandled = false;

  constructor(list: MessageListState, destination: Destination, options: SyncOptions) {
    this.#list = list;
    this.#destination = destination;
    this.#options = options;
  }

  /** Edits the messages that differ, posts those that are missing, and deletes the rest. */
  async run(parts: readonly Part[]): Promise<Synced> {
    const { messages } = this.#list;
    const { alwaysWrites } = this.#options;
    const [firstMessage] = messages;
    const digests = parts.map(digestOf);
    const isUnchanged =
      messages.length === parts.length && messages.every((each, at) => each.digest === digests[at]);
    if (alwaysWrites && isUnchanged && firstMessage) firstMessage.digest = undefined;

    for (let index = 0, part = parts[0]; part; part = parts[index]) {
      const message = messages[index];
      const digest = digests[index];
      if (!message) await this.#post(part, index, digest);
      else if (message.digest === digest) index++;
      else {
        try {
          await this.#edit(message, part, digest, message === firstMessage);
        } catch (error) {
          await this.#recover(message, part, error);
          index = 0;
        }
      }
    }
    // A claim by nonce may post a message, which a place that the reply has left must not get.
    const mayClaim = parts.length > 0 || !this.#destination.honoursNonce;
    if (!mayClaim) await this.#claimLostReply().catch(ignore);
    else if (this.#list.unconfirmed !== undefined) await this.#claimLostPost().catch(ignore);
    if (this.#doubt?.hasSwept === false) await this.#claimUnsavedEnd(this.#doubt).catch(ignore);
    this.#list.stale.push(...messages.splice(parts.length));
    if (this.#list.stale.length > 0) await this.#deleteStale();
    return this.#synced;
  }

  async #edit(
    message: OwnedMessage,
    part: Part,
    digest: string | undefined,
    isFirst: boolean,
  ): Promise<void> {
    const { fields, main, open, patience, onAbandoned } = this.#options;
    const destination = this.#destination;
    const isMain = main ? message === this.#list.messages[main] : isFirst;
    const change = isMain && fields ? onlyFields(part, fields) : wholeEdit(message, part);
    message.digest = undefined;
    if (open && isFirst && message.isPlaceholder) await open(change);
    else {
      const edit = (): Promise<APIMessage> =>
        destination.edit(message, change).catch((error: unknown) => {
          if (hasTimedOut(error)) onAbandoned({ destination, message, content: change.body.content, digest });
          throw error;
        });
      const edited = await withRetries(edit, patience);
      if (message.id === '@original') message.realId = edited.id;
      if (message === this.#list.messages[0]) this.#synced.first = edited;
    }
    record(message, isMain && fields ? change : part, digest);
  }

  /** Clears the way after a refused edit, mostly by letting go of the message. Any other failure is thrown again. */
  async #recover(message: OwnedMessage, part: Part, error: unknown): Promise<void> {
    const { messages } = this.#list;
    const { inPlace, open } = this.#options;
    const refusal = refusalOf(error);
    const isFirst = message === messages[0];
    if (refusal === 'messageGone' && !open) message.isPlaceholder = undefined;
    // No follow-up can pass "thinking", so its thread has to be opened before anything can be written.
    const isStuck = refusal === 'archived' && message.isPlaceholder && !open && !this.#hasUnarchived;
    this.#hasUnarchived ||= isStuck === true;
    if (isStuck && (await withRetries(() => this.#destination.unarchive(), this.#options.patience))) return;
    const refusesText = refusal === 'content' && (await this.#refusesText(message, part));
    if (isFirst && !refusesText && (inPlace || (open && message.isPlaceholder))) throw error;

    if (refusal === 'messageGone' || refusesText) {
      messages.splice(messages.indexOf(message), 1);
    } else if (refusal === 'archived' && !inPlace && !this.#hasLeftArchive) {
      // Nothing in an archived thread can be edited or deleted, but a new message opens it again.
      this.#hasLeftArchive = true;
      await this.#retireAll();
    } else throw error;
  }

  /** Finds out whether a message that somebody else wrote is made of layout components. */
  async #refusesText(message: OwnedMessage, part: Part): Promise<boolean> {
    if (
      message.isPlaceholder ||
      message.usesLayoutComponents !== undefined ||
      !(part.body.content || part.body.embeds?.length)
    )
      return false;
    const current = await withRetries(() => this.#destination.fetch(message), this.#options.patience);
    message.usesLayoutComponents = usesLayoutComponents(current);
    return message.usesLayoutComponents;
  }

  async #post(part: Part, index: number, digest: string | undefined): Promise<void> {
    const list = this.#list;
    const { patience, save, inheritance } = this.#options;
    const isResumed = list.unconfirmed !== undefined;
    const { message, isFound } = await withRetries(() => this.#tryPost(part, index), patience);
    // What an earlier write posted may differ from this part, and Discord answers its nonce with that.
    const mayDiffer = isFound
      ? isResumed || inheritance
      : this.#destination.honoursNonce && (isResumed || (inheritance && !seemsToShow(message, part)));
    list.messages.push(record({ id: message.id }, part, mayDiffer ? undefined : digest));
    list.posts++;
    list.unconfirmed = undefined;
    if (index === 0) this.#synced.first = message;
    await save?.();
  }

  /** An earlier write may have posted a message that the reply no longer needs. It has to be found to be deleted. */
  async #claimLostPost(): Promise<void> {
    const list = this.#list;
    const content = list.unconfirmed ?? '';
    // Discord answers the nonce with the lost message, if there is one.
    if (this.#destination.honoursNonce) return this.#post(plainText('…'), list.messages.length, undefined);
    const find = (): Promise<Finding> => this.#find(message => message.content === content.trim());
    const lost = await withRetries(find, this.#options.patience);
    if (typeof lost === 'object') list.messages.push({ id: lost.id });
    else if (lost === undefined) list.mayRepeat = true;
    list.unconfirmed = undefined;
  }

  /** Finds an unconfirmed or unsaved first message without posting. Text alone could be another command's status. */
  async #claimLostReply(): Promise<void> {
    const { messages, stale, unconfirmed } = this.#list;
    const { replyTo, inheritance, patience } = this.#options;
    if (!replyTo || messages.length > 0 || (unconfirmed === undefined && !inheritance)) return;
    const replies = await withRetries(() => this.#destination.repliesTo(replyTo), patience);
    const lost = replies.find(each => each.content === unconfirmed?.trim() || inheritance?.hasButtons(each));
    if (lost) stale.push({ id: lost.id });
  }

  /** The reply may now be shorter than an earlier process had it, whose buttons must not stay. */
  async #claimUnsavedEnd(inheritance: Inheritance): Promise<void> {
    const find = (): Promise<Finding> => this.#find(message => inheritance.hasButtons(message));
    const unsaved = await withRetries(find, this.#options.patience);
    if (typeof unsaved === 'object') this.#list.stale.push({ id: unsaved.id });
    inheritance.hasSwept = true;
  }

  /** The inheritance, if its process may have posted more than the list holds. */
  get #doubt(): Inheritance | undefined {
    return this.#list.mayBeIncomplete ? this.#options.inheritance : undefined;
  }

  #find(fits: (message: APIMessage) => boolean): Promise<Finding> {
    const { messages, stale } = this.#list;
    return this.#destination.findLostPost(fits, this.#options.isPrivate, [...messages, ...stale]);
  }

  /** Looks once for a post that was never confirmed or never saved. If there is no telling, the user is warned. */
  async #findPosted({ body: { content = '' } }: Part): Promise<APIMessage | undefined> {
    const list = this.#list;
    const { unconfirmed } = list;
    const doubt = this.#doubt;
    if (unconfirmed === undefined && !doubt) return undefined;
    const isUnconfirmed = (message: APIMessage): boolean => message.content === unconfirmed?.trim();
    const lost = await this.#find(
      message => isUnconfirmed(message) || doubt?.resembles(message, content) === true,
    );
    if (doubt && typeof lost !== 'object') doubt.hasSwept = true;
    if (typeof lost === 'object') {
      if (lost.content || isUnconfirmed(lost)) return lost;
      // With no text to know it by, it may be one of the app's own follow-ups.
      list.mayRepeat = true;
    } else if (lost === undefined && (doubt || !this.#wasPostUnhandled)) list.mayRepeat = true;
    list.unconfirmed = undefined;
    return undefined;
  }

  async #tryPost(part: Part, index: number): Promise<{ message: APIMessage; isFound: boolean }> {
    const list = this.#list;
    const destination = this.#destination;
    const { key, isPrivate, replyTo, save } = this.#options;
    const posted = destination.honoursNonce ? undefined : await this.#findPosted(part);
    if (posted) return { message: posted, isFound: true };

    const earlier = list.unconfirmed;
    list.unconfirmed = part.body.content ?? '';
    await save?.();
    try {
      const options = {
        nonce: `${key}-${list.posts}`,
        isPrivate,
        replyTo: index === 0 ? replyTo : undefined,
      };
      const fresh = { ...part, body: { ...part.body, attachments: undefined } };
      return { message: await destination.post(fresh, options), isFound: false };
    } catch (error) {
      if (mayHaveLanded(error)) this.#wasPostUnhandled = saysUnhandled(error);
      else list.unconfirmed = earlier;
      throw error;
    }
  }

  /** A follow-up takes the place of a placeholder, and only the real id tells the two apart afterwards. */
  async #retireAll(): Promise<void> {
    const [first] = this.#list.messages;
    if (first?.id === '@original' && !first.realId)
      first.realId = (await withRetries(() => this.#destination.fetch(first), this.#options.patience)).id;
    this.#list.stale.push(...this.#list.messages.splice(0));
  }

  /** What cannot be deleted is no reason to fail a reply that has arrived. After an outage, or in an archived thread, the next write tries again. */
  async #deleteStale(): Promise<void> {
    const { stale, messages } = this.#list;
    for (let message = stale[0]; message; message = stale[0]) {
      const unwanted = message;
      const isInUse = messages.some(({ id }) => id === unwanted.realId);
      try {
        if (!isInUse)
          await withRetries(
            () => this.#destination.remove(unwanted, this.#options.isPrivate),
            this.#options.patience,
          );
      } catch (error) {
        if (isOutage(error) || refusalOf(error) === 'archived') return;
      }
      stale.shift();
    }
  }
}
