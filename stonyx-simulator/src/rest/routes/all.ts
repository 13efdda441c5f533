import type { Routes } from '../router.ts';
import { applicationRoutes } from './application.ts';
import { channelRoutes } from './channels.ts';
import { commandRoutes } from './commands.ts';
import { guildRoutes } from './guilds.ts';
import { interactionRoutes } from './interactions.ts';
import { reactionRoutes } from './reactions.ts';

/** The busiest come first. */
export const routes: Routes = {
  ...interactionRoutes,
  ...channelRoutes,
  ...reactionRoutes,
  ...guildRoutes,
  ...commandRoutes,
  ...applicationRoutes,
};
