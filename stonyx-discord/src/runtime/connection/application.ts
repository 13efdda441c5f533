// What the bot asks Discord about itself. None of it needs the gateway.
import { isRecord, messageOf } from '@stonyx/internal';
import { REST, Routes, type APIApplication } from 'discord.js';
import type { GuildSummary } from '../../commands/definition/define.ts';
import type { BotConfig } from '../config.ts';
import { DiscordError } from '../../core/errors.ts';
import { restOptions } from './client-options.ts';
import type { PrivilegedIntent } from './requirements.ts';
import { Transport } from './transport.ts';

const GUILDS_PER_PAGE = 200;
const WHERE_THE_TOKEN_IS = 'the Bot page of your application at https://discord.com/developers/applications';

export function tokenInvalid(): DiscordError {
  return new DiscordError('TOKEN_INVALID', {
    problem: 'Discord refused the bot token.',
    fix: `Reset it on ${WHERE_THE_TOKEN_IS}, and put it in DISCORD_TOKEN. The client secret and public key are not tokens.`,
  });
}

export function loginFailed(error: unknown, { apiUrl }: BotConfig): DiscordError {
  if (isRecord(error) && (error.status === 401 || error.code === 'TokenInvalid')) return tokenInvalid();
  return new DiscordError('LOGIN_FAILED', {
    problem: `The bot could not log in to ${apiUrl ?? 'Discord'}: ${messageOf(error).replace(/\.$/, '')}.`,
    fix: apiUrl
      ? 'Check DISCORD_API_URL, and that its server is running.'
      : "Check this machine's network and Discord's status.",
  });
}

export function intentsRefused(refused: PrivilegedIntent[]): DiscordError {
  const reasons = refused.map(({ name, neededBy }) => `${name} (needed by ${neededBy})`).join(' and ');
  return new DiscordError('INTENTS_REFUSED', {
    problem: `Discord does not allow this application the privileged intent ${reasons}.`,
    fix: `Switch on ${refused.map(({ portalName }) => `"${portalName}"`).join(' and ')} on ${WHERE_THE_TOKEN_IS}, or remove what needs it.`,
  });
}

export function notAllowed(intents: PrivilegedIntent[], application: APIApplication): PrivilegedIntent[] {
  return intents.filter(({ flags }) => (application.flags & flags) === 0);
}

export function createRest(config: BotConfig, transport = new Transport()): REST {
  if (config.token) return new REST(restOptions(config, transport)).setToken(config.token);
  throw new DiscordError('TOKEN_MISSING', {
    problem: 'There is no bot token.',
    fix: `Copy it from ${WHERE_THE_TOKEN_IS} into DISCORD_TOKEN in .env.`,
  });
}

export async function fetchApplication(rest: REST, config: BotConfig): Promise<APIApplication> {
  try {
    return (await rest.get(Routes.currentApplication())) as APIApplication;
  } catch (error) {
    throw loginFailed(error, config);
  }
}

export async function fetchGuilds(rest: REST): Promise<GuildSummary[]> {
  const guilds: GuildSummary[] = [];
  for (;;) {
    const after = guilds.at(-1)?.id;
    const query = new URLSearchParams({ limit: String(GUILDS_PER_PAGE), ...(after && { after }) });
    const page = (await rest.get(Routes.userGuilds(), { query })) as GuildSummary[];
    guilds.push(...page);
    if (page.length < GUILDS_PER_PAGE) return guilds;
  }
}
