import { z } from 'zod';
import { applicationPayload } from '../../world/application.ts';
import { channelPayload } from '../../world/payloads.ts';
import { userPayload } from '../../world/user.ts';
import { found } from '../api-error.ts';
import { parseForm, snowflake } from '../form.ts';
import type { Endpoints } from '../router.ts';
import { guildOf } from './access.ts';

const dmForm = z.object({ recipient_id: snowflake });

export const applicationEndpoints: Endpoints = {
  'GET /gateway': ({ world }) => ({ url: world.gateway.url }),
  'GET /gateway/bot': ({ world }) => ({
    url: world.gateway.url,
    shards: world.options.shards,
    session_start_limit: world.gateway.logins.payload(),
  }),
  'GET /applications/@me': ({ world }) => applicationPayload(world),
  'GET /oauth2/applications/@me': ({ world }) => applicationPayload(world),
  'GET /applications/{application_id}/emojis': () => ({ items: [] }),
  'GET /users/@me': ({ world }) => ({ ...userPayload(world.bot), mfa_enabled: false, locale: 'en-US' }),
  'GET /users/@me/guilds': ({ world }) =>
    [...world.guilds.values()].map(guild => ({
      id: guild.id,
      name: guild.name,
      permissions: String(guild.permissionsOf(world.bot)),
      owner: false,
      icon: null,
      banner: null,
      features: [],
    })),
  'DELETE /users/@me/guilds/{guild_id}': call => guildOf(call).removeBot(),
  'GET /users/{user_id}': ({ world, param }) =>
    userPayload(found(world.accounts.get(param('user_id')), 'unknownUser')),
  'POST /users/@me/channels': ({ world, request }) => {
    const recipient = world.accounts.get(parseForm(dmForm, request.body).recipient_id);
    return channelPayload(world.dmWith(found(recipient, 'unknownUser')));
  },
};
