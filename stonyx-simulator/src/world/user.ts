export interface User {
  readonly id: string;
  readonly name: string;
  readonly bot: boolean;
}

/** A user, with what only the simulator needs to know. */
export interface Account extends User {
  bot: boolean;
  locale: string;
  acceptsDms: boolean;
  installedApp: boolean;
  attachmentSizeLimit: number;
}

export const DEFAULT_ATTACHMENT_LIMIT = 10 * 2 ** 20;

export function newAccount(id: string, name: string, bot = false): Account {
  return {
    id,
    name,
    bot,
    locale: 'en-US',
    acceptsDms: true,
    installedApp: false,
    attachmentSizeLimit: DEFAULT_ATTACHMENT_LIMIT,
  };
}

/** A boosted guild raises the limit for everyone in it. */
export function attachmentLimitOf(user: Account, guild: { attachmentSizeLimit: number } | undefined): number {
  const isBoosted = guild !== undefined && guild.attachmentSizeLimit > DEFAULT_ATTACHMENT_LIMIT;
  return isBoosted ? Math.max(user.attachmentSizeLimit, guild.attachmentSizeLimit) : user.attachmentSizeLimit;
}

export function userPayload({ id, name, bot }: User): object {
  return {
    id,
    username: name,
    global_name: null,
    discriminator: '0',
    avatar: null,
    primary_guild: null,
    public_flags: 0,
    flags: 0,
    ...(bot && { bot }),
  };
}
