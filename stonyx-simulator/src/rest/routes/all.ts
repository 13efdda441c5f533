import type { Endpoints } from '../router.ts';
import { applicationEndpoints } from './application.ts';
import { banEndpoints } from './bans.ts';
import { channelEndpoints } from './channels.ts';
import { commandEndpoints } from './commands.ts';
import { emojiEndpoints } from './emojis.ts';
import { guildEndpoints } from './guilds.ts';
import { interactionEndpoints } from './interactions.ts';
import { inviteEndpoints } from './invites.ts';
import { memberEndpoints } from './members.ts';
import { messageEndpoints } from './messages.ts';
import { overwriteEndpoints } from './overwrites.ts';
import { pinEndpoints } from './pins.ts';
import { reactionEndpoints } from './reactions.ts';
import { roleEndpoints } from './roles.ts';
import { threadMemberEndpoints } from './thread-members.ts';
import { threadEndpoints } from './threads.ts';
import { webhookMessageEndpoints } from './webhook-messages.ts';
import { webhookEndpoints } from './webhooks.ts';

/** The routes that manage a guild. People can call these too. */
export const guildRoutes: Endpoints = {
  ...channelEndpoints,
  ...overwriteEndpoints,
  ...threadEndpoints,
  ...threadMemberEndpoints,
  ...pinEndpoints,
  ...memberEndpoints,
  ...roleEndpoints,
  ...banEndpoints,
  ...guildEndpoints,
  ...inviteEndpoints,
  ...webhookEndpoints,
  ...emojiEndpoints,
};

/** Endpoints are tried in order, so the busiest come first. */
export const routes: Endpoints = {
  ...interactionEndpoints,
  ...webhookMessageEndpoints,
  ...messageEndpoints,
  ...reactionEndpoints,
  ...guildRoutes,
  ...commandEndpoints,
  ...applicationEndpoints,
};
