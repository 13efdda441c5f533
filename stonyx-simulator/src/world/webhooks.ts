import type { Channel } from './channel.ts';
import type { Guild } from './guild.ts';
import { userPayload, type User } from './user.ts';

/** A channel's webhook. An interaction's is part of the interaction. */
export interface Webhook {
  readonly id: string;
  readonly token: string;
  readonly guild: Guild;
  readonly creator: User;
  channel: Channel;
  name: string;
}

export function webhookPayload({ id, token, guild, creator, channel, name }: Webhook): object {
  return {
    id,
    type: 1,
    name,
    token,
    avatar: null,
    guild_id: guild.id,
    channel_id: channel.id,
    application_id: creator === guild.bot ? creator.id : null,
    user: userPayload(creator),
  };
}
