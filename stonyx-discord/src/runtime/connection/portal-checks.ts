// Settings in the Developer Portal that stop a bot from working, with no error from Discord.
import type { Finding } from '@stonyx/internal';
import { ApplicationIntegrationType, type APIApplication } from 'discord.js';
import { installsOf } from '../../features/registration/registrar.ts';

/** A failure if Discord sends the bot's interactions to a web server. */
export function checkEndpoint({ interactions_endpoint_url: url }: APIApplication): Finding | undefined {
  if (!url) return undefined;
  return {
    status: 'failure',
    text: 'The application has an Interactions Endpoint URL, so Discord sends every slash command and button there, and none to this bot.',
    fix: 'Empty that field on the General Information page of the Developer Portal.',
  };
}

export function* checkInvite(application: APIApplication): Iterable<Finding> {
  // A bot that is already in its servers works without the link.
  const status = application.approximate_guild_count ? 'warning' : 'failure';
  if (application.bot_require_code_grant) {
    yield {
      status,
      text: 'The application requires an OAuth2 code grant, so the invite link cannot add the bot to a server.',
      fix: 'Switch off "Requires OAuth2 Code Grant" on the Bot page of the Developer Portal.',
    };
  }
  if (!installsOf(application).includes(ApplicationIntegrationType.GuildInstall)) {
    yield {
      status: 'warning',
      text: 'The application does not allow server installs, so the invite link cannot work.',
      fix: 'Tick "Guild Install" on the Installation page of the Developer Portal.',
    };
  }
  if (!application.bot_public)
    yield { status: 'info', text: "The bot is not public, so only the application's owner can invite it." };
}

/** `commands` names those that are offered to user installs. */
export function* checkUserInstalls(application: APIApplication, commands: string[]): Iterable<Finding> {
  if (commands.length === 0 || installsOf(application).includes(ApplicationIntegrationType.UserInstall))
    return;
  yield {
    status: 'failure',
    text: `The application does not allow user installs, so Discord refuses to register ${commands.join(', ')}.`,
    fix: 'Tick "User Install" on the Installation page of the Developer Portal, or change integrationTypes.',
  };
}
