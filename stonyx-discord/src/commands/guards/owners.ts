import { Team, TeamMemberMembershipState, TeamMemberRole, type Client, type User } from 'discord.js';

const REFRESH_MS = 10 * 60_000;

async function fetchOwners(client: Client<true>): Promise<readonly string[]> {
  const { owner } = await client.application.fetch();
  if (!(owner instanceof Team)) return owner ? [owner.id] : [];
  return owner.members
    .filter(({ membershipState }) => membershipState === TeamMemberMembershipState.Accepted)
    .filter(({ role, id }) => role !== TeamMemberRole.ReadOnly || id === owner.ownerId)
    .map(member => member.id);
}

/** Who owns the bot: the configured users, or else the application's owner or team. */
export class Owners {
  readonly #configured: readonly string[];
  #fetched: { ids: Promise<readonly string[]>; at: number } | undefined;

  constructor(configured: readonly string[]) {
    this.#configured = configured;
  }

  async has({ client, user }: { client: Client<true>; user: User }): Promise<boolean> {
    if (this.#configured.length > 0) return this.#configured.includes(user.id);
    if (!this.#fetched || Date.now() - this.#fetched.at > REFRESH_MS) {
      this.#fetched = { ids: fetchOwners(client), at: Date.now() };
      this.#fetched.ids.catch(() => (this.#fetched = undefined));
    }
    return (await this.#fetched.ids).includes(user.id);
  }
}
