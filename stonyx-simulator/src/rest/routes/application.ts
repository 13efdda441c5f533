import { z } from 'zod';
import { applicationFlags } from '../../gateway/intents.ts';
import { channelPayload } from '../../world/payloads.ts';
import { userPayload } from '../../world/user.ts';
import { found } from '../api-error.ts';
import { parseForm, snowflake } from '../form.ts';
import type { Call, Routes } from '../router.ts';

const DAILY_IDENTIFIES = 1000;
const dmForm = z.object({ recipient_id: snowflake });

function application({ world }: Call): object {
  const flags = applicationFlags(world.options.privilegedIntents);
  return {
    id: world.bot.id,
    name: world.bot.name,
    bot: userPayload(world.bot),
    owner: userPayload(world.account('developer')),
    flags,
    flags_new: String(flags),
    integration_types_config: Object.fromEntries(world.options.integrationTypes.map(type => [type, {}])),
    approximate_guild_count: world.guilds.size,
    approximate_user_install_count: 0,
    approximate_user_authorization_count: 0,
    description: '',
    verify_key: '',
    bot_public: true,
    bot_require_code_grant: false,
    explicit_content_filter: 0,
    redirect_uris: [],
    eligible_oauth2_scopes: [],
    icon: null,
    type: null,
    team: null,
    interactions_endpoint_url: null,
    role_connections_verification_url: null,
  };
}

export const applicationRoutes: Routes = {
  'GET /gateway': ({ world }) => ({ url: world.gateway.url }),
  'GET /gateway/bot': ({ world }) => ({
    url: world.gateway.url,
    shards: world.options.shards,
    session_start_limit: {
      total: DAILY_IDENTIFIES,
      remaining: DAILY_IDENTIFIES - world.gateway.identifies.length,
      reset_after: 24 * 60 * 60_000,
      max_concurrency: 1,
    },
  }),
  'GET /applications/@me': application,
  'GET /oauth2/applications/@me': application,
  'GET /applications/{application_id}/emojis': () => ({ items: [] }),
  'GET /users/@me': ({ world }) => ({ ...userPayload(world.bot), mfa_enabled: false, locale: 'en-US' }),
  'GET /users/@me/guilds': ({ world }) =>
    [...world.guilds.values()].map(guild => ({
      id: guild.id,
      name: guild.name,
      permissions: String(guild.permissionsOf(guild.admit(world.bot))),
      owner: false,
      icon: null,
      banner: null,
      features: [],
    })),
  'GET /users/{user_id}': ({ world, param }) =>
    userPayload(found(world.accounts.get(param('user_id')), 'unknownUser')),
  'POST /users/@me/channels': ({ world, request }) => {
    const recipient = world.accounts.get(parseForm(dmForm, request.body).recipient_id);
    return channelPayload(world.dmWith(found(recipient, 'unknownUser')));
  },
};
