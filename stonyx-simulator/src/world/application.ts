import { TeamMemberMembershipState, UserFlags } from 'discord-api-types/v10';
import type { TeamMember } from '../conditions.ts';
import { applicationFlags } from '../gateway/intents.ts';
import { userPayload } from './user.ts';
import type { World } from './world.ts';

const OWNER = 'developer';
const TEAM_ID = '800000000000000000';

function ownership(world: World): object {
  const { team } = world.options;
  const owner = world.account(OWNER);
  if (!team) return { owner: userPayload(owner), team: null };

  const members: TeamMember[] = [
    { name: OWNER, role: 'admin' },
    ...team.filter(({ name }) => name !== OWNER),
  ];
  // For a team's application, Discord gives a stand-in user with the team's id as the owner.
  const standIn = userPayload({ id: TEAM_ID, name: `team${TEAM_ID}`, bot: false });
  return {
    owner: { ...standIn, public_flags: UserFlags.TeamPseudoUser, flags: UserFlags.TeamPseudoUser },
    team: {
      id: TEAM_ID,
      name: 'Workshop team',
      icon: null,
      owner_user_id: owner.id,
      members: members.map(({ name, role, invited }) => ({
        user: userPayload(world.account(name)),
        team_id: TEAM_ID,
        membership_state: invited ? TeamMemberMembershipState.Invited : TeamMemberMembershipState.Accepted,
        role,
        permissions: ['*'],
      })),
    },
  };
}

export function applicationPayload(world: World): object {
  const flags = applicationFlags(world.options.privilegedIntents);
  return {
    id: world.bot.id,
    name: world.bot.name,
    bot: userPayload(world.bot),
    ...ownership(world),
    flags,
    flags_new: String(flags),
    integration_types_config: Object.fromEntries(world.options.integrationTypes.map(type => [type, {}])),
    approximate_guild_count: world.guilds.size,
    approximate_user_install_count: 0,
    approximate_user_authorization_count: 0,
    description: '',
    summary: '',
    verify_key: '',
    bot_public: true,
    bot_require_code_grant: world.options.requireCodeGrant,
    explicit_content_filter: 0,
    redirect_uris: [],
    eligible_oauth2_scopes: [],
    icon: null,
    type: null,
    interactions_endpoint_url: world.options.interactionsEndpointUrl,
    role_connections_verification_url: null,
  };
}
