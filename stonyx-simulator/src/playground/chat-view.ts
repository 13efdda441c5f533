import { withNames } from '../dev/people.ts';
import type { Post } from '../messages/post.ts';
import type { Person } from '../people/person.ts';
import type { Simulator } from '../simulator.ts';
import { timeOf } from '../world/snowflakes.ts';
import type { World } from '../world/world.ts';
import type { MessageView } from './view.ts';

const MESSAGES_SHOWN = 100;

function causeOf({ replyTo, answers: [exchange] }: Post): MessageView['cause'] {
  if (replyTo) return { name: replyTo.message.author.name, text: replyTo.message.content, isCommand: false };
  return exchange?.token ? { name: exchange.user.name, text: exchange.label, isCommand: true } : undefined;
}

/** The page gets files from its own origin, since it may load nothing from another. */
function withLocalUrls<Value>(world: World, value: Value): Value {
  const prefix = `${world.origin}/attachments/`;
  const localise = (key: string, each: unknown): unknown =>
    key.endsWith('url') && typeof each === 'string' && each.startsWith(prefix)
      ? each.slice(world.origin.length)
      : each;
  return JSON.parse(JSON.stringify(value, localise)) as Value;
}

function messageView(simulator: Simulator, post: Post, me: Person): MessageView {
  const cause = causeOf(post);
  const { id, author, content, embeds, components, files, ephemeral, thinking, pinged } = post.message;
  const myRoles = me.channel.guild?.members.get(me.id)?.roles ?? [];
  return withLocalUrls(simulator.world, {
    id,
    author,
    time: timeOf(id),
    content,
    embeds,
    components,
    files: files.map(({ name, size, url, contentType, description }) => {
      return { name, size, url, description, isImage: contentType.startsWith('image/') };
    }),
    reactions: [...(post.reactions ?? [])].map(([emoji, users]) => ({
      emoji,
      count: users.size,
      isMine: users.has(me.id),
    })),
    ephemeral,
    thinking,
    edited: post.editedAt !== undefined,
    pingsMe:
      pinged.everyone || pinged.users.includes(me.id) || myRoles.some(role => pinged.roles.includes(role.id)),
    cause: cause && { ...cause, text: withNames(simulator, cause.text) },
  });
}

/** The newest messages that this person can see where they are. */
export function chatView(simulator: Simulator, me: Person): MessageView[] {
  return [...me.channel.posts]
    .filter(({ viewer }) => !viewer || viewer.id === me.id)
    .slice(-MESSAGES_SHOWN)
    .map(post => messageView(simulator, post, me));
}
