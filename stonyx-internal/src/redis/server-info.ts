import type { Redis } from 'ioredis';
import { refusalOf, type ServerInfo } from './problems.ts';

/** Resolves with undefined if this Redis forbids the command or lacks it, as managed ones may. */
export async function ifAllowed<Reply>(command: Promise<Reply>): Promise<Reply | undefined> {
  try {
    return await command;
  } catch (error) {
    const isReply = error instanceof Error && error.name === 'ReplyError';
    if (isReply && (refusalOf(error) ?? 'denied') === 'denied') return undefined;
    throw error;
  }
}

/** Reads INFO, or else the little that HELLO tells, which no ACL can forbid. */
export async function readServerInfo(redis: Redis): Promise<ServerInfo> {
  const text = await ifAllowed(redis.info());
  if (typeof text === 'string') {
    return Object.fromEntries(
      [...text.matchAll(/^(\w+):(.*)$/gm)].map(([, name, value]) => [name, value]),
    ) as ServerInfo;
  }
  const reply = await ifAllowed(redis.call('hello'));
  const fields = Array.isArray(reply) ? reply.map(String) : [];
  const field = (name: string): string | undefined => fields.find((_, at) => fields[at - 1] === name);
  return { redis_version: field('version'), redis_mode: field('mode'), role: field('role') };
}
