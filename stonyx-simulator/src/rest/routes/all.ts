import type { Endpoints } from '../router.ts';
import { applicationEndpoints } from './application.ts';
import { channelEndpoints } from './channels.ts';
import { commandEndpoints } from './commands.ts';
import { guildEndpoints } from './guilds.ts';
import { interactionEndpoints } from './interactions.ts';
import { reactionEndpoints } from './reactions.ts';
import { threadEndpoints } from './threads.ts';

/** Endpoints are tried in order, so the busiest come first. */
export const routes: Endpoints = {
  ...interactionEndpoints,
  ...channelEndpoints,
  ...reactionEndpoints,
  ...threadEndpoints,
  ...guildEndpoints,
  ...commandEndpoints,
  ...applicationEndpoints,
};
