import { OptionKind } from '../commands/definition.ts';
import { invalidInput } from '../errors.ts';
import type { Actor } from '../interactions/interaction.ts';
import { messagePayload, type Post } from '../messages/post.ts';
import { attachmentPayload, type Upload } from '../world/files.ts';
import { channelPayload, partialMemberPayload, rolePayload } from '../world/payloads.ts';
import { attachmentLimitOf, userPayload } from '../world/user.ts';
import type { World } from '../world/world.ts';

/** A person, role or channel: the object, or its name, mention or id. */
export type Reference = string | { readonly id: string };

type Table = 'users' | 'members' | 'roles' | 'channels' | 'messages' | 'attachments';

/** Turns what a person picked into ids, and collects the `resolved` objects that go with them. */
export class Resolved {
  readonly #world: World;
  readonly #actor: Actor;
  readonly #names = new Map<string, string>();
  #tables: Partial<Record<Table, Record<string, object>>> | undefined;

  constructor(world: World, actor: Actor) {
    this.#world = world;
    this.#actor = actor;
  }

  get payload(): object | undefined {
    return this.#tables;
  }

  /** The name of what was picked under this id. */
  nameOf(id: string): string | undefined {
    return this.#names.get(id);
  }

  /** `kind` is the user, channel, role or mentionable option type. */
  entity(kind: number, reference: Reference, channelTypes?: number[] | null): string {
    const key =
      typeof reference === 'string' ? reference.replace(/^<(?:@[!&]?|#)(\d+)>$|^[@#]/, '$1') : reference.id;
    if (kind === OptionKind.channel) return this.#channel(key, channelTypes);
    const id =
      (kind === OptionKind.role ? undefined : this.#user(key)) ??
      (kind === OptionKind.user ? undefined : this.#role(key));
    if (id) return id;
    const wanted = kind === OptionKind.user ? 'user' : kind === OptionKind.role ? 'role' : 'user or role';
    throw invalidInput(`There is no ${wanted} "${key}".`);
  }

  attachment(upload: Upload): string {
    const limit = attachmentLimitOf(this.#actor.user, this.#actor.channel.guild);
    if (Buffer.byteLength(upload.data) > limit) {
      throw invalidInput(`${upload.name} is over the limit of ${limit} bytes.`);
    }
    const file = this.#world.attach(upload);
    return this.#add('attachments', file, attachmentPayload(file));
  }

  message(post: Post): string {
    return this.#add('messages', post, messagePayload(this.#world, post));
  }

  #add(table: Table, { id, name }: { id: string; name?: string }, payload: object): string {
    if (name !== undefined) this.#names.set(id, name);
    ((this.#tables ??= {})[table] ??= {})[id] = payload;
    return id;
  }

  #user(key: string): string | undefined {
    const { channel } = this.#actor;
    const user = this.#world.accounts.get(key) ?? this.#world.findAccount(key);
    if (!user) return undefined;
    const member = channel.guild?.members.get(user.id);
    if (member) {
      this.#add('members', user, {
        ...partialMemberPayload(member),
        permissions: String(channel.permissionsOf(user)),
      });
    }
    return this.#add('users', user, userPayload(user));
  }

  #role(key: string): string | undefined {
    const role = this.#actor.channel.guild?.roles.find(({ id, name }) =>
      [id, name.replace(/^@/, '')].includes(key),
    );
    return role && this.#add('roles', role, rolePayload(role));
  }

  #channel(key: string, types: number[] | null | undefined): string {
    const { channel: here, user } = this.#actor;
    const channel = (here.guild?.channels ?? [here]).find(({ id, name }) => id === key || name === key);
    if (!channel) throw invalidInput(`There is no channel "${key}".`);
    if (types?.length && !types.includes(channel.type))
      throw invalidInput(`#${channel.name} is not of a type that can be picked here.`);
    return this.#add('channels', channel, {
      ...channelPayload(channel),
      permissions: String(channel.permissionsOf(user)),
    });
  }
}
