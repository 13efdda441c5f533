import { sendInteraction } from '../interactions/interaction.ts';
import { blankPost } from '../messages/post.ts';
import type { Channel } from '../world/channel.ts';
import { newAccount } from '../world/user.ts';
import type { World } from '../world/world.ts';
import { slashInput } from './command-input.ts';

export interface FloodOptions {
  count: number;
  /** What each person says. */
  content?: string;
  /** A slash command that each runs instead. */
  command?: string;
  channel?: Channel;
}

const BATCH_SIZE = 100;

/** Sends one event each from people who are never kept, no faster than the bot takes them. */
export async function flood(
  world: World,
  channel: Channel,
  { count, content = 'hello', command }: FloodOptions,
): Promise<void> {
  for (let sent = 0; sent < count;) {
    world.gateway.requireShardOf(channel.guild);
    const answers: Promise<unknown>[] = [];
    for (const end = Math.min(count, sent + BATCH_SIZE); sent < end; sent++) {
      const user = newAccount(world.nextId(), `guest${sent}`);
      const member = { user, roles: [], joinedAt: world.clock.now() };
      if (command === undefined) {
        const post = blankPost(world.nextId(), channel, user);
        post.message = { ...post.message, content };
        world.posts.announce('MESSAGE_CREATE', post, undefined, member);
      } else {
        const actor = { user, channel, member };
        const input = slashInput(world, actor, { line: command, values: {}, force: true });
        answers.push(sendInteraction(world, actor, input).acknowledged());
      }
    }
    await Promise.all([...answers, world.gateway.flush()]);
  }
}
